//! A layer, between a real loader and a real driver.

use ash::vk;
use std::ffi::{CStr, c_char, c_void};
use std::mem::transmute;
use std::sync::OnceLock;
use vkproc_faults::{
    Flaw, NEXT_DEVICE, NEXT_INSTANCE, flaw, get_device_proc_addr, get_instance_proc_addr,
    in_global_scope,
};

/// The start of `VkLayerInstanceCreateInfo` and `VkLayerDeviceCreateInfo`.
#[repr(C)]
struct ChainInfo {
    s_type: vk::StructureType,
    next: *mut ChainInfo,
    function: u32,
    link: *mut Link,
}

/// A layer's link. In an instance's chain the last field is another function, which is not used here.
#[repr(C)]
struct Link {
    next: *mut Link,
    get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    get_device_proc_addr: *const (),
}

const LINK_INFO: u32 = 0;
static INSTANCE: std::sync::Mutex<vk::Instance> = std::sync::Mutex::new(vk::Instance::null());
static CREATE_DEVICE: OnceLock<vk::PFN_vkCreateDevice> = OnceLock::new();

/// Takes this layer's link off the chain.
unsafe fn take_link<'a>(chain: *const c_void, s_type: vk::StructureType) -> &'a Link {
    unsafe {
        let mut info = chain.cast::<ChainInfo>().cast_mut();
        while (*info).s_type != s_type || (*info).function != LINK_INFO {
            info = (*info).next;
        }
        let link = &*(*info).link;
        (*info).link = link.next;
        link
    }
}

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: *mut vk::Instance,
) -> vk::Result {
    unsafe {
        let link = take_link(info.p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO);
        NEXT_INSTANCE.get_or_init(|| link.get_instance_proc_addr);
        let create = get_instance_proc_addr(vk::Instance::null(), c"vkCreateInstance".as_ptr());
        let result = transmute::<vk::PFN_vkVoidFunction, vk::PFN_vkCreateInstance>(create)(
            info, allocator, out,
        );
        *INSTANCE.lock().unwrap() = *out;
        result
    }
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: *mut vk::Device,
) -> vk::Result {
    unsafe {
        let link = take_link(info.p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
        NEXT_DEVICE.get_or_init(|| {
            transmute::<*const (), vk::PFN_vkGetDeviceProcAddr>(link.get_device_proc_addr)
        });
        let next = link.get_instance_proc_addr;
        if flaw() == Some(Flaw::AsksWithoutInstance)
            && next(vk::Instance::null(), c"vkCreateDevice".as_ptr()).is_none()
        {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        }
        let result = CREATE_DEVICE.wait()(physical, info, allocator, out);
        if flaw() == Some(Flaw::AsksLate) {
            next(*INSTANCE.lock().unwrap(), c"vkCreateImage".as_ptr());
        }
        result
    }
}

unsafe extern "system" fn look_up(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    unsafe {
        let function: *const () = match CStr::from_ptr(name).to_bytes() {
            b"vkGetInstanceProcAddr" if flaw() == Some(Flaw::PassesOwnNameDown) => {
                return NEXT_INSTANCE.get()?(instance, name);
            }
            b"vkGetDeviceProcAddr" if flaw() == Some(Flaw::PassesDeviceLookUpDown) => {
                return NEXT_INSTANCE.get()?(instance, name);
            }
            b"vkGetInstanceProcAddr" if flaw() == Some(Flaw::BindsToGlobalScope) => {
                in_global_scope("vkGetInstanceProcAddr")
                    .map_or(look_up as _, |function| function as _)
            }
            // A loader answers this name itself, so only a layer above would ask for it.
            b"vkEnumerateInstanceVersion"
                if flaw() == Some(Flaw::DiesOnOwnLookUp) && !ash::vk::Handle::is_null(instance) =>
            {
                std::process::abort()
            }
            b"vkGetInstanceProcAddr" => look_up as _,
            b"vkGetDeviceProcAddr" => get_device_proc_addr as _,
            b"vkCreateInstance" => create_instance as _,
            b"vkCreateDevice" => {
                let create = get_instance_proc_addr(instance, name);
                CREATE_DEVICE.get_or_init(|| {
                    transmute::<vk::PFN_vkVoidFunction, vk::PFN_vkCreateDevice>(create)
                });
                create_device as _
            }
            _ => return get_instance_proc_addr(instance, name),
        };
        transmute::<*const (), vk::PFN_vkVoidFunction>(function)
    }
}

#[unsafe(no_mangle)]
unsafe extern "system" fn vkGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    unsafe { look_up(instance, name) }
}

#[unsafe(no_mangle)]
unsafe extern "system" fn vkGetDeviceProcAddr(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    unsafe { get_device_proc_addr(device, name) }
}
