//! The two look-up functions, and the tracking of what each live object has enabled.

use crate::effects::{Function, apply, erase};
use crate::lies;
use crate::plant::{Condition, Lie, PLANT, Query};
use ash::vk::{self, Handle};
use std::collections::BTreeMap;
use std::ffi::{CStr, c_char};
use std::sync::{Mutex, OnceLock};

/// The next component down. A role sets the first, and a layer the second too.
pub static NEXT_INSTANCE: OnceLock<vk::PFN_vkGetInstanceProcAddr> = OnceLock::new();
pub static NEXT_DEVICE: OnceLock<vk::PFN_vkGetDeviceProcAddr> = OnceLock::new();
/// The real functions behind our wrappers. Each is the same for all objects of one driver.
static REAL: Mutex<BTreeMap<String, Function>> = Mutex::new(BTreeMap::new());
static ALIVE: Mutex<BTreeMap<u64, Object>> = Mutex::new(BTreeMap::new());
/// `vkCreateDevice` is always fetched from its instance just before it is called.
static CREATING_ON: Mutex<u64> = Mutex::new(0);

#[derive(Clone, Default)]
struct Object {
    is_device: bool,
    api_version: Option<u32>,
    extensions: Vec<String>,
    maintenance5: bool,
}

pub(crate) unsafe fn real<F: Copy>(name: &str) -> F {
    unsafe { std::mem::transmute_copy(&REAL.lock().unwrap()[name]) }
}

/// # Safety
/// As for `vkGetInstanceProcAddr`.
pub unsafe extern "system" fn get_instance_proc_addr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let (answer, name) = unsafe {
        (
            NEXT_INSTANCE.get()?(instance, name),
            CStr::from_ptr(name).to_string_lossy(),
        )
    };
    if name == "vkCreateDevice" {
        *CREATING_ON.lock().unwrap() = instance.as_raw();
    }
    let query = if instance.is_null() {
        Query::NullInstance
    } else {
        Query::Instance
    };
    strike(
        query,
        instance.as_raw(),
        &name,
        lies::of_older_loader(query, &name, wrap(&name, answer)),
    )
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
    let (answer, name) = unsafe { (next(device, name), CStr::from_ptr(name).to_string_lossy()) };
    strike(
        Query::Device,
        device.as_raw(),
        &name,
        lies::of_older_loader(Query::Device, &name, wrap(&name, answer)),
    )
}

fn wrap(name: &str, answer: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
    let wrapper: *const () = match name {
        "vkGetInstanceProcAddr" => get_instance_proc_addr as _,
        "vkGetDeviceProcAddr" => get_device_proc_addr as _,
        "vkCreateInstance" => create_instance as _,
        "vkDestroyInstance" => destroy_instance as _,
        "vkCreateDevice" => create_device as _,
        "vkDestroyDevice" => destroy_device as _,
        _ => match lies::wrapper(name) {
            Some(wrapper) => wrapper,
            None => return answer,
        },
    };
    REAL.lock().unwrap().entry(name.into()).or_insert(answer?);
    Some(erase(wrapper))
}

fn strike(
    query: Query,
    handle: u64,
    name: &str,
    answer: vk::PFN_vkVoidFunction,
) -> vk::PFN_vkVoidFunction {
    match PLANT.effect {
        Some(effect)
            if PLANT.query == Some(query)
                && PLANT.strikes(name)
                && PLANT.when.iter().all(|c| holds(c, handle)) =>
        {
            apply(effect, answer)
        }
        _ => answer,
    }
}

fn holds(condition: &Condition, handle: u64) -> bool {
    let alive = ALIVE.lock().unwrap();
    let Some(object) = alive.get(&handle) else {
        return false;
    };
    let version = object.api_version.unwrap_or(0);
    match condition {
        Condition::ApiVersion(packed) => object.api_version == Some(*packed),
        Condition::MinorAtLeast(minor) => vk::api_version_minor(version) >= *minor,
        Condition::MinorBelow(minor) => vk::api_version_minor(version) < *minor,
        Condition::HasPatch => vk::api_version_patch(version) != 0,
        Condition::NoApplicationInfo => object.api_version.is_none(),
        Condition::Enabled(name) => object.extensions.contains(name),
        Condition::Disabled(name) => !object.extensions.contains(name),
        Condition::Maintenance5 => object.maintenance5,
        Condition::EnabledElsewhere(name) => alive.iter().any(|(&key, other)| {
            key != handle && other.is_device == object.is_device && other.extensions.contains(name)
        }),
    }
}

unsafe fn strings(names: *const *const c_char, count: u32) -> impl Iterator<Item = String> {
    (0..count as usize).map(move |index| {
        unsafe { CStr::from_ptr(*names.add(index)) }
            .to_string_lossy()
            .into_owned()
    })
}

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: &mut vk::Instance,
) -> vk::Result {
    unsafe {
        let api_version = info
            .p_application_info
            .as_ref()
            .map(|application| application.api_version);
        if PLANT.presents == Some(0) && vk::api_version_minor(api_version.unwrap_or(0)) > 0 {
            return vk::Result::ERROR_INCOMPATIBLE_DRIVER;
        }
        let result = real::<vk::PFN_vkCreateInstance>("vkCreateInstance")(info, allocator, out);
        let extensions = strings(
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
        )
        .collect();
        if result == vk::Result::SUCCESS {
            ALIVE.lock().unwrap().insert(
                out.as_raw(),
                Object {
                    api_version,
                    extensions,
                    ..Object::default()
                },
            );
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
    unsafe {
        let mut object = ALIVE
            .lock()
            .unwrap()
            .get(&CREATING_ON.lock().unwrap())
            .cloned()
            .unwrap_or_default();
        object.is_device = true;
        object.extensions.extend(strings(
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
        ));
        let mut chain =
            std::iter::successors(info.p_next.cast::<vk::BaseInStructure>().as_ref(), |link| {
                link.p_next.as_ref()
            });
        object.maintenance5 = chain.any(|link| {
            link.s_type == vk::StructureType::PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES_KHR
        });
        let queues = [(*info.p_queue_create_infos).queue_priorities(&[2.0])];
        let info = match PLANT.lie {
            Some(Lie::RefusesDevices) => return vk::Result::ERROR_INITIALIZATION_FAILED,
            Some(Lie::BadQueuePriority) => info.queue_create_infos(&queues),
            _ => *info,
        };
        let result =
            real::<vk::PFN_vkCreateDevice>("vkCreateDevice")(physical, &info, allocator, out);
        if result == vk::Result::SUCCESS {
            ALIVE.lock().unwrap().insert(out.as_raw(), object);
        }
        result
    }
}

unsafe extern "system" fn destroy_instance(
    instance: vk::Instance,
    allocator: *const vk::AllocationCallbacks,
) {
    ALIVE.lock().unwrap().remove(&instance.as_raw());
    unsafe { real::<vk::PFN_vkDestroyInstance>("vkDestroyInstance")(instance, allocator) }
}

unsafe extern "system" fn destroy_device(
    device: vk::Device,
    allocator: *const vk::AllocationCallbacks,
) {
    ALIVE.lock().unwrap().remove(&device.as_raw());
    unsafe { real::<vk::PFN_vkDestroyDevice>("vkDestroyDevice")(device, allocator) }
}
