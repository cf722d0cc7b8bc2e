//! Tells a handler of crashes or of exits on which of our threads it runs.

use crate::protocol::Thread;
use std::cell::Cell;

thread_local! {
    /// It has no destructor and needs no initialisation, so a signal handler may read it.
    // Clippy misreads the macro where the platform has no native thread-local storage.
    #[allow(clippy::missing_const_for_thread_local)]
    static CURRENT: Cell<Thread> = const { Cell::new(Thread::Main) };
}

/// A thread that the stack has started counts as the main one.
pub(crate) fn current_thread() -> Thread {
    CURRENT.get()
}

pub(crate) fn as_other_thread<T>(work: impl FnOnce() -> T) -> T {
    CURRENT.set(Thread::Other);
    work()
}
