//! macOS. This code has never been run.

use mach2::vm_region::{VM_REGION_BASIC_INFO_64, vm_region_basic_info_64};
use mach2::{
    kern_return::KERN_SUCCESS, traps::mach_task_self, vm::mach_vm_region, vm_prot::VM_PROT_EXECUTE,
};
use std::ffi::{CStr, OsStr, OsString, c_char};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

unsafe extern "C" {
    safe fn _dyld_image_count() -> u32;
    safe fn _dyld_get_image_name(index: u32) -> *const c_char;
}

/// The address alone if it is executable, and the path of its file or an empty one.
/// One region of the shared cache holds many libraries, so no wider range can be given.
pub(crate) fn code_region(address: usize) -> Option<(Range<usize>, String)> {
    let (mut start, mut size, mut object) = (address as u64, 0, 0);
    let (mut info, mut count) = (
        vm_region_basic_info_64::default(),
        vm_region_basic_info_64::count(),
    );
    // SAFETY: the address is not read, and `count` is the size of `info`.
    let result = unsafe {
        mach_vm_region(
            mach_task_self(),
            &mut start,
            &mut size,
            VM_REGION_BASIC_INFO_64,
            (&raw mut info).cast(),
            &mut count,
            &mut object,
        )
    };
    // For an address in a gap, the answer is the next region above.
    let is_code =
        result == KERN_SUCCESS && start <= address as u64 && info.protection & VM_PROT_EXECUTE != 0;
    is_code.then(|| super::unix::presumed_code(address))
}

/// The libraries of the process, in the order of loading, without the program itself.
pub(crate) fn loaded_modules() -> Vec<OsString> {
    let names = (1.._dyld_image_count())
        .map(|index| _dyld_get_image_name(index))
        .filter(|name| !name.is_null());
    // SAFETY: each name is a C string that lives as long as its image.
    names
        .map(|name| OsStr::from_bytes(unsafe { CStr::from_ptr(name) }.to_bytes()).into())
        .collect()
}

/// Finds the library of an address through the dynamic linker. macOS has no list of mappings that a signal handler may
/// read.
pub(super) struct CrashMap;

impl CrashMap {
    pub(super) fn read() -> Self {
        Self
    }

    /// The library's path or an empty one, and the distance of the address from its start.
    pub(super) fn library_at(&self, address: usize) -> (&[u8], u64) {
        super::unix::library_at(address).map_or((&[], 0), |(path, start)| {
            (path.to_bytes(), (address - start) as u64)
        })
    }
}

pub(super) unsafe fn leave_missing_function(_: *mut std::ffi::c_void, _: &CrashMap) -> bool {
    false
}

/// Does nothing, since the limit on core files is enough on macOS.
pub(super) fn forbid_core_dump() {}
