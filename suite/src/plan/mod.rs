//! The matrix of configurations.

mod builder;
mod case;
mod covering;
mod enabler;
mod planner;
mod shrink;

pub use builder::FAR_FUTURE;
pub use case::Case;
pub(crate) use enabler::Enabler;
pub use planner::{Depth, plainest, plan};
pub use shrink::{at_every_version, restricted, shrunk};
