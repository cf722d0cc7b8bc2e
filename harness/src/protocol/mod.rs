//! What the parent and a worker say to each other.

mod marker;
mod messages;
mod printed;

pub(crate) use marker::{Marker, Noted, Thread};
pub(crate) use messages::{GREETING, Reply, Request, Start, WORKER_ARGUMENT};
pub(crate) use printed::Printed;
