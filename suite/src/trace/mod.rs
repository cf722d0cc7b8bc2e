//! What a worker saw at each step of a script, before any rule is applied.

mod answers;
mod backtrace;
mod call;
mod chance;
mod failure;
mod outcome;
mod result_code;
mod witness;

pub use answers::Answers;
pub use backtrace::*;
pub use call::{CallOutcome, Filled, Output, Returned, Stop};
pub use chance::*;
pub use failure::{Death, Failure, Reason, with_printed};
pub use outcome::{
    Arrival, LayerAnswers, Libraries, Loaded, Outcome, Owner, Received, Round, Trace,
};
pub use result_code::ResultCode;
pub use witness::{BadHandle, Breach, Witness};
