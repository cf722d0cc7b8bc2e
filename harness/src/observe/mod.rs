//! The parent's side of running trials: processes, scheduling and quarantine.

mod adaptation;
mod component_trials;
mod driver_census;
mod identification;
mod matrix;
mod observations;
mod parallel;
mod process;
mod quarantine;
mod records;
mod replayer;
mod runner;
mod scheduler;
mod session;
mod set_up_causes;
mod survey;
mod verify;
mod worker;

pub(crate) use adaptation::{adapted, counterparts};
pub(crate) use identification::{Surveyed, identify};
pub(crate) use matrix::{Wanted, observe};
pub(crate) use observations::Observations;
pub(crate) use parallel::map_in_parallel;
pub(crate) use process::start_process;
pub(crate) use records::{FaultRecord, fault_records, without_repeats};
pub(crate) use replayer::Replayer;
pub(crate) use runner::{Process, Runner};
pub(crate) use session::{Job, TrialRun};
pub(crate) use set_up_causes::with_listing;
pub(crate) use survey::Survey;
pub(crate) use worker::{Launcher, own_bug};
#[cfg(test)]
pub(crate) use worker::{Response, Worker};
