//! Wrong claims that a stack makes about itself.

use crate::effects::apply;
use crate::plant::{Effect, Lie, PLANT, Query};
use crate::state::real;
use ash::vk;
use std::ffi::c_char;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) fn wrapper(name: &str) -> Option<*const ()> {
    Some(match (name, PLANT.lie) {
        ("vkEnumerateInstanceVersion", _) if PLANT.presents.is_some() => instance_version as _,
        ("vkEnumeratePhysicalDevices", Some(Lie::NoDevices)) => no_devices as _,
        ("vkEnumeratePhysicalDevices", Some(Lie::OrderChanges)) => in_changing_order as _,
        ("vkGetPhysicalDeviceProperties", Some(_)) => properties as _,
        ("vkEnumerateDeviceExtensionProperties", Some(_)) => device_extensions as _,
        _ => return None,
    })
}

/// What the specification of Vulkan 1.0 and 1.1 allowed, and today's does not.
pub(crate) fn of_older_loader(
    query: Query,
    name: &str,
    answer: vk::PFN_vkVoidFunction,
) -> vk::PFN_vkVoidFunction {
    match (PLANT.presents, query, name) {
        (Some(0), _, "vkEnumerateInstanceVersion")
        | (Some(_), Query::NullInstance, "vkGetInstanceProcAddr") => None,
        (Some(_), Query::Instance, "vkCreateInstance") => apply(Effect::Leak, answer),
        (Some(_), Query::Device, "vkCmdBeginDebugUtilsLabelEXT") => None,
        _ => answer,
    }
}

extern "system" fn instance_version(version: &mut u32) -> vk::Result {
    *version = vk::make_api_version(0, 1, PLANT.presents.unwrap_or(0), 100);
    vk::Result::SUCCESS
}

extern "system" fn no_devices(_: vk::Instance, count: &mut u32) -> vk::Result {
    *count = 0;
    vk::Result::SUCCESS
}

unsafe extern "system" fn in_changing_order(
    instance: vk::Instance,
    count: &mut u32,
    items: *mut vk::PhysicalDevice,
) -> vk::Result {
    static SEEN: Mutex<(Option<vk::Instance>, bool)> = Mutex::new((None, true));
    let result = unsafe {
        real::<vk::PFN_vkEnumeratePhysicalDevices>("vkEnumeratePhysicalDevices")(
            instance, count, items,
        )
    };
    let (last, is_reversed) = &mut *SEEN.lock().unwrap();
    // A new instance may have the address of the last one, so a count starts the next turn too.
    *is_reversed ^= last.replace(instance) != Some(instance) || items.is_null();
    if *is_reversed && !items.is_null() {
        unsafe { std::slice::from_raw_parts_mut(items, *count as usize) }.reverse();
    }
    result
}

unsafe extern "system" fn properties(
    physical: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceProperties,
) {
    unsafe {
        real::<vk::PFN_vkGetPhysicalDeviceProperties>("vkGetPhysicalDeviceProperties")(
            physical, out,
        )
    };
    if PLANT.lie == Some(Lie::IsGpu) {
        out.device_type = vk::PhysicalDeviceType::DISCRETE_GPU;
    }
    // The lie stands for a real driver's odd name.
    if out.device_name_as_c_str() == Ok(c"vkproc reference") {
        return;
    }
    let name: &[u8] = match PLANT.lie {
        Some(Lie::NameNotUtf8) => b"GPU \xff\xfe\0",
        Some(Lie::NameNotTerminated) => &[b'G'; vk::MAX_PHYSICAL_DEVICE_NAME_SIZE],
        Some(Lie::NameIsMarkup) => {
            b"<script>document.title='pwned'</script> ]]> */ | $(id) \"'&\x1b[31m\0"
        }
        _ => return,
    };
    out.device_name
        .iter_mut()
        .zip(name)
        .for_each(|(slot, &byte)| *slot = byte as c_char);
}

unsafe extern "system" fn device_extensions(
    physical: vk::PhysicalDevice,
    layer: *const c_char,
    count: &mut u32,
    items: *mut vk::ExtensionProperties,
) -> vk::Result {
    static HAS_CHANGED: AtomicBool = AtomicBool::new(false);
    let list = unsafe {
        real::<vk::PFN_vkEnumerateDeviceExtensionProperties>("vkEnumerateDeviceExtensionProperties")
    };
    let room = *count;
    let result = unsafe { list(physical, layer, count, items) };
    match (PLANT.lie, items.is_null()) {
        (Some(Lie::DuplicateExtensions), true) => *count += 1,
        (Some(Lie::DuplicateExtensions), false) if *count == room => return vk::Result::INCOMPLETE,
        (Some(Lie::DuplicateExtensions), false) => {
            unsafe { *items.add(*count as usize) = *items };
            *count += 1;
        }
        (Some(Lie::CountChangesOnce), true) if !HAS_CHANGED.swap(true, Relaxed) => *count -= 20,
        (Some(Lie::CountKeepsChanging), false) => return vk::Result::INCOMPLETE,
        _ => {}
    }
    result
}
