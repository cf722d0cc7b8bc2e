//! Creates an instance or a device through the layers, with the structures that a loader owes them.

use super::behaviour::{chain_end, note_breach};
use super::chain_end::{ENTRY_POINTS, FAILED, placeholder};
use super::create_info::CreateInfoCopy;
use super::state::{function, host, note_top, set_loader_data};
use crate::layer_interface::{
    CREATE_DEVICE_CALLBACK, ChainInfo, EntryPoints, LINK_INFO, LOADER_DATA_CALLBACK, Link, LookUp,
    c_strings,
};
use ash::vk::{self, Handle};
use std::ffi::{CStr, c_void};
use std::ptr::null_mut;
use vkproc_suite::{Breach, ChainEnd};

const UNKNOWN_EXTENSION: &CStr = c"VK_VKPROC_unknown_extension";
const UNKNOWN_LAYER: &CStr = c"VK_LAYER_VKPROC_unknown";

/// The layers from this place down, and then the end of the chain.
fn chain_from(place: usize) -> Vec<EntryPoints> {
    let layers = host().layers.iter().skip(place);
    layers
        .map(|(_, entry_points)| *entry_points)
        .chain([ENTRY_POINTS])
        .collect()
}

/// Calls `create` with a `pNext` chain that has the links and the callbacks in front of the caller's structures.
fn with_structures(
    tag: vk::StructureType,
    links: impl Iterator<Item = [Option<LookUp>; 2]>,
    of_caller: *const c_void,
    create: impl FnOnce(*const c_void) -> vk::Result,
) -> vk::Result {
    let mut links = Vec::from_iter(links.map(|look_ups| Link {
        next: null_mut(),
        look_ups,
    }));
    let first_link = links.iter_mut().rfold(null_mut(), |next, link| {
        link.next = next;
        std::ptr::from_mut(link).cast()
    });
    let mut contents = vec![
        (LINK_INFO, [first_link, null_mut()]),
        (LOADER_DATA_CALLBACK, [set_loader_data as _, null_mut()]),
    ];
    if tag == vk::StructureType::LOADER_INSTANCE_CREATE_INFO {
        contents.push((
            CREATE_DEVICE_CALLBACK,
            [create_device_of_layer as _, destroy_device_of_layer as _],
        ));
    }
    let mut infos = Vec::from_iter(contents.into_iter().map(|(function, content)| ChainInfo {
        tag,
        next: null_mut(),
        function,
        content,
    }));
    let first_info = infos
        .iter_mut()
        .rfold(of_caller.cast_mut().cast(), |next, info| {
            info.next = next;
            std::ptr::from_mut(info)
        });
    create(first_info.cast())
}

/// Calls the top layer's creation, and checks that it leaves the create info as it was.
fn create_through<H: Handle>(
    command: &str,
    copy: Option<CreateInfoCopy>,
    out: &mut H,
    create: impl FnOnce(&mut H) -> vk::Result,
) -> vk::Result {
    *out = H::from_raw(placeholder() as u64);
    let result = create(out);
    if let Some(part) = copy.and_then(|copy| copy.changed_part()) {
        note_breach(command, Breach::StructureChanged(part.into()));
    }
    result
}

/// # Safety
/// The arguments are valid for the command. The same holds for each unsafe function in this file.
pub(super) unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: &mut vk::Instance,
) -> vk::Result {
    let chain = chain_from(0);
    let links = (1..chain.len()).map(|next| {
        let of_physical_device = chain[next..]
            .iter()
            .find_map(|layer| layer.of_physical_device);
        [Some(chain[next].of_instance), of_physical_device]
    });
    let top = chain[0].of_instance;
    // SAFETY: the caller vouches for the arguments, and the type is the command's.
    with_structures(
        vk::StructureType::LOADER_INSTANCE_CREATE_INFO,
        links,
        info.p_next,
        |p_next| unsafe {
            let Some(create) = function::<vk::PFN_vkCreateInstance>(top, 0, c"vkCreateInstance")
            else {
                return FAILED;
            };
            let unknown =
                (chain_end() == Some(ChainEnd::HasUnknownNames)).then_some(UNKNOWN_EXTENSION);
            let extensions = Vec::from_iter(
                c_strings(
                    info.pp_enabled_extension_names,
                    info.enabled_extension_count,
                )
                .chain(unknown)
                .map(CStr::as_ptr),
            );
            let mut info =
                vk::InstanceCreateInfo { p_next, ..*info }.enabled_extension_names(&extensions);
            let info = &raw mut info;
            let copy = chain_end().map(|_| CreateInfoCopy::of_instance(info));
            let result = create_through("vkCreateInstance", copy, out, |out| {
                create(info, allocator, out)
            });
            finish(result, out, top)
        },
    )
}

