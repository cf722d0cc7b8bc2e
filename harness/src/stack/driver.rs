//! Finds the drivers that the flag and the loader's variables name.

use super::manifest::{self, DriverManifest};
use super::scratch::Scratch;
use crate::files;
use anyhow::{Result, anyhow, bail};
use std::path::{Path, PathBuf};
use vkproc_registry::Registry;

const REMEDY: &str =
    "give --driver a driver's manifest (JSON), its library, or a folder of manifests";
/// The variables that list drivers. Loaders before 1.3.207 read only the second.
pub(super) const LISTS: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];
/// The variables with which a user hides drivers or devices.
pub(crate) const FILTERS: [&str; 5] = [
    "VK_LOADER_DRIVERS_SELECT",
    "VK_LOADER_DRIVERS_DISABLE",
    "VK_LOADER_DEVICE_ID_FILTER",
    "VK_LOADER_VENDOR_ID_FILTER",
    "VK_LOADER_DRIVER_ID_FILTER",
];
pub(super) const ADDED_LIST: &str = "VK_ADD_DRIVER_FILES";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Naming {
    Flag,
    Variable,
    /// The driver is installed, or lies in a folder that was named, and may be for other hardware.
    None,
}

/// A driver that the loader is to load.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub path: PathBuf,
    /// The manifest, or why it cannot be read.
    pub manifest: Result<DriverManifest, String>,
    pub naming: Naming,
    /// The text of a manifest that we wrote, as for a bare library.
    pub(super) written: Option<String>,
    /// The driver's description, if it is our reference driver.
    pub reference: Option<vkproc_suite::Description>,
}

impl Candidate {
    pub(crate) fn at(path: &Path, naming: Naming) -> Self {
        let path = std::path::absolute(path).unwrap_or(path.into());
        let manifest = DriverManifest::read(&path)
            .and_then(|parsed| manifest::check_name(&path).map(|()| parsed))
            .map_err(|error| error.to_string());
        Self {
            path,
            manifest,
            naming,
            written: None,
            reference: None,
        }
    }

    /// The candidate for a driver that was seen in a process, and whose manifest is not known.
    pub(crate) fn loaded(library: &str) -> Self {
        Self {
            path: library.into(),
            manifest: Ok(DriverManifest::of_library(library.into())),
            naming: Naming::None,
            written: None,
            reference: None,
        }
    }

    pub(crate) fn library(&self) -> Option<&Path> {
        Some(&self.manifest.as_ref().ok()?.library)
    }

    /// The path or word by which the user knows the driver.
    pub(crate) fn given(&self) -> &Path {
        self.library()
            .filter(|_| self.written.is_some())
            .unwrap_or(&self.path)
    }
}

fn in_folder(folder: &Path) -> impl Iterator<Item = Candidate> + use<> {
    let all = files::json_files(folder)
        .into_iter()
        .map(|path| Candidate::at(&path, Naming::None));
    all.filter(|driver| driver.manifest.is_ok())
}

pub(super) fn of_variables() -> Vec<Candidate> {
    let mut lists = LISTS
        .into_iter()
        .chain([ADDED_LIST])
        .filter_map(std::env::var_os);
    let list = lists.find(|list| !list.is_empty()).unwrap_or_default();
    let paths = std::env::split_paths(&list).filter(|path| !path.as_os_str().is_empty());
    let candidates = |path: PathBuf| match files::is_json(&path) {
        true => vec![Candidate::at(&path, Naming::Variable)],
        false => in_folder(&path).collect(),
    };
    paths.flat_map(candidates).collect()
}

pub(super) fn of_flag(given: &Path, scratch: &Scratch) -> Result<Vec<Candidate>> {
    let path = std::path::absolute(given)?;
    if path.is_dir() {
        let all = files::json_files(&path)
            .into_iter()
            .map(|path| under_loadable_name(&path, Naming::None, scratch));
        let mut drivers = all.collect::<Result<Vec<_>>>()?;
        drivers.retain(|driver| driver.manifest.is_ok());
        if drivers.is_empty() {
            bail!(
                "{}: this folder holds no driver manifest; {REMEDY}",
                given.display()
            );
        }
        return Ok(drivers);
    }
    let magic = files::head(&path, 4)
        .map_err(|cause| anyhow!("{}: cannot be read: {cause}; {REMEDY}", given.display()))?;
    let is_library = matches!(
        magic[..],
        [0x7f, b'E', b'L', b'F']
            | [b'M', b'Z', ..]
            | [0xcf, 0xfa, 0xed, 0xfe]
            | [0xca, 0xfe, 0xba, 0xbe]
    );
    let driver = if is_library {
        of_library(&path, scratch)?
    } else {
        under_loadable_name(&path, Naming::Flag, scratch)?
    };
    let manifest = driver
        .manifest
        .as_ref()
        .map_err(|why| anyhow!("{why}; {REMEDY}"))?;
    if !manifest.is_searched_for() && !manifest.library.exists() {
        bail!(
            "{}: its library {} does not exist; correct `library_path`",
            given.display(),
            manifest.library.display()
        );
    }
    Ok(vec![driver])
}

fn of_library(library: &Path, scratch: &Scratch) -> Result<Candidate> {
    // The version that a driver's own manifest claims changes how the loader treats it.
    let has_this_library = |driver: &Candidate| {
        driver
            .library()
            .is_some_and(|named| files::is_same_file(named, library))
    };
    if let Some(driver) = in_folder(&library.with_file_name("")).find(has_this_library) {
        return Ok(Candidate {
            naming: Naming::Flag,
            ..driver
        });
    }
    let icd = serde_json::json!({ "library_path": library.to_string_lossy(), "api_version": Registry::builtin().header() });
    let text = serde_json::json!({ "file_format_version": "1.0.0", "ICD": icd }).to_string();
    written(text, Naming::Flag, scratch)
}

/// The candidate for a manifest. If the loader would ignore the manifest's file name, a copy takes its place.
fn under_loadable_name(path: &Path, naming: Naming, scratch: &Scratch) -> Result<Candidate> {
    match DriverManifest::read(path) {
        Ok(parsed) if manifest::check_name(path).is_err() => {
            written(manifest::movable(path, &parsed.library)?, naming, scratch)
        }
        _ => Ok(Candidate::at(path, naming)),
    }
}

fn written(text: String, naming: Naming, scratch: &Scratch) -> Result<Candidate> {
    let folder = scratch.write(&["driver.json"], &text)?;
    Ok(Candidate {
        written: Some(text),
        ..Candidate::at(&folder.join("driver.json"), naming)
    })
}
