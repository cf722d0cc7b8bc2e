//! What the parent and a worker say to each other.

mod answers;
mod marker;
mod replies;
mod requests;
mod step;

pub(crate) use marker::Marker;
pub(crate) use replies::{Modules, OWN_FAULT, Observation, Refusal, Reply, Survey, intern};
pub(crate) use requests::{
    DeviceKey, GREETING, Job, Request, Routes, SLOTS, Start, Task, WORKER_ARGUMENT,
};
pub(crate) use step::{Action, Step};
