//! Stands in for a driver of interface 7, behind a real loader.

use ash::vk;
use std::ffi::{CStr, c_char};
use std::mem::transmute;
use vkproc_faults::{
    Flaw, NEXT_INSTANCE, ROLE, behind, flaw, get_instance_proc_addr, get_physical_device_proc_addr,
};

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    ROLE.get_or_init(|| "DRIVER");
    NEXT_INSTANCE.get_or_init(|| unsafe { behind(c"vk_icdGetInstanceProcAddr") });
    let function: *const () = match (unsafe { CStr::from_ptr(name) }.to_bytes(), flaw()) {
        (b"vk_icdNegotiateLoaderICDInterfaceVersion", Some(Flaw::HidesNegotiation))
        | (b"vk_icdGetPhysicalDeviceProcAddr", Some(Flaw::NoPhysicalLookUp)) => return None,
        (b"vk_icdNegotiateLoaderICDInterfaceVersion", _) => negotiate as _,
        (_, Some(Flaw::DeclinesNegotiation)) => return None,
        (b"vk_icdGetPhysicalDeviceProcAddr", _) => physical_look_up as _,
        _ => return unsafe { get_instance_proc_addr(instance, name) },
    };
    unsafe { transmute::<*const (), vk::PFN_vkVoidFunction>(function) }
}

unsafe extern "system" fn physical_look_up(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    unsafe {
        get_physical_device_proc_addr(behind(c"vk_icdGetPhysicalDeviceProcAddr"), instance, name)
    }
}

unsafe extern "system" fn negotiate(version: &mut u32) -> vk::Result {
    type Negotiate = unsafe extern "system" fn(&mut u32) -> vk::Result;
    ROLE.get_or_init(|| "DRIVER");
    let result = unsafe {
        behind::<Negotiate>(c"vk_icdNegotiateLoaderICDInterfaceVersion")(&mut version.clone())
    };
    *version = match flaw() {
        Some(Flaw::NegotiatesTooHigh) => 7,
        Some(Flaw::DeclinesNegotiation) => return vk::Result::ERROR_INITIALIZATION_FAILED,
        Some(Flaw::AbortsOnOldInterface) if *version < 5 => std::process::abort(),
        Some(Flaw::StaysAtInterface4) => (*version).min(4),
        _ => (*version).min(7),
    };
    result
}

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(
    version: &mut u32,
) -> vk::Result {
    unsafe { negotiate(version) }
}
