//! Decides which trials a run has, and in which order they are run.

mod component_trials;
mod in_order;
mod layer_stacks;
mod observations;
mod progress;
mod relevance;
mod rounds;
mod scheduler;
mod whole_plan;

pub(crate) use observations::Observations;
pub(crate) use relevance::{by_relevance, for_commands};
pub(crate) use rounds::{Wanted, observe};
