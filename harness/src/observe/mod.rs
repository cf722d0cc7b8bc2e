//! The parent's side of running trials: processes, attempts and quarantine.

mod executor;
mod hang_cause;
mod parallel;
mod pool;
mod process;
mod quarantine;
mod session;
mod watchdog;
mod worker;

pub(crate) use executor::Executor;
pub(crate) use parallel::{both, map_in_parallel};
pub(crate) use pool::Process;
pub(crate) use process::start_process;
pub(crate) use quarantine::Quarantine;
pub(crate) use session::{Job, TrialRun};
#[cfg(test)]
pub(crate) use worker::Worker;
pub(crate) use worker::{Launcher, Response, our_bug};
