//! The functions that a loader calls in each of our layers. `LAYER` is a `BuiltinLayer` as a number.

use super::chain::{Object, helper_functions, object, remember, take_link, with_terminator};
use super::{checking, control, enabling, recording, requests, wrapping};
use crate::function::{cast, erased};
use crate::layer_interface::{LAYER_INTERFACE, Negotiation, c_strings};
use crate::witness;
use ash::vk::{self, Handle};
use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use vkproc_registry::{Command, Level, Registry};
use vkproc_suite::{BuiltinLayer, BuiltinLayer::*, Moment, Witness};

static HAS_NEGOTIATED: [AtomicBool; BuiltinLayer::ALL.len()] =
    [const { AtomicBool::new(false) }; _];

/// The names of the built-in layers that the loader has loaded.
pub(crate) fn negotiated() -> Vec<String> {
    let all = BuiltinLayer::ALL
        .into_iter()
        .filter(|&layer| HAS_NEGOTIATED[layer as usize].load(Relaxed));
    all.map(|layer| layer.name().into()).collect()
}

/// The function at which a loader enters the layer of this name.
pub(crate) fn negotiation_of(name: &str) -> vk::PFN_vkVoidFunction {
    erased(match BuiltinLayer::named(name)? {
        Control => negotiate::<{ Control as usize }> as _,
        Probing => negotiate::<{ Probing as usize }> as _,
        Recording => negotiate::<{ Recording as usize }> as _,
        Wrapping => negotiate::<{ Wrapping as usize }> as _,
        Top => negotiate::<{ Top as usize }> as _,
        Enabling => negotiate::<{ Enabling as usize }> as _,
    })
}

extern "system" fn negotiate<const LAYER: usize>(offer: &mut Negotiation) -> vk::Result {
    HAS_NEGOTIATED[LAYER].store(true, Relaxed);
    offer.version = offer.version.min(LAYER_INTERFACE);
    offer.of_instance = Some(of_instance::<LAYER>);
    offer.of_device = Some(of_device::<LAYER>);
    offer.of_physical_device = Some(of_physical_device::<LAYER>);
    vk::Result::SUCCESS
}

/// The layer's function for the command, or else what the next look-up gives.
///
/// # Safety
/// As for a look-up. `level` limits the commands that it serves.
unsafe fn pass_on(
    layer: BuiltinLayer,
    handle: usize,
    name: *const c_char,
    level: Option<Level>,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the handle and the name.
    let (object, text) = unsafe {
        (
            object(layer, handle)?,
            CStr::from_ptr(name).to_string_lossy(),
        )
    };
    match (layer, level) {
        (Recording, Some(Level::Device)) => {
            _ = checking::check("vkGetDeviceProcAddr", "VkDevice", handle)
        }
        (Wrapping | Probing, _) if handle != object.given_out => {
            witness::note(Witness::UnknownHandle {
                command: text.clone().into(),
                handle: if level == Some(Level::Device) {
                    "VkDevice"
                } else {
                    "VkInstance"
                }
                .into(),
            })
        }
        _ => {}
    }
    let link = usize::from(level.is_some());
    let is_served = |command: &&Command| level.is_none_or(|level| command.level == level);
    let Some(command) = Registry::builtin().command(&text).filter(is_served) else {
        // SAFETY: the link came with this object.
        return unsafe { object.link[link]?(object.handle, name) };
    };
    if layer == Control
        && let Some(supplied) = control::supplied(&object, command, level)
    {
        return Some(supplied);
    }
    let intercepting_function = match layer {
        Recording => checking::checking_function(command),
        Wrapping => wrapping::unwrapping_function(command),
        Control | Probing | Top | Enabling => requests::intercepting_function(layer, &command.name),
    };
    // An old loader's next look-up leads up once the instance is made, so a layer with its own function asks only once.
    let known = object
        .answer_for(&command.name)
        .filter(|_| intercepting_function.is_some() && level != Some(Level::PhysicalDevice));
    // SAFETY: the caller vouches for the object.
    let next = known.unwrap_or_else(|| unsafe { object.ask_next(link, command) })?;
    intercepting_function.or(Some(next))
}

unsafe extern "system" fn of_instance<const LAYER: usize>(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let layer = BuiltinLayer::ALL[LAYER];
    // SAFETY: the loader, or the layer above, passes a C string and a null or live instance.
    unsafe {
        let text = &*CStr::from_ptr(name).to_string_lossy();
        if let (Recording, Some(command)) = (layer, Registry::builtin().command(text)) {
            recording::look_up(instance, command);
        }
        match text {
            "vkGetInstanceProcAddr" => erased(of_instance::<LAYER> as _),
            "vkGetDeviceProcAddr" => erased(of_device::<LAYER> as _),
            "vk_layerGetPhysicalDeviceProcAddr" => erased(of_physical_device::<LAYER> as _),
            "vkCreateInstance" => erased(create_instance::<LAYER> as _),
            "vkCreateDevice" => erased(create_device::<LAYER> as _),
            _ => pass_on(layer, instance, name, None),
        }
    }
}

