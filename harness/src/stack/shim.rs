//! Writes the small libraries through which a loader reaches our drivers and layers, whose code is in the program.

use super::scratch::Scratch;
use anyhow::{Result, ensure};
use std::path::PathBuf;
use vkproc_worker::protocol::BUILTIN_LIBRARY_PREFIX;

/// The library for reference drivers. `build.rs` compiles it and the layers' from the C files here. Both are empty
/// without a C compiler.
pub(super) const OF_DRIVER: &[u8] =
    include_bytes!(concat!(env!("OUT_DIR"), "/driver_shim.library"));
pub(super) const OF_LAYER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/layer_shim.library"));

/// Writes a new copy of the library into a new folder, and returns its path.
pub(super) fn write(shim: &[u8], name: &str, scratch: &Scratch) -> Result<PathBuf> {
    ensure!(
        !shim.is_empty(),
        "this vkproc was built without a C compiler, and so has no reference driver and no layers of its own"
    );
    let name = format!(
        "{BUILTIN_LIBRARY_PREFIX}{name}{}",
        std::env::consts::DLL_SUFFIX
    );
    Ok(scratch.write(&[&name], shim)?.join(name))
}
