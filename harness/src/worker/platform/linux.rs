//! Linux, and other systems with ELF libraries.

use std::ffi::{CStr, OsStr, OsString, c_int, c_void};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

/// The executable memory around the address, and the path of its file or an empty one.
pub(crate) fn code_region(address: usize) -> Option<(Range<usize>, String)> {
    // Where memory protection cannot be read, every address counts as code, so that nobody is accused.
    let Ok(maps) = std::fs::read("/proc/self/maps") else {
        return Some(super::unix::presumed_code(address));
    };
    String::from_utf8_lossy(&maps).lines().find_map(|line| {
        let mut fields = line.splitn(6, ' ');
        let (start, end) = fields.next()?.split_once('-')?;
        let range = usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?;
        let is_it = range.contains(&address) && fields.next()?.contains('x');
        is_it.then(|| (range, fields.nth(3).unwrap_or_default().trim_start().into()))
    })
}

/// In the order of loading.
pub(crate) fn loaded_modules() -> Vec<OsString> {
    unsafe extern "C" fn add(info: *mut libc::dl_phdr_info, _: usize, paths: *mut c_void) -> c_int {
        // SAFETY: the C library passes a valid entry, and `paths` is the vector below.
        unsafe {
            let name = (*info).dlpi_name;
            if !name.is_null() && *name != 0 {
                (*paths.cast::<Vec<OsString>>())
                    .push(OsStr::from_bytes(CStr::from_ptr(name).to_bytes()).into());
            }
        }
        0
    }
    let mut paths = Vec::<OsString>::new();
    // SAFETY: the vector outlives the call.
    unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut paths).cast()) };
    paths
}
