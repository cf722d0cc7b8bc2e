//! The parent's side of observing: processes, scheduling and quarantine.

mod examiner;
mod inspection;
mod interfaces;
mod matrix;
mod observations;
mod parallel;
mod pool;
mod process;
mod quarantine;
mod refusals;
mod roll_call;
mod routing;
mod session;
mod survey;
mod undefined;
mod verify;

pub(crate) use examiner::Examiner;
pub(crate) use inspection::driver_breaches;
pub(crate) use interfaces::observe_interfaces;
pub(crate) use matrix::observe_matrix;
pub(crate) use observations::{Observations, Origin, Sighting};
pub(crate) use parallel::map_in_parallel;
pub(crate) use process::Death;
pub(crate) use roll_call::counterparts;
pub(crate) use routing::route;
pub(crate) use session::{Attempt, Session};
pub(crate) use survey::{Surveyed, survey};
pub(crate) use undefined::try_undefined;
