//! What `accept` and `prune` share: the file that they change, and the run that it is to fit.

use super::common::{check_outputs, run_aside};
use crate::files::{self, Limit};
use crate::results::Results;
use crate::run::require_conclusion;
use crate::settings::Settings;
use anyhow::Result;
use std::path::{Path, PathBuf};
use vkproc_registry::Registry;
use vkproc_suite::Selection;

pub(super) const DEFAULT_PATH: &str = "vkproc-expectations.toml";

pub(super) struct ExpectationsFile {
    pub path: PathBuf,
    pub text: String,
    /// The file's text before the change, if the file existed.
    stored: Option<String>,
}

impl ExpectationsFile {
    /// Opens the file before the run, so that one that cannot be read or written fails early. A missing file starts
    /// empty.
    pub(super) fn open(path: PathBuf, settings: &Settings, results: Option<&Path>) -> Result<Self> {
        check_outputs([path.as_path()], || {
            let without_expectations = Settings {
                expectations: Vec::new(),
                ..settings.clone()
            };
            let inputs = crate::stack::inputs(&without_expectations).into_iter();
            inputs.chain(results.map(Into::into)).collect()
        })?;
        let stored = path
            .is_file()
            .then(|| files::read_text(&path, Limit::Small))
            .transpose()?;
        let (text, _) = vkproc_expectations::append(stored.as_deref(), &[])
            .map_err(|error| files::located(&path, error))?;
        Ok(Self { path, text, stored })
    }

    /// The stored results, or else those of a run of `tests` with this file.
    pub(super) fn results<'a>(
        &self,
        stored: Option<&Path>,
        settings: &Settings,
        registry: &'a Registry,
        (tests, skipped): (Selection<'a>, Selection<'a>),
    ) -> Result<Results> {
        let results = match stored {
            Some(path) => Results::read(path)?,
            None => {
                let mut settings = settings.clone();
                let has_entries = self
                    .stored
                    .as_ref()
                    .is_some_and(|text| !text.trim().is_empty());
                settings
                    .expectations
                    .extend(has_entries.then(|| self.path.clone()));
                run_aside(&settings, registry, tests, skipped)?
            }
        };
        require_conclusion(&results).map(|()| results)
    }

    pub(super) fn save(&self) -> Result<()> {
        match Some(&self.text) == self.stored.as_ref() {
            true => Ok(()),
            false => files::write(&self.path, &self.text),
        }
    }
}
