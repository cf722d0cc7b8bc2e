//! nextest starts a process for each test, and deqp-runner one for each batch. The first observes
//! the stack, and the rest read its run.

use crate::{files, run::Run, settings::Settings};
use anyhow::Result;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(super) const NEXTEST_FOLDER: &str = "vkproc-nextest";
const KEPT_FOR: Duration = Duration::from_secs(24 * 60 * 60);

pub(crate) struct Shared {
    folder: PathBuf,
    key: String,
}

impl Shared {
    /// The shared run of nextest, if that started this process.
    pub(crate) fn of_nextest(scratch: &Path, settings: &Settings) -> Option<Self> {
        Some(Self::new(
            scratch.join(NEXTEST_FOLDER),
            std::env::var_os("NEXTEST_RUN_ID")?,
            settings,
        ))
    }

    /// The shared run of deqp-runner, if that started this process. The runner's process ID and start time identify the
    /// run.
    pub(super) fn of_deqp_runner(log: &Path, settings: &Settings) -> Option<Self> {
        let field = |stat: &str, number: usize| {
            Some(
                stat.rsplit_once(") ")?
                    .1
                    .split(' ')
                    .nth(number - 3)?
                    .to_owned(),
            )
        };
        let parent = field(&fs::read_to_string("/proc/self/stat").ok()?, 4)?;
        let stat = fs::read_to_string(format!("/proc/{parent}/stat"))
            .ok()
            .filter(|stat| stat.contains("(deqp-runner)"))?;
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
        Some(Self::new(
            log.with_file_name("vkproc-shared"),
            (boot, parent, field(&stat, 22)?),
            settings,
        ))
    }

    fn new(folder: PathBuf, run: impl Hash, settings: &Settings) -> Self {
        Self {
            folder,
            key: key((run, format!("{settings:?}"))),
        }
    }

    pub(crate) fn get_or_make(&self, make: impl FnOnce() -> Result<Run>) -> Result<Run> {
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

/// A file name for the run and this process's environment, since a set-up script or a wrapper may give the tests of one run different stacks.
pub(super) fn key(run: impl Hash) -> String {
    let is_of_runner =
        |name: &str| name.contains("NEXTEST") || name.starts_with("DEQP_RUNNER") || name == "_";
    let environment: BTreeMap<_, _> = std::env::vars_os()
        .filter(|(name, _)| !is_of_runner(&name.to_string_lossy()))
        .collect();
    let mut hasher = DefaultHasher::new();
    (run, environment).hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}
