//! How to start a worker.

use super::working_folder::{absolute_variables, from_any_folder};
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use vkproc_suite::TrialStack;
use vkproc_worker::protocol::Entry;

/// Changes to the environment. `None` removes the variable. Of two changes with one name, the later counts.
pub(super) type Variables = Vec<(String, Option<OsString>)>;

#[derive(Clone)]
pub(crate) struct Launch {
    pub stack: TrialStack,
    pub entry: Entry,
    pub layers: Vec<String>,
    pub environment: Variables,
    pub working_folder: PathBuf,
    /// The folder that holds all our temporary files, and the working folder.
    pub scratch_folder: PathBuf,
    /// The names that are looked up, in the order of their numbers, each ended by a NUL.
    pub names: Arc<str>,
    /// The time limit for each operation.
    pub timeout: Duration,
    pub show_output: bool,
}

impl Launch {
    /// The variables in which a worker differs from the parent.
    pub(crate) fn variables(&self) -> impl Iterator<Item = (String, Option<OsString>)> {
        let of_launch = self.environment.iter().map(|(name, value)| {
            (
                name.clone(),
                value.as_ref().map(|value| from_any_folder(name, value)),
            )
        });
        absolute_variables().into_iter().chain(of_launch)
    }
}
