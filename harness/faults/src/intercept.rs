//! The look-up functions.

use crate::creation::{create_device, create_instance, destroy_device, destroy_instance};
use crate::effects::{apply, erase};
use crate::plant::{Effect, PLANT, Query};
use crate::state::{CREATING_ON, REAL, holds, looked_up, real};
use crate::{lies, recycling};
use ash::vk::{self, Handle};
use std::ffi::{CStr, c_char};
use std::sync::OnceLock;

/// The next component's look-up. Every stand-in sets the instance's, and a layer sets the device's too.
pub static NEXT_INSTANCE: OnceLock<vk::PFN_vkGetInstanceProcAddr> = OnceLock::new();
pub static NEXT_DEVICE: OnceLock<vk::PFN_vkGetDeviceProcAddr> = OnceLock::new();

/// # Safety
/// As for `vkGetInstanceProcAddr`.
pub unsafe extern "system" fn get_instance_proc_addr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let (next, name) = (NEXT_INSTANCE.get()?, unsafe { CStr::from_ptr(name) });
    if name == c"vkCreateDevice" {
        *CREATING_ON.lock().unwrap() = instance.as_raw();
    }
    let query = if instance.is_null() {
        Query::NullInstance
    } else {
        Query::Instance
    };
    answer(query, instance.as_raw(), name, |name| unsafe {
        next(instance, name.as_ptr())
    })
}

/// # Safety
/// As for `vkGetDeviceProcAddr`.
pub unsafe extern "system" fn get_device_proc_addr(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let next = NEXT_DEVICE
        .get()
        .copied()
        .unwrap_or_else(|| unsafe { real("vkGetDeviceProcAddr") });
    unsafe {
        answer(
            Query::Device,
            device.as_raw(),
            CStr::from_ptr(name),
            |name| next(device, name.as_ptr()),
        )
    }
}

/// # Safety
/// As for `vk_icdGetPhysicalDeviceProcAddr`, of which `next` is the real one.
pub unsafe fn get_physical_device_proc_addr(
    next: vk::PFN_vkGetInstanceProcAddr,
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    unsafe {
        answer(
            Query::PhysicalDevice,
            instance.as_raw(),
            CStr::from_ptr(name),
            |name| next(instance, name.as_ptr()),
        )
    }
}

fn answer(
    query: Query,
    handle: u64,
    name: &CStr,
    next: impl Fn(&CStr) -> vk::PFN_vkVoidFunction,
) -> vk::PFN_vkVoidFunction {
    let text = name.to_string_lossy();
    drop(crate::effects::LOOK_UP_MUTEX.lock());
    looked_up(&text);
    let sound = lies::of_older_loader(query, &text, wrap(&text, next(name)));
    let is_struck = PLANT.query == Some(query)
        && PLANT.strikes(&text)
        && PLANT.when.iter().all(|condition| holds(condition, handle));
    match PLANT.effect.filter(|_| is_struck) {
        Some(Effect::LeadsToOther) => sound.and(next(&PLANT.other)),
        Some(effect) => apply(effect, sound),
        None => sound,
    }
}

fn wrap(name: &str, answer: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
    let wrapper: *const () = match name {
        "vkGetInstanceProcAddr" => get_instance_proc_addr as _,
        "vkGetDeviceProcAddr" => get_device_proc_addr as _,
        "vkCreateInstance" => create_instance as _,
        "vkDestroyInstance" => destroy_instance as _,
        "vkCreateDevice" => create_device as _,
        "vkDestroyDevice" => destroy_device as _,
        _ => match lies::wrapper(name).or(recycling::wrapper(name)) {
            Some(wrapper) => wrapper,
            None => return answer,
        },
    };
    REAL.lock().unwrap().entry(name.into()).or_insert(answer?);
    Some(erase(wrapper))
}
