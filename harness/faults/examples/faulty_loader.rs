//! Stands in for the loader library.

use ash::vk;
use std::ffi::c_char;
use vkproc_faults::{NEXT_INSTANCE, ROLE, behind, get_instance_proc_addr};

#[unsafe(no_mangle)]
unsafe extern "system" fn vkGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    ROLE.get_or_init(|| "LOADER");
    NEXT_INSTANCE.get_or_init(|| unsafe { behind(c"vkGetInstanceProcAddr") });
    unsafe { get_instance_proc_addr(instance, name) }
}
