//! Finds out what a stack is made of, and what it supports.

mod adaptation;
mod driver_census;
mod identification;
mod layer_failure;
mod layer_habits;
mod preconditions;
mod stand_ins;
mod survey;
mod surveys;
mod unplugging;

pub(crate) use adaptation::{adapted, counterparts};
pub(crate) use identification::{
    Surveyed, add_extensions_with_surfaces, find_named_layers, identify,
};
pub(crate) use preconditions::NoVulkan;
pub(crate) use survey::Survey;
pub(crate) use surveys::Surveys;
pub(crate) use unplugging::require_same_devices;
