//! A temporary folder that exists only once a file is needed.

use crate::files;
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use tempfile::TempDir;

#[derive(Default)]
pub(super) struct Scratch(Mutex<Vec<TempDir>>);

impl Scratch {
    /// Writes the text under each of the names, in a new folder, and returns the folder.
    pub(super) fn write(&self, names: &[&str], text: impl AsRef<[u8]>) -> Result<PathBuf> {
        let folder = TempDir::with_prefix("vkproc-").context(files::TEMPORARY_REMEDY)?;
        for path in names.iter().map(|name| folder.path().join(name)) {
            let parent = path.parent().unwrap_or(Path::new(""));
            std::fs::create_dir_all(parent)
                .and_then(|()| std::fs::write(&path, &text))
                .context(files::TEMPORARY_REMEDY)?;
        }
        let path = folder.path().into();
        self.0
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
            .push(folder);
        Ok(path)
    }
}
