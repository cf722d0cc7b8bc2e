//! A temporary folder that exists only once a file is needed.

use crate::files;
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use tempfile::TempDir;

#[derive(Default)]
pub(super) struct Scratch(Mutex<Option<TempDir>>);

impl Scratch {
    pub(super) fn root(&self) -> Result<PathBuf> {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let root = match held.take() {
            Some(root) => root,
            None => TempDir::with_prefix("vkproc-").context(files::TEMPORARY_REMEDY)?,
        };
        Ok(held.insert(root).path().into())
    }

    /// Writes the text under each of the names, in a new folder, and returns the folder.
    pub(super) fn write(&self, names: &[&str], text: impl AsRef<[u8]>) -> Result<PathBuf> {
        let folder = TempDir::with_prefix_in("", self.root()?)
            .context(files::TEMPORARY_REMEDY)?
            .keep();
        for path in names.iter().map(|name| folder.join(name)) {
            let parent = path.parent().unwrap_or(Path::new(""));
            std::fs::create_dir_all(parent)
                .and_then(|()| std::fs::write(&path, &text))
                .context(files::TEMPORARY_REMEDY)?;
        }
        Ok(folder)
    }
}
