//! Decides which trials a run has, and in which order they are run.

mod component_trials;
mod observations;
mod rounds;
mod scheduler;

pub(crate) use observations::Observations;
pub(crate) use rounds::{Wanted, observe};
