//! Wrappers for creating and destroying instances and devices.

use crate::plant::{Condition, Flaw, Lie, PLANT};
use crate::state::{
    ALIVE, CREATING_ON, CREATING_THREAD, Object, born, destroyed, planted_failure, real,
    strikes_creation,
};
use ash::vk::{self, Handle};
use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{thread, time::Duration};

static HAS_REFUSED: AtomicBool = AtomicBool::new(false);

unsafe fn strings(names: *const *const c_char, count: u32) -> impl Iterator<Item = String> {
    (0..count as usize).map(move |index| {
        unsafe { CStr::from_ptr(*names.add(index)) }
            .to_string_lossy()
            .into_owned()
    })
}

pub(crate) unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: &mut vk::Instance,
) -> vk::Result {
    unsafe {
        let api_version = info
            .p_application_info
            .as_ref()
            .map(|application| application.api_version);
        let minor = vk::api_version_minor(api_version.unwrap_or(0));
        if (PLANT.presents == Some(0) && minor > 0)
            || (PLANT.flaw == Some(Flaw::RefusesNewVersions) && minor > 3)
        {
            return vk::Result::ERROR_INCOMPATIBLE_DRIVER;
        }
        let object = Object {
            has_layer: info.enabled_layer_count > 0
                || std::env::var("VK_INSTANCE_LAYERS").is_ok_and(|list| !list.is_empty()),
            api_version,
            extensions: strings(
                info.pp_enabled_extension_names,
                info.enabled_extension_count,
            )
            .collect(),
            ..Object::default()
        };
        if PLANT.flaw == Some(Flaw::ForksAChildThatDies) && strikes_creation(&object) {
            crate::effects::fork_a_child_that_dies();
        }
        if let Some(result) = planted_failure("vkCreateInstance", &object) {
            return result;
        }
        let result = real::<vk::PFN_vkCreateInstance>("vkCreateInstance")(info, allocator, out);
        if result == vk::Result::SUCCESS {
            if PLANT.flaw == Some(Flaw::NoLoaderMagic) {
                *(out.as_raw() as *mut usize) = 0;
            }
            born(out.as_raw(), object);
        }
        result
    }
}

pub(crate) unsafe extern "system" fn create_device(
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
        object.has_device_extension = info.enabled_extension_count > 0;
        if let Some(death) = PLANT.dies_creating.filter(|_| strikes_creation(&object)) {
            crate::effects::die(death);
        }
        if let Some(result) = planted_failure("vkCreateDevice", &object) {
            HAS_REFUSED.store(true, Relaxed);
            return result;
        }
        let is_on = |name: &String| match name.as_str() {
            "*" => info.enabled_extension_count > 0,
            "maintenance5" => object.maintenance5,
            _ => object.extensions.contains(name),
        };
        if !PLANT.refuses.is_empty() && PLANT.refuses.iter().all(is_on) {
            return match PLANT.refuses[0].as_str() {
                "maintenance5" => vk::Result::ERROR_FEATURE_NOT_PRESENT,
                _ => vk::Result::ERROR_EXTENSION_NOT_PRESENT,
            };
        }
        if PLANT.when.contains(&Condition::WhileCreating)
            && object
                .birth
                .is_some_and(|(_, id)| id != thread::current().id())
        {
            // The window is wide, so that a test of the race does not depend on luck.
            *CREATING_THREAD.lock().unwrap() = Some(thread::current().id());
            thread::sleep(Duration::from_millis(150));
            *CREATING_THREAD.lock().unwrap() = None;
        }
        let queues = [(*info.p_queue_create_infos).queue_priorities(&[2.0])];
        let info = match PLANT.lie {
            Some(Lie::BadQueuePriority) => info.queue_create_infos(&queues),
            _ => *info,
        };
        let result =
            real::<vk::PFN_vkCreateDevice>("vkCreateDevice")(physical, &info, allocator, out);
        if result == vk::Result::SUCCESS {
            born(out.as_raw(), object);
        }
        result
    }
}

pub(crate) unsafe extern "system" fn destroy_instance(
    instance: vk::Instance,
    allocator: *const vk::AllocationCallbacks,
) {
    if PLANT.flaw == Some(Flaw::DiesAfterARefusal) && HAS_REFUSED.load(Relaxed) {
        std::process::abort();
    }
    destroyed(instance.as_raw());
    unsafe { real::<vk::PFN_vkDestroyInstance>("vkDestroyInstance")(instance, allocator) }
}

pub(crate) unsafe extern "system" fn destroy_device(
    device: vk::Device,
    allocator: *const vk::AllocationCallbacks,
) {
    destroyed(device.as_raw());
    unsafe { real::<vk::PFN_vkDestroyDevice>("vkDestroyDevice")(device, allocator) }
}
