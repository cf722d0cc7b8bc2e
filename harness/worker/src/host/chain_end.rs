//! What the lowest layer finds beneath it: the driver, with all that a loader adds on the way there.

use super::lists;
use super::state::{add, dispatch_of, function, host, set_loader_data};
use crate::function::erased;
use crate::layer_interface::{EntryPoints, LookUp};
use ash::vk::{self, Handle};
use std::ffi::{CStr, CString, c_char};
use std::ptr::null;
use vkproc_registry::{Level, Registry};

pub(super) const ENTRY_POINTS: EntryPoints = EntryPoints {
    negotiate: None,
    of_instance,
    of_device: Some(of_device),
    of_physical_device: Some(of_physical_device),
};

pub(super) const FAILED: vk::Result = vk::Result::ERROR_INITIALIZATION_FAILED;

/// # Safety
/// The arguments are valid for the command. So too below.
unsafe extern "system" fn of_instance(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        let name = CStr::from_ptr(name);
        erased(match name.to_bytes() {
            b"vkGetInstanceProcAddr" => of_instance as _,
            b"vk_layerGetPhysicalDeviceProcAddr" => of_physical_device as _,
            b"vkGetDeviceProcAddr" => of_device as _,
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

/// A loader serves each name of a promoted command with whichever of them the driver has.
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
        if CStr::from_ptr(name) == c"vkGetDeviceProcAddr" {
            return erased(of_device as _);
        }
        let dispatch = dispatch_of(device);
        (dispatch.driver_look_up)(dispatch.of_driver, name)
    }
}

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: &mut vk::Instance,
) -> vk::Result {
    // SAFETY: the caller vouches for the arguments, and the type is the command's.
    unsafe {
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
