//! A temporary folder from which a loader can load libraries. It exists only once a file is needed.

use crate::{files, machine};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use tempfile::TempDir;

#[derive(Default)]
pub(super) struct Scratch(Mutex<Option<TempDir>>);

/// Makes the temporary folder in the first place from which libraries can be loaded, starting with the usual one.
fn new_root() -> Result<TempDir> {
    let usual = TempDir::with_prefix("vkproc-").context(files::TEMPORARY_REMEDY)?;
    if can_hold_libraries(usual.path()) {
        return Ok(usual);
    }
    let of_variables = ["XDG_RUNTIME_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"]
        .into_iter()
        .filter_map(std::env::var_os)
        .map(PathBuf::from);
    let of_system = ["/tmp", "/var/tmp", "/dev/shm"]
        .into_iter()
        .filter(|_| cfg!(unix))
        .map(PathBuf::from);
    let beside_program = std::env::current_exe().map(|program| program.with_file_name(""));
    let places = of_variables
        .chain(of_system)
        .chain(std::env::home_dir())
        .chain(beside_program);
    let mut others = places
        .filter(|place| place.is_absolute())
        .filter_map(|place| TempDir::with_prefix_in("vkproc-", place).ok());
    // Without any, only the tests that need a library of ours are lost, and they say so.
    Ok(others
        .find(|folder| can_hold_libraries(folder.path()))
        .unwrap_or(usual))
}

/// Whether libraries can be loaded from the folder. Its path goes into lists and JSON, the system expands a `$` in it,
/// and a mount may forbid code.
#[allow(unsafe_code)]
fn can_hold_libraries(folder: &Path) -> bool {
    let map_as_code = || {
        let mut file = tempfile::tempfile_in(folder)?;
        std::io::Write::write_all(&mut file, &[0])?;
        // SAFETY: nobody else has the file, and the mapping is never read.
        unsafe { memmap2::MmapOptions::new().map_exec(&file) }
    };
    folder
        .to_str()
        .is_some_and(|path| !path.contains([machine::PATH_SEPARATOR, '$']))
        && (!cfg!(target_os = "linux") || map_as_code().is_ok())
}

impl Scratch {
    pub(super) fn root(&self) -> Result<PathBuf> {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let root = match held.take() {
            Some(root) => root,
            None => new_root()?,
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
