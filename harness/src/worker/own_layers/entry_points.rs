//! The functions that a loader calls in each of our layers. `LAYER` is an `OwnLayer` as a number.

use super::chain::{Object, helper_functions, object, remember, take_link};
use super::probing;
use crate::worker::function::{cast, erased};
use crate::worker::layer_library::{LAYER_INTERFACE, LookUp, Negotiation};
use crate::worker::{reference, witness};
use ash::vk::{self, Handle};
use std::collections::HashMap;
use std::ffi::{CStr, CString, c_char};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use vkproc_registry::{Level, Registry};
use vkproc_suite::{OwnLayer, Supplies, Witness};

const CONTROL: usize = OwnLayer::Control as usize;
const PROBING: usize = OwnLayer::Probing as usize;
const RECORDING: usize = OwnLayer::Recording as usize;

static SUPPLIES: OnceLock<Supplies> = OnceLock::new();

static HAS_NEGOTIATED: [AtomicBool; OwnLayer::ALL.len()] = [const { AtomicBool::new(false) }; _];

/// The names of those that the loader has loaded.
pub(crate) fn negotiated() -> Vec<String> {
    let all = OwnLayer::ALL
        .into_iter()
        .filter(|&layer| HAS_NEGOTIATED[layer as usize].load(Relaxed));
    all.map(|layer| layer.name().into()).collect()
}

pub(crate) fn supply(supplies: Supplies) {
    SUPPLIES.get_or_init(|| supplies);
}

