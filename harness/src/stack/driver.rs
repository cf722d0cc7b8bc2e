//! Finds a driver's manifest and library from either one, or from a folder.

use crate::files::{self, Limit};
use anyhow::{Result, anyhow, bail};
use serde::Deserialize;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use tempfile::TempDir;
use vkproc_registry::Registry;

const REMEDY: &str =
    "give --driver a driver's manifest (JSON), its library, or a folder of manifests";

pub(super) struct Driver {
    pub manifest: PathBuf,
    /// Absolute, or a bare name for the system to search for.
    pub library: PathBuf,
    /// A folder may hold drivers for other hardware, which need not load.
    pub is_optional: bool,
}

#[derive(Deserialize)]
struct Manifest {
    #[serde(rename = "ICD")]
    icd: Icd,
}

#[derive(Deserialize)]
struct Icd {
    library_path: PathBuf,
}

/// A manifest for a bare library is written into `scratch`.
pub(super) fn resolve(given: &Path, scratch: &mut Option<TempDir>) -> Result<Vec<Driver>> {
    let path = std::path::absolute(given)?;
    if path.is_dir() {
        let drivers: Vec<_> = drivers_in(&path)
            .map(|driver| Driver {
                is_optional: true,
                ..driver
            })
            .collect();
        if drivers.is_empty() {
            bail!(
                "{}: this folder holds no driver manifest; {REMEDY}",
                given.display()
            );
        }
        return Ok(drivers);
    }
    let mut magic = Vec::new();
    File::open(&path)
        .and_then(|file| file.take(4).read_to_end(&mut magic))
        .map_err(|cause| anyhow!("{}: cannot be read: {cause}; {REMEDY}", given.display()))?;
    let is_library = matches!(
        magic[..],
        [0x7f, b'E', b'L', b'F']
            | [b'M', b'Z', ..]
            | [0xcf, 0xfa, 0xed, 0xfe]
            | [0xca, 0xfe, 0xba, 0xbe]
    );
    let driver = if is_library {
        from_library(path, scratch)?
    } else {
        from_manifest(&path)?
    };
    if driver.library.is_absolute() && !driver.library.exists() {
        bail!(
            "{}: its library {} does not exist; correct `library_path`",
            given.display(),
            driver.library.display()
        );
    }
    Ok(vec![driver])
}

pub(super) fn json_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let mut paths: Vec<_> = paths
        .filter(|path| {
            path.extension()
                .is_some_and(|e| e.eq_ignore_ascii_case("json"))
        })
        .collect();
    paths.sort();
    paths
}

pub(super) fn is_same_file(one: &Path, other: &Path) -> bool {
    fs::canonicalize(one).is_ok_and(|one| fs::canonicalize(other).is_ok_and(|other| one == other))
}

fn drivers_in(folder: &Path) -> impl Iterator<Item = Driver> + use<> {
    json_files(folder)
        .into_iter()
        .filter_map(|path| from_manifest(&path).ok())
}

fn from_manifest(path: &Path) -> Result<Driver> {
    let Manifest { icd } =
        serde_json::from_str(&files::read_text(path, Limit::Small)?).map_err(|cause| {
            anyhow!(
                "{}:{}: this is no driver manifest: {cause}; {REMEDY}",
                path.display(),
                cause.line()
            )
        })?;
    let is_bare_name = icd.library_path.components().count() == 1;
    let library = if is_bare_name {
        icd.library_path
    } else {
        std::path::absolute(path.with_file_name("").join(icd.library_path))?
    };
    Ok(Driver {
        manifest: path.into(),
        library,
        is_optional: false,
    })
}

fn from_library(library: PathBuf, scratch: &mut Option<TempDir>) -> Result<Driver> {
    // The version that a driver's own manifest claims changes how the loader treats it.
    if let Some(driver) = drivers_in(&library.with_file_name(""))
        .find(|driver| is_same_file(&driver.library, &library))
    {
        return Ok(driver);
    }
    let folder = match scratch {
        Some(folder) => folder,
        None => scratch.insert(TempDir::with_prefix("vkproc-")?),
    };
    let manifest = folder
        .path()
        .join(format!("driver-{}.json", json_files(folder.path()).len()));
    let icd = serde_json::json!({ "library_path": library.to_string_lossy(), "api_version": Registry::builtin().header() });
    files::write(
        &manifest,
        &serde_json::json!({ "file_format_version": "1.0.0", "ICD": icd }).to_string(),
    )?;
    Ok(Driver {
        manifest,
        library,
        is_optional: false,
    })
}
