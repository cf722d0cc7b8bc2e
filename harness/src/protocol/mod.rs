//! What the parent and a worker say to each other.

mod marker;
mod messages;

pub(crate) use marker::Marker;
pub(crate) use messages::{GREETING, Reply, Request, Start, WORKER_ARGUMENT};
