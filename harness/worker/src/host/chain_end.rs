//! What the lowest layer finds beneath it: the driver, with all that a loader adds on the way there.

use super::behaviour::{chain_end, note_breach};
use super::duties::{self, PLANTED_ERROR, given_to_layer};
use super::state::{add, dispatch_of, function, host, set_loader_data};
use super::{lifetimes, lists};
use crate::function::erased;
use crate::layer_interface::{EntryPoints, LINK_INFO, LookUp, c_strings, find_content};
use crate::progress;
use ash::vk::{self, Handle};
use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr::null;
use vkproc_registry::{Level, Registry, Version};
use vkproc_suite::Breach;

pub(super) const ENTRY_POINTS: EntryPoints = EntryPoints {
    negotiate: None,
    of_instance,
    of_device: Some(of_device),
    of_physical_device: Some(of_physical_device),
};

pub(super) const FAILED: vk::Result = vk::Result::ERROR_INITIALIZATION_FAILED;

/// The value that the host puts in the place for a new handle. A loader puts an address there, and reads it again at
/// the end of the chain.
pub(super) fn placeholder() -> usize {
    static PLACEHOLDER: [usize; 64] = [0; 64];
    PLACEHOLDER.as_ptr().expose_provenance()
}

/// # Safety
/// The arguments are valid for the command. The same holds for each unsafe function in this file.
unsafe extern "system" fn of_instance(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        let name = CStr::from_ptr(name);
        let is_alive =
            lifetimes::is_not_destroyed("vkGetInstanceProcAddr", "VkInstance", instance as u64);
        given_to_layer(
            name,
            false,
            provided(if is_alive { instance } else { 0 }, name),
        )
    }
}

/// The host's function for the name, or else the driver's.
unsafe fn provided(instance: usize, name: &CStr) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the instance.
    unsafe {
        erased(match name.to_bytes() {
            b"vkGetInstanceProcAddr" => of_instance as _,
            b"vk_layerGetPhysicalDeviceProcAddr" => of_physical_device as _,
            b"vkGetDeviceProcAddr" => of_device_by_name as _,
            b"vkCreateInstance" => create_instance as _,
            b"vkCreateDevice" => create_device as _,
            b"vkEnumerateInstanceLayerProperties" => lists::instance_layers as _,
            b"vkEnumerateInstanceExtensionProperties" => lists::instance_extensions as _,
            b"vkEnumerateInstanceVersion" => return function(host().driver, 0, name),
            _ if instance == 0 => return None,
            b"vkEnumerateDeviceLayerProperties" => lists::device_layers as _,
            b"vkEnumerateDeviceExtensionProperties" => lists::device_extensions as _,
            b"vkEnumeratePhysicalDevices" => list_devices as _,
            b"vkEnumeratePhysicalDeviceGroups" | b"vkEnumeratePhysicalDeviceGroupsKHR" => {
                return of_driver(instance, name).and(erased(list_groups as _));
            }
            b"vkGetPhysicalDeviceToolProperties" | b"vkGetPhysicalDeviceToolPropertiesEXT" => {
                return of_driver(instance, name).or(erased(lists::no_tools as _));
            }
            _ => return of_driver(instance, name),
        })
    }
}

/// The driver's function for a command, under any of its names. A loader serves each name with whichever the driver
/// has.
unsafe fn of_driver(instance: usize, name: &CStr) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the instance.
    let ask =
        |name: &CStr| unsafe { function(host().driver, dispatch_of(instance).of_driver, name) };
    ask(name).or_else(|| {
        let registry = Registry::builtin();
        let canonical = registry.command(name.to_str().ok()?)?.canonical_name();
        registry
            .command(canonical)
            .filter(|command| command.core.is_some() && command.level != Level::Device)?;
        registry
            .names_of(canonical)
            .find_map(|alias| ask(&CString::new(&*alias.name).ok()?))
    })
}

unsafe extern "system" fn of_physical_device(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        let command = Registry::builtin().command(CStr::from_ptr(name).to_str().ok()?)?;
        (command.level == Level::PhysicalDevice).then(|| of_instance(instance, name))?
    }
}

unsafe extern "system" fn of_device(device: usize, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        let text = CStr::from_ptr(name);
        if text == c"vkGetDeviceProcAddr" {
            return erased(of_device_by_name as _);
        }
        lifetimes::is_not_destroyed("vkGetDeviceProcAddr", "VkDevice", device as u64)
            .then_some(())?;
        let dispatch = dispatch_of(device);
        given_to_layer(
            text,
            true,
            (dispatch.driver_look_up)(dispatch.of_driver, name),
        )
    }
}

/// What the chain end gives for the name vkGetDeviceProcAddr. A layer that uses it in place of its link's look-up
/// breaks the interface.
unsafe extern "system" fn of_device_by_name(
    device: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // A layer may hand this pointer on, and one recipe calls it.
    let is_asked_by_layer = || {
        progress::current().is_some_and(|(operation, _)| {
            !operation.action.is_call() || operation.name.as_deref() != Some("vkGetDeviceProcAddr")
        })
    };
    if chain_end().is_some() && is_asked_by_layer() {
        note_breach("vkGetDeviceProcAddr", Breach::LinkBypassed);
    }
    // SAFETY: the caller vouches for the arguments.
    unsafe { of_device(device, name) }
}

