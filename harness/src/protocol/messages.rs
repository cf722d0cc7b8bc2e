//! The messages, one JSON value a line.

use crate::stack::Entry;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use vkproc_suite::{Operation, Script, Trace, TrialStack, Witness};

/// The only argument of a worker.
pub(crate) const WORKER_ARGUMENT: &str = "--internal-worker";
/// A worker's first line. Whatever comes before it was printed by a preloaded library.
pub(crate) const GREETING: &str = "vkproc worker";

#[derive(Serialize, Deserialize)]
pub(crate) struct Start {
    pub entry: Entry,
    pub stack: TrialStack,
    pub layers: Vec<String>,
    /// As in `Launch`.
    pub names: String,
    pub marker: OsString,
    /// The file that its standard error goes to.
    pub printed: OsString,
    /// A parent that is killed cannot remove it, so its workers do.
    pub scratch_folder: OsString,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Request {
    pub script: Script,
    /// What has killed a process before, and is to be left out.
    pub avoid: Vec<Operation>,
    /// This is known to hang after some earlier work, so it is not waited for as long.
    pub expected_to_hang: Option<Operation>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    Done {
        trace: Trace,
        /// Something could not be loaded or destroyed, so the process must not be used again.
        is_used_up: bool,
    },
    /// Any number of these come before the reply itself.
    Witnessed(Witness),
    /// Our own code went wrong.
    Bug(String),
}
