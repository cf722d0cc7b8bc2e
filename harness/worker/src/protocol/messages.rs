//! The messages, one JSON value a line.

use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use vkproc_suite::{Description, Operation, Script, Trace, TrialStack, Witness};

/// The only argument of a worker.
pub const WORKER_ARGUMENT: &str = "--internal-worker";
/// A worker's first line. Whatever comes before it was printed by a preloaded library.
pub const GREETING: &str = "vkproc worker";

/// The start of the file name of each library that vkproc writes.
pub const BUILTIN_LIBRARY_PREFIX: &str = "vkproc_";

/// The libraries that a worker opens by itself.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Entry {
    /// The loaders to try. The first that loads is used.
    pub loaders: Vec<OsString>,
    /// Drivers that must be able to load.
    pub required_drivers: Vec<OsString>,
    /// The libraries through which the loader reaches our reference drivers.
    pub shims: Vec<(OsString, Description)>,
    /// The libraries through which the loader reaches our layers, each with the layer's name.
    pub builtin_layers: Vec<(OsString, String)>,
}

#[derive(Serialize, Deserialize)]
pub struct Start {
    pub entry: Entry,
    pub stack: TrialStack,
    pub layers: Vec<String>,
    /// The names that are looked up, each ended by a NUL.
    pub names: String,
    pub marker: OsString,
    /// The file that the worker's standard error goes to.
    pub printed: OsString,
    /// The run's temporary folder. Workers remove it if their parent is killed.
    pub scratch_folder: OsString,
}

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub script: Script,
    /// The operations that have killed a process before, and are to be left out.
    pub avoid: Vec<Operation>,
    /// This operation is known to hang after some earlier work, so it is not waited for as long.
    pub expected_to_hang: Option<Operation>,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Done {
        trace: Trace,
        /// Something could not be loaded or destroyed, so the process must not be used again.
        is_used_up: bool,
    },
    /// What a built-in driver or layer saw. Any number of these come before the reply itself.
    Witnessed(Witness),
    /// Our own code went wrong.
    Bug(String),
}
