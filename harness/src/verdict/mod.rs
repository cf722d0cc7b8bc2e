//! From fault records and expectations to findings, statuses and snapshots. It starts no worker.

mod acceptance;
mod answers;
mod assembly;
mod comparison;
mod coverage;
mod evidence;
mod findings;
mod known;
mod snapshot;
mod statuses;
mod untested;

pub(crate) use acceptance::{deviations_for, removals};
pub(crate) use assembly::results;
pub(crate) use comparison::{Comparison, compare};
pub(crate) use coverage::Coverage;
pub(crate) use evidence::Evidence;
pub(crate) use findings::selected;
pub(crate) use known::Known;
pub(crate) use snapshot::Snapshot;