/// The function at which a loader enters the layer of this name.
pub(crate) fn negotiation_of(name: &str) -> vk::PFN_vkVoidFunction {
    erased(match OwnLayer::named(name)? {
        OwnLayer::Control => negotiate::<CONTROL> as _,
        OwnLayer::Probing => negotiate::<PROBING> as _,
        OwnLayer::Recording => negotiate::<RECORDING> as _,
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

/// The layer's own function for the command, or else what the next in the chain gives.
///
/// # Safety
/// As for a look-up. `level` is the only one that it serves, if any.
unsafe fn pass_on(
    layer: usize,
    handle: usize,
    name: *const c_char,
    level: Option<Level>,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the handle and the name.
    let (object, text) = unsafe { (object(layer, handle)?, CStr::from_ptr(name)) };
    let (registry, supplies) = (Registry::builtin(), SUPPLIES.get()?);
    let command = text
        .to_str()
        .ok()
        .and_then(|text| registry.command(text))
        .filter(|command| level.is_none_or(|level| command.level == level));
    let is_supplied = |name: &String| match supplies.device.contains_key(name) {
        true => level != Some(Level::Device) || object.enabled.contains(name),
        false => supplies.instance.contains_key(name) && object.enabled.contains(name),
    };
    if let Some(command) = command {
        if layer == CONTROL
            && command
                .providers
                .iter()
                .any(|provider| is_supplied(&registry.extensions()[provider.extension].name))
        {
            return reference::idle_stub(&command.name);
        }
        if layer == PROBING && text == probing::INTERCEPTED {
            return erased(probing::intercept as _);
        }
        if let Some(remembered) = object
            .remembered
            .get(command.name.as_str())
            .filter(|_| layer == RECORDING && level != Some(Level::PhysicalDevice))
        {
            return *remembered;
        }
    }
    // SAFETY: the link came with this object.
    unsafe { object.link[usize::from(level.is_some())]?(handle, name) }
}

unsafe extern "system" fn of_instance<const LAYER: usize>(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader, or the layer above, passes a C string and a null or live instance.
    unsafe {
        let text = CStr::from_ptr(name).to_str().ok()?;
        let needs_instance = || {
            Registry::builtin()
                .command(text)
                .is_some_and(|command| command.level != Level::Global)
                && text != "vkGetInstanceProcAddr"
        };
        if LAYER == RECORDING && instance == 0 && needs_instance() {
            witness::note(Witness::AskedWithoutInstance {
                command: text.into(),
            });
        }
        match text {
            "vkGetInstanceProcAddr" => erased(of_instance::<LAYER> as _),
            "vkGetDeviceProcAddr" => erased(of_device::<LAYER> as _),
            "vk_layerGetPhysicalDeviceProcAddr" => erased(of_physical_device::<LAYER> as _),
            "vkCreateInstance" => erased(create_instance::<LAYER> as _),
            "vkCreateDevice" => erased(create_device::<LAYER> as _),
            _ => pass_on(LAYER, instance, name, None),
        }
    }
}

unsafe extern "system" fn of_physical_device<const LAYER: usize>(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string and a live instance.
    unsafe { pass_on(LAYER, instance, name, Some(Level::PhysicalDevice)) }
}

unsafe extern "system" fn of_device<const LAYER: usize>(
    device: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string and a live device.
    unsafe {
        match CStr::from_ptr(name).to_bytes() {
            b"vkGetDeviceProcAddr" => erased(of_device::<LAYER> as _),
            _ => pass_on(LAYER, device, name, Some(Level::Device)),
        }
    }
}

/// # Safety
/// There are that many C strings.
unsafe fn strings(names: *const *const c_char, count: u32) -> Vec<String> {
    (0..count as usize)
        .map(|index| {
            // SAFETY: the caller vouches for that.

            unsafe { CStr::from_ptr(*names.add(index)) }
                .to_string_lossy()
                .into()
        })
        .collect()
}

unsafe extern "system" fn create_instance<const LAYER: usize>(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: *mut vk::Instance,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments, and the type is the command's.
    unsafe {
        let link = take_link(info.p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO);
        let Some((next, create)) =
            link[0].and_then(|next| Some((next, next(0, c"vkCreateInstance".as_ptr())?)))
        else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        let result = cast::<vk::PFN_vkCreateInstance>(create)(info, allocator, out);
        if result == vk::Result::SUCCESS {
            let handle = (*out).as_raw() as usize;
            // The probing layer must be the first to ask the loader for its device commands.
            let is_probed = reference::is_connected();
            let core =
                Registry::builtin()
                    .commands()
                    .iter()
                    .filter(|command| match command.level {
                        Level::Global => false,
                        Level::Device => LAYER == RECORDING && !is_probed,
                        _ => LAYER != CONTROL,
                    });
            let core = core.filter(|command| command.core == Some(vkproc_registry::Version::V1_0));
            let ask =
                |name: &'static str| Some((name, next(handle, CString::new(name).ok()?.as_ptr())));
            let remembered: HashMap<_, _> = core.filter_map(|command| ask(&command.name)).collect();
            let enabled = strings(
                info.pp_enabled_extension_names,
                info.enabled_extension_count,
            );
            remember(
                LAYER,
                Object {
                    handle,
                    link,
                    enabled,
                    remembered,
                    helper: helper_functions(info.p_next),
                },
            );
        }
        result
    }
}

unsafe extern "system" fn create_device<const LAYER: usize>(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: *mut vk::Device,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments, and the type is the command's.
    unsafe {
        let link = take_link(info.p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
        let instance = object(LAYER, physical.as_raw() as usize);
        let create = instance
            .as_ref()
            .and_then(|instance| link[0]?(instance.handle, c"vkCreateDevice".as_ptr()));
        let Some((instance, create)) = instance.zip(create) else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        if LAYER == PROBING {
            probing::ask_next(&instance, link[0], probing::BEFORE_THE_CALL);
        }
        let result = cast::<vk::PFN_vkCreateDevice>(create)(physical, info, allocator, out);
        if result == vk::Result::SUCCESS {
            let enabled = [
                instance.enabled.clone(),
                strings(
                    info.pp_enabled_extension_names,
                    info.enabled_extension_count,
                ),
            ]
            .concat();
            // Real layers fill their tables here, before the loader has finished the device.
            let handle = (*out).as_raw() as usize;
            let ask = |next: LookUp| {
                (
                    "vkDeviceWaitIdle",
                    next(handle, c"vkDeviceWaitIdle".as_ptr()),
                )
            };
            let remembered = link[1]
                .filter(|_| LAYER == RECORDING)
                .map(ask)
                .into_iter()
                .collect();
            remember(
                LAYER,
                Object {
                    handle,
                    link,
                    enabled,
                    remembered,
                    helper: None,
                },
            );
            if LAYER == PROBING {
                probing::ask_next(&instance, link[0], probing::AFTER_THE_CALL);
                probing::use_helper_device(&instance, physical, of_instance::<LAYER>);
            }
        }
        result
    }
}
