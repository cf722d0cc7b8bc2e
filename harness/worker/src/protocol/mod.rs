//! What the parent and a worker say to each other.

mod marker;
mod messages;
mod printed;

pub use marker::{Marker, Noted, Thread};
pub use messages::{Entry, GREETING, OWN_LIBRARY, Reply, Request, Start, WORKER_ARGUMENT};
pub use printed::Printed;
