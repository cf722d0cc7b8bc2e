//! macOS. This code has never been run.

use std::ffi::{CStr, OsStr, OsString, c_char};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

pub(crate) const LOADER_NAMES: &[&str] = &[
    "libvulkan.1.dylib",
    "libvulkan.dylib",
    "/usr/local/lib/libvulkan.1.dylib",
    "/opt/homebrew/lib/libvulkan.1.dylib",
];
pub(crate) const LOADER_REMEDY: &str = "install the Vulkan SDK";

unsafe extern "C" {
    safe fn _dyld_image_count() -> u32;
    safe fn _dyld_get_image_name(index: u32) -> *const c_char;
}

pub(crate) fn code_region(address: usize) -> Option<(Range<usize>, String)> {
    Some(super::unix::presumed_code(address))
}

/// In the order of loading, without the program itself.
pub(crate) fn loaded_modules() -> Vec<OsString> {
    let names = (1.._dyld_image_count())
        .map(|index| _dyld_get_image_name(index))
        .filter(|name| !name.is_null());
    // SAFETY: each name is a C string that lives as long as its image.
    names
        .map(|name| OsStr::from_bytes(unsafe { CStr::from_ptr(name) }.to_bytes()).into())
        .collect()
}
