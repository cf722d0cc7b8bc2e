//! What the application finds above the top layer.

use super::chain_end::{ENTRY_POINTS, FAILED};
use super::state::{HOST, Host, dispatch_of, function, set_loader_data};
use super::{chains, lists};
use crate::function::erased;
use crate::layer_interface::{EntryPoints, LookUp};
use ash::vk::{self, Handle};
use std::ffi::{CStr, c_char};
use vkproc_registry::{ExtensionKind, Level, Registry};
use vkproc_suite::HostedLayer;

/// Starts the host over `driver`, which is the driver's vkGetInstanceProcAddr, and returns the host's.
pub(crate) fn start(
    layers: Vec<(HostedLayer, EntryPoints)>,
    driver: LookUp,
) -> vk::PFN_vkGetInstanceProcAddr {
    HOST.get_or_init(|| Host { layers, driver });
    of_instance
}

/// # Safety
/// The arguments are valid for the command. The same holds for each unsafe function in this file.
unsafe extern "system" fn of_instance(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let instance = instance.as_raw() as usize;
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        erased(match (instance, CStr::from_ptr(name).to_bytes()) {
            (_, b"vkGetInstanceProcAddr") => of_instance as _,
            (0, b"vkCreateInstance") => chains::create_instance as _,
            (0, global) if global.starts_with(b"vkEnumerateInstance") => {
                return (ENTRY_POINTS.of_instance)(0, name);
            }
            (0, _) => return None,
            (_, b"vkCreateDevice") => create_device as _,
            (_, b"vkGetDeviceProcAddr") => of_device as _,
            (_, b"vkEnumerateDeviceLayerProperties") => lists::device_layers as _,
            _ => return (dispatch_of(instance).top_look_up)(instance, name),
        })
    }
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: &mut vk::Device,
) -> vk::Result {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        let instance = dispatch_of(physical.as_raw() as usize).given_out;
        chains::create_device_of_layer(instance, physical, info, allocator, out, None, None)
    }
}

/// The host's vkGetDeviceProcAddr. It gives the top layer's answer, except for the commands whose queue or command
/// buffer needs a dispatch key.
unsafe extern "system" fn of_device(device: usize, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        let (dispatch, text) = (dispatch_of(device), CStr::from_ptr(name));
        let answer = (dispatch.top_look_up)(device, name).or_else(|| {
            // A loader fills a device's table with the commands of an instance extension from the instance's chain.
            let registry = Registry::builtin();
            let command = registry
                .command(text.to_str().ok()?)
                .filter(|command| command.level == Level::Device)?;
            command.providers.iter().find(|provider| {
                registry.extensions()[provider.extension].kind == ExtensionKind::Instance
            })?;
            let instance = dispatch_of(dispatch.instance);
            (instance.top_look_up)(instance.given_out, name)
        });
        answer.and(match text.to_bytes() {
            b"vkGetDeviceQueue" => erased(get_queue as _),
            b"vkGetDeviceQueue2" => erased(get_queue2 as _),
            b"vkAllocateCommandBuffers" => erased(allocate_command_buffers as _),
            _ => answer,
        })
    }
}

/// The top layer's function for a command. `F` is the command's type.
unsafe fn of_top<F: Copy>(device: usize, name: &CStr) -> Option<F> {
    // SAFETY: the caller vouches for the device and the type.
    unsafe { function(dispatch_of(device).top_look_up, device, name) }
}

unsafe extern "system" fn get_queue(device: usize, family: u32, index: u32, out: &mut usize) {
    type Get = unsafe extern "system" fn(usize, u32, u32, &mut usize);
    // SAFETY: the caller vouches for the arguments, and the type is the command's.
    unsafe {
        if let Some(get) = of_top::<Get>(device, c"vkGetDeviceQueue") {
            get(device, family, index, out);
            set_loader_data(device, *out);
        }
    }
}

unsafe extern "system" fn get_queue2(device: usize, info: &vk::DeviceQueueInfo2, out: &mut usize) {
    type Get = unsafe extern "system" fn(usize, &vk::DeviceQueueInfo2, &mut usize);
    // SAFETY: the caller vouches for the arguments, and the type is the command's.
    unsafe {
        if let Some(get) = of_top::<Get>(device, c"vkGetDeviceQueue2") {
            get(device, info, out);
            set_loader_data(device, *out);
        }
    }
}

unsafe extern "system" fn allocate_command_buffers(
    device: usize,
    info: &vk::CommandBufferAllocateInfo,
    out: *mut usize,
) -> vk::Result {
    type Allocate =
        unsafe extern "system" fn(usize, &vk::CommandBufferAllocateInfo, *mut usize) -> vk::Result;
    // SAFETY: the caller vouches for the arguments, and the type is the command's.
    unsafe {
        let result = of_top::<Allocate>(device, c"vkAllocateCommandBuffers")
            .map_or(FAILED, |allocate| allocate(device, info, out));
        if result == vk::Result::SUCCESS {
            for index in 0..info.command_buffer_count as usize {
                set_loader_data(device, *out.add(index));
            }
        }
        result
    }
}
