//! nextest starts a process for each test. The first observes the stack, and the rest read its run.

use crate::cli::options::RunOptions;
use crate::{files, run::Run};
use anyhow::Result;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::Duration;

const KEPT_FOR: Duration = Duration::from_secs(24 * 60 * 60);

pub(super) struct Shared {
    folder: PathBuf,
    key: String,
}

impl Shared {
    /// `None` outside nextest.
    pub(super) fn of_this_run(scratch: &Path, options: &RunOptions) -> Option<Self> {
        let run_id = std::env::var_os("NEXTEST_RUN_ID")?;
        // A set-up script or a wrapper may give the tests of one run different stacks.
        let is_of_nextest = |name: &str| name.contains("NEXTEST") || name == "_";
        let environment: BTreeMap<_, _> = std::env::vars_os()
            .filter(|(name, _)| !is_of_nextest(&name.to_string_lossy()))
            .collect();
        let mut hasher = DefaultHasher::new();
        (run_id, format!("{options:?}"), environment).hash(&mut hasher);
        Some(Self {
            folder: scratch.join("vkproc-nextest"),
            key: format!("{:016x}", hasher.finish()),
        })
    }

    pub(super) fn get_or_make(&self, make: impl FnOnce() -> Result<Run>) -> Result<Run> {
        let path = self.folder.join(format!("{}.json", self.key));
        let read = || serde_json::from_slice(&fs::read(&path).ok()?).ok();
        // The file appears whole, so only its making needs the lock.
        if let Some(run) = read() {
            return Ok(run);
        }
        fs::create_dir_all(&self.folder)?;
        let lock = File::create(path.with_extension("lock"))?;
        lock.lock()?;
        if let Some(run) = read() {
            return Ok(run);
        }
        self.remove_old_runs();
        let run = make()?;
        files::write(&path, &serde_json::to_string(&run)?)?;
        Ok(run)
    }

    fn remove_old_runs(&self) {
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let age = entry
                .metadata()
                .and_then(|metadata| metadata.modified())
                .ok()
                .and_then(|time| time.elapsed().ok());
            if age > Some(KEPT_FOR) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}
