//! Worker processes, seen from the parent. Only workers load Vulkan.

mod pool;
mod process;
pub(crate) mod protocol;
mod quarantine;
mod session;
pub(crate) mod step;

pub(crate) use pool::observe_in_order;
pub(crate) use process::{Death, Launch};
pub(crate) use quarantine::Quarantine;
pub(crate) use session::{Attempt, Session};
