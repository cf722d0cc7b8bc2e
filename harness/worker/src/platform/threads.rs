//! A worker's threads. A handler of crashes or of exits can tell on which of them it runs.

#[cfg(unix)]
use super::crashes::with_signal_stack;
#[cfg(windows)]
use super::system::with_signal_stack;
use crate::protocol::Thread;
use std::cell::Cell;

thread_local! {
    /// The variable has no destructor and needs no initialisation, so a signal handler may read it.
    // Clippy misreads the macro where the platform has no native thread-local storage.
    #[allow(clippy::missing_const_for_thread_local)]
    static CURRENT: Cell<Thread> = const { Cell::new(Thread::Main) };
}

/// Which of the worker's threads this is. A thread that the stack has started counts as the main one.
pub(crate) fn current_thread() -> Thread {
    CURRENT.get()
}

pub(crate) fn as_other_thread<T>(work: impl FnOnce() -> T) -> T {
    CURRENT.set(Thread::Other);
    with_signal_stack(work)
}

/// Runs the work on a new thread, and waits for it. Meanwhile the new thread counts as the main one.
pub(crate) fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(8 << 20);
        let thread = builder
            .spawn_scoped(scope, || with_signal_stack(work))
            .expect("a thread starts");
        thread.join().expect("a panic has ended the worker already")
    })
}
