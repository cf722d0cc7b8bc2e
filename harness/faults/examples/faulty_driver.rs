//! Stands in for a driver, behind a real loader.

use ash::vk;
use std::ffi::c_char;
use vkproc_faults::{NEXT_INSTANCE, behind, get_instance_proc_addr};

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    NEXT_INSTANCE.get_or_init(|| unsafe { behind(c"vk_icdGetInstanceProcAddr") });
    unsafe { get_instance_proc_addr(instance, name) }
}

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(
    version: *mut u32,
) -> vk::Result {
    unsafe {
        behind::<unsafe extern "system" fn(*mut u32) -> vk::Result>(
            c"vk_icdNegotiateLoaderICDInterfaceVersion",
        )(version)
    }
}
