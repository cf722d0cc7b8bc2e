//! What the parent and a worker say to each other.

mod frames;
mod marker;
mod messages;
mod printed;

#[cfg(unix)]
pub(crate) use marker::LONGEST_TEXT;
pub use marker::{Marker, Noted, Thread};
pub use messages::{
    BUILTIN_LIBRARY_PREFIX, Entry, GREETING, Reply, Request, Start, WORKER_ARGUMENT,
};
pub use printed::Printed;

/// The signal that asks a thread of a hanging worker for its backtrace. It is ignored where no handler is set.
#[cfg(unix)]
pub const BACKTRACE_SIGNAL: i32 = libc::SIGURG;
