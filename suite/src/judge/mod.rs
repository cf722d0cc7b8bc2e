//! The one judge. It turns each outcome of a trace into faults, and touches no stack.

mod calls;
mod context;
mod deaths;
mod dispatch;
mod driver;
mod failures;
mod fault;
mod judgement;
mod layer;
mod routing;

pub use dispatch::judge;
pub use fault::{Detail, Fault};
pub use judgement::{Gap, GapVerdict, Judgement};
