//! From sightings and expectations to findings, statuses and snapshots.

mod acceptance;
mod answers;
mod comparison;
mod coverage;
mod findings;
mod known;
mod snapshot;
mod statuses;

pub(crate) use acceptance::{deviations_for, removals};
pub(crate) use answers::{calls, tabulate, versions};
pub(crate) use comparison::{Comparison, compare};
pub(crate) use coverage::Coverage;
pub(crate) use findings::{findings, keep_selected};
pub(crate) use known::Known;
pub(crate) use snapshot::Snapshot;
pub(crate) use statuses::{statuses, verdict};