unsafe extern "system" fn of_physical_device<const LAYER: usize>(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string and a live instance.
    unsafe {
        pass_on(
            BuiltinLayer::ALL[LAYER],
            instance,
            name,
            Some(Level::PhysicalDevice),
        )
    }
}

unsafe extern "system" fn of_device<const LAYER: usize>(
    device: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string and a live device.
    unsafe {
        match CStr::from_ptr(name).to_bytes() {
            b"vkGetDeviceProcAddr" => erased(of_device::<LAYER> as _),
            _ => pass_on(BuiltinLayer::ALL[LAYER], device, name, Some(Level::Device)),
        }
    }
}

/// # Safety
/// The array holds the given number of C strings.
unsafe fn enabled_extensions(
    layer: BuiltinLayer,
    names: *const *const c_char,
    count: u32,
) -> Vec<String> {
    // SAFETY: the caller vouches for the names.
    let all = Vec::from_iter(
        unsafe { c_strings(names, count) }.map(|name| name.to_string_lossy().into()),
    );
    if layer == Recording {
        witness::note(Witness::Enabled(all.clone()));
    }
    all
}

unsafe extern "system" fn create_instance<const LAYER: usize>(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: *mut vk::Instance,
) -> vk::Result {
    let layer = BuiltinLayer::ALL[LAYER];
    // SAFETY: the loader passes valid arguments, and the type is the command's.
    unsafe {
        let link = take_link(info.p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO);
        let enabled = enabled_extensions(
            layer,
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
        );
        let Some(create) = link[0].and_then(|next| next(0, c"vkCreateInstance".as_ptr())) else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
        let extensions = enabling::with_extension(
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
            enabling::INSTANCE_EXTENSION,
        );
        let changed = info
            .application_info(&application)
            .enabled_extension_names(&extensions);
        let result = cast::<vk::PFN_vkCreateInstance>(create)(
            if layer == Enabling { &changed } else { info },
            allocator,
            out,
        );
        if result != vk::Result::SUCCESS {
            return result;
        }
        let handle = (*out).as_raw() as usize;
        let link = with_terminator(link, handle);
        let given_out = if layer == Wrapping {
            wrapping::wrapper_of(handle)
        } else {
            handle
        };
        *out = vk::Instance::from_raw(given_out as u64);
        let instance = remember(
            layer,
            Object {
                handle,
                given_out,
                link,
                enabled,
                helper: helper_functions(info.p_next),
                ..Object::default()
            },
        );
        if layer == Recording {
            checking::note_creation("VkInstance", handle);
            recording::ask_early(&instance);
        }
        if layer == Enabling {
            enabling::ask_early(&instance);
        }
        requests::look_up(layer, Moment::AfterInstance, &instance, None);
        result
    }
}

unsafe extern "system" fn create_device<const LAYER: usize>(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: *mut vk::Device,
) -> vk::Result {
    let (layer, raw) = (BuiltinLayer::ALL[LAYER], physical.as_raw() as usize);
    if layer == Recording {
        recording::creation(raw);
        if checking::check("vkCreateDevice", "VkPhysicalDevice", raw).is_none() {
            return vk::Result::ERROR_UNKNOWN;
        }
    }
    // SAFETY: the loader passes valid arguments, and the type is the command's.
    unsafe {
        let link = take_link(info.p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
        let enabled = enabled_extensions(
            layer,
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
        );
        let instance = object(layer, raw);
        let create = instance
            .as_ref()
            .and_then(|instance| link[0]?(instance.handle, c"vkCreateDevice".as_ptr()));
        let Some((instance, create)) = instance.zip(create) else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        requests::look_up(layer, Moment::BeforeDevice, &instance, link[0]);
        let inner = (layer == Wrapping)
            .then(|| wrapping::unwrapped("vkCreateDevice", "VkPhysicalDevice", raw))
            .flatten();
        let physical = inner.map_or(physical, |inner| vk::PhysicalDevice::from_raw(inner as u64));
        let extensions = enabling::with_extension(
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
            enabling::DEVICE_EXTENSION,
        );
        let changed = info.enabled_extension_names(&extensions);
        let result = cast::<vk::PFN_vkCreateDevice>(create)(
            physical,
            if layer == Enabling { &changed } else { info },
            allocator,
            out,
        );
        if result != vk::Result::SUCCESS {
            return result;
        }
        let handle = (*out).as_raw() as usize;
        let given_out = if layer == Wrapping {
            wrapping::wrapper_of(handle)
        } else {
            handle
        };
        *out = vk::Device::from_raw(given_out as u64);
        let device = remember(
            layer,
            Object {
                handle,
                given_out,
                link,
                enabled: [instance.enabled.clone(), enabled].concat(),
                parent: Some(instance.clone()),
                ..Object::default()
            },
        );
        if layer == Recording {
            checking::note_creation("VkDevice", handle);
            // Real layers fill their tables here, before the loader has finished the device.
            Registry::builtin()
                .command("vkDeviceWaitIdle")
                .and_then(|command| device.ask_next(1, command));
        }
        if layer == Enabling {
            enabling::check(&device, physical);
        }
        requests::look_up(layer, Moment::AfterDevice, &instance, link[0]);
        requests::use_helper_devices(layer, &instance, physical, of_instance::<LAYER>);
        result
    }
}
