//! The trials of a run, and smaller ones derived from them.

mod builder;
mod case;
mod covering;
mod enabler;
mod interfaces;
mod matrix;
mod planner;
mod reference;
mod shrink;
mod shrink_trial;
mod survey;

pub use builder::FAR_FUTURE;
pub use case::Case;
pub(crate) use enabler::Enabler;
pub use interfaces::{
    DRIVER_TESTS, LAYER_TESTS, LOADER_TESTS, driver_trials, layer_trials, routing_trial,
    undefined_trial,
};
pub use matrix::{batches, trial_of_case};
pub use planner::{Depth, plainest, plan};
pub use reference::{probing_trials, several_driver_trials, table_trials};
pub use shrink::{at_every_version, restricted, shrunk};
pub use shrink_trial::{shrunk_configuration, shrunk_history};
pub use survey::survey_instances;