/// Notes the top layer's look-up for the new instance or device. A handle that nobody wrote becomes null.
unsafe fn finish<H: Handle + Copy>(result: vk::Result, out: &mut H, top: LookUp) -> vk::Result {
    if out.as_raw() == placeholder() as u64 {
        *out = H::from_raw(0);
    }
    if result == vk::Result::SUCCESS {
        // SAFETY: the handle is null, or the one that was just created.
        unsafe { note_top(out.as_raw() as usize, top) };
    }
    result
}

/// Asks the top layer for the extensions of a layer that does not exist. It must pass that down, since only the chain
/// end knows.
unsafe fn ask_for_unknown_layer(top: LookUp, instance: usize, physical: vk::PhysicalDevice) {
    const COMMAND: &CStr = c"vkEnumerateDeviceExtensionProperties";
    // SAFETY: the caller vouches for the handles, and the type is the command's.
    let result = unsafe {
        let list = function::<vk::PFN_vkEnumerateDeviceExtensionProperties>(top, instance, COMMAND);
        list.map(|list| list(physical, UNKNOWN_LAYER.as_ptr(), &mut 0, null_mut()))
    };
    if result.is_some_and(|result| result != vk::Result::ERROR_LAYER_NOT_PRESENT) {
        note_breach(&COMMAND.to_string_lossy(), Breach::AnsweredForOtherLayer);
    }
}

/// `pfnLayerCreateDevice`: it goes through the layers beneath the `asking` one, or with `None` through all.
pub(super) unsafe extern "system" fn create_device_of_layer(
    instance: usize,
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    out: &mut vk::Device,
    asking: Option<LookUp>,
    next_look_up: Option<&mut Option<LookUp>>,
) -> vk::Result {
    let is_asking = |layer: &EntryPoints| {
        asking.is_some_and(|asking| std::ptr::fn_addr_eq(asking, layer.of_instance))
    };
    let place = chain_from(0)
        .iter()
        .position(is_asking)
        .map_or(0, |place| place + 1);
    // A layer without a device look-up has no part in a device's chain.
    let chain = Vec::from_iter(
        chain_from(place)
            .iter()
            .filter_map(|layer| Some([layer.of_instance, layer.of_device?])),
    );
    let [top_of_instance, top_of_device] = chain[0];
    if let Some(next_look_up) = next_look_up {
        *next_look_up = Some(top_of_device);
    }
    let links = chain[1..].iter().map(|look_ups| look_ups.map(Some));
    // SAFETY: the caller vouches for the arguments, and the type is the command's.
    with_structures(
        vk::StructureType::LOADER_DEVICE_CREATE_INFO,
        links,
        info.p_next,
        |p_next| unsafe {
            if chain_end() == Some(ChainEnd::HasUnknownNames) && asking.is_none() {
                ask_for_unknown_layer(
                    host()
                        .layers
                        .first()
                        .map_or(top_of_instance, |(_, layer)| layer.of_instance),
                    instance,
                    physical,
                );
            }
            let Some(create) =
                function::<vk::PFN_vkCreateDevice>(top_of_instance, instance, c"vkCreateDevice")
            else {
                return FAILED;
            };
            let mut info = vk::DeviceCreateInfo { p_next, ..*info };
            let info = &raw mut info;
            let copy = chain_end().map(|_| CreateInfoCopy::of_device(info));
            let result = create_through("vkCreateDevice", copy, out, |out| {
                create(physical, info, allocator, out)
            });
            finish(result, out, top_of_device)
        },
    )
}

/// `pfnLayerDestroyDevice`.
unsafe extern "system" fn destroy_device_of_layer(
    device: vk::Device,
    allocator: *const vk::AllocationCallbacks,
    destroy: vk::PFN_vkDestroyDevice,
) {
    // SAFETY: the caller vouches for the arguments.
    unsafe { destroy(device, allocator) }
}
