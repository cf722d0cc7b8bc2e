//! Writes the files through which a loader finds our reference driver.

use super::scratch::Scratch;
use anyhow::{Result, ensure};
use std::path::PathBuf;
use vkproc_registry::Registry;

/// `build.rs` compiles it from `shim.c`. It is empty where there was no C compiler.
const SHIM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/driver_shim.library"));

pub(super) struct ReferenceFiles {
    pub manifest: PathBuf,
    pub library: PathBuf,
}

pub(super) fn write(scratch: &Scratch) -> Result<ReferenceFiles> {
    ensure!(
        !SHIM.is_empty(),
        "this vkproc was built without a C compiler, and so has no reference driver"
    );
    let name = format!("vkproc_reference{}", std::env::consts::DLL_SUFFIX);
    let library = scratch.write(&[&name], SHIM)?.join(name);
    let icd = serde_json::json!({ "library_path": library.to_string_lossy(), "api_version": Registry::builtin().header() });
    let text = serde_json::json!({ "file_format_version": "1.0.0", "ICD": icd }).to_string();
    let manifest = scratch
        .write(&["reference.json"], text)?
        .join("reference.json");
    Ok(ReferenceFiles { manifest, library })
}
