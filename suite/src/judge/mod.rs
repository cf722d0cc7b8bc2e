//! The one judge. It turns each outcome of a trace into faults, and touches no stack.

mod arguments;
mod attempts;
mod call_results;
mod calls;
mod chain_end;
mod context;
mod deaths;
mod dispatch;
mod driver;
mod failures;
mod fault;
mod judgement;
mod layer;
mod loaded;
mod routing;
mod witnesses;

pub use attempts::judge;
pub use dispatch::Ran;
pub use fault::{Detail, Fault};
pub use judgement::{Gap, GapVerdict, Judgement};
