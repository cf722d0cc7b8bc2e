//! From fault records and expectations to findings and statuses. It starts no worker.

mod acceptance;
mod answers;
mod assembly;
mod comparison;
mod coverage;
mod device_nodes;
mod evidence;
mod findings;
mod known;
mod repeats;
mod statuses;
#[cfg_attr(not(target_os = "linux"), path = "no_symbols.rs")]
mod symbols;
mod untested;

pub(crate) use acceptance::{deviations_for, removals};
pub(crate) use answers::{letters, versions};
pub(crate) use assembly::results;
pub(crate) use comparison::{Comparison, compare};
pub(crate) use coverage::Coverage;
pub(crate) use device_nodes::require_device_nodes;
pub(crate) use evidence::Evidence;
pub(crate) use findings::is_selected;
pub(crate) use known::{Known, Matches};
pub(crate) use repeats::{
    fold_repeats, may_be_repeated_by, without_explained_deaths, without_repeats_in_host,
};
