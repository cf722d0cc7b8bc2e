//! The ways in which a step can fail.

use super::backtrace::Backtrace;
use super::result_code::ResultCode;
use super::witness::Witness;
use crate::{Answer, Observed, Operation, Query};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub command: String,
    /// The query that supplies the command.
    pub query: Query,
    pub reason: Reason,
    /// The end of what the stack printed during the step.
    pub printed: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Reason {
    Returned(ResultCode),
    /// The command has no usable pointer, and its look-up gave this.
    NoPointer(Answer),
    /// The command succeeded, and gave a null handle.
    NoHandle,
    /// The instance does not list the physical device, or lists none.
    NoDevice,
    /// The command was left out, since a process died in it.
    Avoided,
    /// A library cannot be used, with the reason and the remedy.
    CannotLoad(String),
    /// A driver or a layer of ours is not in the process, or another is in its place. With the reason and the remedy.
    BuiltinPartMissing(String),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Death {
    pub operation: Operation,
    pub observed: Observed,
    /// The signal, the exit status or the time waited.
    pub how: String,
    /// The end of what the stack printed during the operation.
    pub output: String,
    /// The library in which the process crashed.
    pub library: Option<String>,
    pub backtrace: Backtrace,
    /// The number of the call at hand, in a step that makes calls.
    pub call: Option<usize>,
    /// The operation itself returned, and made this later one hang.
    pub blocks: Option<Operation>,
    /// What the built-in drivers and layers had seen before the death.
    pub witnessed: Vec<Witness>,
}

impl Failure {
    pub fn new(command: &str, query: Query, reason: Reason) -> Self {
        Self {
            command: command.into(),
            query,
            reason,
            printed: String::new(),
        }
    }

    pub fn builtin_part_missing(why: impl ToString) -> Self {
        Self::new(
            "vkCreateInstance",
            Query::NullInstance,
            Reason::BuiltinPartMissing(why.to_string()),
        )
    }

    pub fn no_device() -> Self {
        Self::new(
            "vkEnumeratePhysicalDevices",
            Query::Instance,
            Reason::NoDevice,
        )
    }

    pub fn cannot_load(why: impl ToString) -> Self {
        Self::new(
            "vkCreateInstance",
            Query::NullInstance,
            Reason::CannotLoad(why.to_string()),
        )
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let command = &self.command;
        match &self.reason {
            Reason::Returned(result) => write!(f, "{command} returned {result}"),
            Reason::NoPointer(_) => write!(f, "there is no usable pointer to {command}"),
            Reason::NoHandle => write!(f, "{command} succeeded and gave no handle"),
            Reason::NoDevice => f.write_str("the instance does not list the physical device"),
            Reason::Avoided => write!(f, "the stack dies in {command}"),
            Reason::CannotLoad(why) | Reason::BuiltinPartMissing(why) => f.write_str(why),
        }
    }
}

impl fmt::Display for Death {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&with_printed(&self.how, &self.output))
    }
}

/// What happened, and below it what the stack printed meanwhile.
pub fn with_printed(what: impl fmt::Display, printed: &str) -> String {
    match printed {
        "" => what.to_string(),
        _ => format!("{what}; the stack printed:\n{printed}"),
    }
}
