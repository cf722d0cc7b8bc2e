//! What became of one call of a recipe.

use super::result_code::ResultCode;
use crate::{NameId, Query};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct CallOutcome {
    /// What the call under test gave. `None` if the recipe did not get that far.
    pub subject: Option<Returned>,
    pub stop: Option<Stop>,
    /// What the stack printed during the last of the recipe's calls that returned an error.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub printed: String,
}

/// Why a recipe did not run to its end.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Stop {
    /// What the recipe needs and did not have, in words.
    Lacks(String),
    /// A call gave nothing to go on with, or not what the recipe says.
    After {
        name: NameId,
        query: Query,
        /// The call's place in the recipe. `None` for a call that makes a shared object.
        instruction: Option<usize>,
        returned: Box<Returned>,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Returned {
    /// The call's result. A command that returns no `VkResult` counts as a success.
    pub result: ResultCode,
    pub output: Output,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Output {
    /// The command has no output, or returned an error.
    None,
    /// The output is as it was before the call.
    Untouched,
    NullHandle,
    /// The output, as `digest` gives it.
    Value(String),
    /// An enumeration's count, and the calls with one item too few and with room for all.
    /// They are left out if the count is zero or absurd.
    List {
        count: u64,
        short: Option<Filled>,
        whole: Option<Filled>,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Filled {
    /// The call's result. `None` for a command that returns no `VkResult`.
    pub result: Option<ResultCode>,
    pub count: u64,
    /// The call wrote behind the room that it was given.
    pub has_overrun: bool,
    /// How many of the counted items are as they were before the call.
    pub untouched: u64,
    pub digest: String,
}