/// Checks that the layers have used up every link, and left the place for the new handle as the host filled it.
unsafe fn check_link(command: &str, chain: *const c_void, tag: vk::StructureType, out: u64) {
    // SAFETY: the caller vouches for the chain.
    if unsafe {
        find_content(chain, tag, LINK_INFO)
            .is_some_and(|content| !content.cast::<*mut c_void>().read().is_null())
    } {
        note_breach(command, Breach::LinkNotAdvanced);
    }
    if out != placeholder() as u64 {
        note_breach(command, Breach::OutputChanged);
    }
}

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: &mut vk::Instance,
) -> vk::Result {
    // SAFETY: the caller vouches for the arguments, and the type is the command's.
    unsafe {
        check_link(
            "vkCreateInstance",
            info.p_next,
            vk::StructureType::LOADER_INSTANCE_CREATE_INFO,
            out.as_raw(),
        );
        let requested = info
            .p_application_info
            .as_ref()
            .map(|application| Version::from_packed(application.api_version).without_patch());
        duties::note_enabled(
            requested,
            c_strings(
                info.pp_enabled_extension_names,
                info.enabled_extension_count,
            ),
        );
        if duties::takes_failure("vkCreateInstance") {
            return PLANTED_ERROR;
        }
        let Some(create) =
            function::<vk::PFN_vkCreateInstance>(host().driver, 0, c"vkCreateInstance")
        else {
            return vk::Result::ERROR_INCOMPATIBLE_DRIVER;
        };
        let extensions = lists::known_to_driver(
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
            |count, items| lists::instance_extensions(null(), count, items),
        );
        let info = info
            .enabled_extension_names(&extensions)
            .enabled_layer_names(&[]);
        let result = create(&info, allocator, out);
        if result == vk::Result::SUCCESS {
            let instance = out.as_raw() as usize;
            add(instance, instance, host().driver);
            lifetimes::note_object("VkInstance", instance as u64);
        }
        result
    }
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: &mut vk::Device,
) -> vk::Result {
    let (driver, raw) = (host().driver, physical.as_raw() as usize);
    // SAFETY: the caller vouches for the arguments, and the types are the commands'.
    unsafe {
        check_link(
            "vkCreateDevice",
            info.p_next,
            vk::StructureType::LOADER_DEVICE_CREATE_INFO,
            out.as_raw(),
        );
        duties::note_enabled(
            None,
            c_strings(
                info.pp_enabled_extension_names,
                info.enabled_extension_count,
            ),
        );
        let instance = dispatch_of(raw).of_driver;
        let create = function::<vk::PFN_vkCreateDevice>(driver, instance, c"vkCreateDevice");
        let Some((create, look_up)) =
            create.zip(function::<LookUp>(driver, instance, c"vkGetDeviceProcAddr"))
        else {
            return FAILED;
        };
        let extensions = lists::known_to_driver(
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
            |count, items| lists::device_extensions(raw, null(), count, items),
        );
        let result = create(
            physical,
            &info.enabled_extension_names(&extensions),
            allocator,
            out,
        );
        if result == vk::Result::SUCCESS {
            add(out.as_raw() as usize, instance, look_up);
        }
        result
    }
}

/// Calls the driver's enumeration, and gives the physical devices of each item the instance's dispatch key.
unsafe fn enumerate<T>(
    name: &CStr,
    instance: usize,
    count: &mut u32,
    items: *mut T,
    devices_of: fn(&T) -> &[vk::PhysicalDevice],
) -> vk::Result {
    type List<T> = unsafe extern "system" fn(usize, &mut u32, *mut T) -> vk::Result;
    // SAFETY: the caller vouches for the arguments, and both commands have this type.
    unsafe {
        let Some(list) = of_driver(instance, name) else {
            return FAILED;
        };
        let result = crate::function::cast::<List<T>>(list)(instance, count, items);
        if result.as_raw() >= 0 && !items.is_null() {
            for physical in std::slice::from_raw_parts(items, *count as usize)
                .iter()
                .flat_map(devices_of)
            {
                set_loader_data(instance, physical.as_raw() as usize);
            }
        }
        result
    }
}

unsafe extern "system" fn list_devices(
    instance: usize,
    count: &mut u32,
    items: *mut vk::PhysicalDevice,
) -> vk::Result {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        enumerate(
            c"vkEnumeratePhysicalDevices",
            instance,
            count,
            items,
            std::slice::from_ref,
        )
    }
}

unsafe extern "system" fn list_groups(
    instance: usize,
    count: &mut u32,
    items: *mut vk::PhysicalDeviceGroupProperties,
) -> vk::Result {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        enumerate(
            c"vkEnumeratePhysicalDeviceGroups",
            instance,
            count,
            items,
            |group| {
                let devices = group
                    .physical_devices
                    .get(..group.physical_device_count as usize);
                devices.unwrap_or_default()
            },
        )
    }
}
