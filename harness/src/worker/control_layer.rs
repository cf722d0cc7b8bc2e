//! A sound layer that passes everything on: the control for "it is gone without the layer".
//!
//! It also brings the extensions of the layers that it replaces, with commands that do nothing.

use super::function::{cast, erased};
use super::layer_library::{LAYER_INTERFACE, LookUp, Negotiation};
use super::stubs::stub;
use ash::vk::{self, Handle};
use std::collections::BTreeMap;
use std::ffi::{CStr, c_char, c_void};
use std::sync::{Mutex, MutexGuard, OnceLock};
use vkproc_registry::{Level, Registry};
use vkproc_suite::Supplies;

static SUPPLIES: OnceLock<Supplies> = OnceLock::new();
/// By the loader's dispatch table, which an object shares with its children.
static OBJECTS: Mutex<BTreeMap<usize, Object>> = Mutex::new(BTreeMap::new());

#[derive(Clone)]
struct Object {
    handle: usize,
    link: [Option<LookUp>; 2],
    enabled: Vec<String>,
}

/// The start of `VkLayerInstanceCreateInfo` and `VkLayerDeviceCreateInfo`.
#[repr(C)]
struct ChainInfo {
    tag: vk::StructureType,
    next: *mut ChainInfo,
    function: u32,
    link: *mut Link,
}

#[repr(C)]
struct Link {
    next: *mut Link,
    /// The next look-up of the instance, then that of a physical device or of the device.
    look_ups: [Option<LookUp>; 2],
}

pub(super) fn supply(supplies: Supplies) {
    SUPPLIES.get_or_init(|| supplies);
    // Nothing in the program calls it, so it must be kept from being dropped.
    std::hint::black_box(vkproc_negotiate_control as *const ());
}

#[unsafe(no_mangle)]
extern "system" fn vkproc_negotiate_control(offer: &mut Negotiation) -> vk::Result {
    offer.version = offer.version.min(LAYER_INTERFACE);
    offer.of_instance = Some(of_instance);
    offer.of_device = Some(of_device);
    offer.of_physical_device = Some(of_physical_device);
    vk::Result::SUCCESS
}

fn objects() -> MutexGuard<'static, BTreeMap<usize, Object>> {
    OBJECTS
        .lock()
        .unwrap_or_else(|poisoned| poisoned.into_inner())
}

/// # Safety
/// The handle is null, or dispatchable and alive.
unsafe fn table_of(handle: usize) -> usize {
    // SAFETY: the loader keeps its table in an object's first word.
    unsafe { (handle as *const usize).as_ref() }
        .copied()
        .unwrap_or(0)
}

/// Our own function for a supplied command, or else what the next in the chain gives.
///
/// # Safety
/// As for a look-up. `next` picks one of the object's link.
unsafe fn pass_on(
    handle: usize,
    name: *const c_char,
    next: usize,
    serves: fn(Level) -> bool,
    counts_available: bool,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the handle and the name.
    let (object, text) = unsafe {
        (
            objects().get(&table_of(handle))?.clone(),
            CStr::from_ptr(name).to_string_lossy(),
        )
    };
    let (registry, supplies) = (Registry::builtin(), SUPPLIES.get()?);
    let is_supplied = |name: &String| match supplies.device.contains_key(name) {
        true => counts_available || object.enabled.contains(name),
        false => supplies.instance.contains_key(name) && object.enabled.contains(name),
    };
    let command = registry
        .command(&text)
        .filter(|command| serves(command.level));
    if command
        .iter()
        .flat_map(|command| &command.providers)
        .any(|provider| is_supplied(&registry.extensions()[provider.extension].name))
    {
        return stub(&text);
    }
    // SAFETY: the link came with this object.
    unsafe { object.link[next]?(handle, name) }
}

unsafe extern "system" fn of_instance(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string, and a null or live instance.
    unsafe {
        match CStr::from_ptr(name).to_bytes() {
            b"vkGetInstanceProcAddr" => erased(of_instance as _),
            b"vkGetDeviceProcAddr" => erased(of_device as _),
            b"vk_layerGetPhysicalDeviceProcAddr" => erased(of_physical_device as _),
            b"vkCreateInstance" => erased(create_instance as _),
            b"vkCreateDevice" => erased(create_device as _),
            _ => pass_on(instance, name, 0, |_| true, true),
        }
    }
}

unsafe extern "system" fn of_physical_device(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string and a live instance.
    unsafe {
        pass_on(
            instance,
            name,
            1,
            |level| level == Level::PhysicalDevice,
            true,
        )
    }
}

unsafe extern "system" fn of_device(device: usize, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string and a live device.
    unsafe {
        match CStr::from_ptr(name).to_bytes() {
            b"vkGetDeviceProcAddr" => erased(of_device as _),
            _ => pass_on(device, name, 1, |level| level == Level::Device, false),
        }
    }
}

/// Takes this layer's link off the chain.
///
/// # Safety
/// The chain is one that a loader made for its layers.
unsafe fn take_link(chain: *const c_void, tag: vk::StructureType) -> [Option<LookUp>; 2] {
    const LINK_INFO: u32 = 0;
    let mut info = chain.cast::<ChainInfo>().cast_mut();
    // SAFETY: such a chain has a link for each layer, which that layer is to advance.
    unsafe {
        while (*info).tag != tag || (*info).function != LINK_INFO {
            info = (*info).next;
        }
        let link = &*(*info).link;
        (*info).link = link.next;
        link.look_ups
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

/// # Safety
/// The handle is dispatchable and alive.
unsafe fn remember(handle: impl Handle, link: [Option<LookUp>; 2], enabled: Vec<String>) {
    let handle = handle.as_raw() as usize;
    // SAFETY: the caller vouches for the handle.
    let table = unsafe { table_of(handle) };
    objects().insert(
        table,
        Object {
            handle,
            link,
            enabled,
        },
    );
}

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: *mut vk::Instance,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments, and the type is the command's.
    unsafe {
        let link = take_link(info.p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO);
        let Some(create) = link[0].and_then(|next| next(0, c"vkCreateInstance".as_ptr())) else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        let result = cast::<vk::PFN_vkCreateInstance>(create)(info, allocator, out);
        if result == vk::Result::SUCCESS {
            let enabled = strings(
                info.pp_enabled_extension_names,
                info.enabled_extension_count,
            );
            remember(*out, link, enabled);
        }
        result
    }
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: *mut vk::Device,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments, and the type is the command's.
    unsafe {
        let link = take_link(info.p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
        let instance = objects()
            .get(&table_of(physical.as_raw() as usize))
            .cloned();
        let create = instance
            .as_ref()
            .and_then(|instance| link[0]?(instance.handle, c"vkCreateDevice".as_ptr()));
        let Some((instance, create)) = instance.zip(create) else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        let result = cast::<vk::PFN_vkCreateDevice>(create)(physical, info, allocator, out);
        if result == vk::Result::SUCCESS {
            let own = strings(
                info.pp_enabled_extension_names,
                info.enabled_extension_count,
            );
            remember(*out, link, [instance.enabled, own].concat());
        }
        result
    }
}
