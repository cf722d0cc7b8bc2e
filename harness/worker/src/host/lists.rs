//! Lists layers and extensions, from the manifests and from the driver.

use super::state::{dispatch_of, function, host};
use crate::layer_interface::c_strings;
use ash::vk;
use std::ffi::{CStr, CString, c_char};
use std::ptr::{null, null_mut};
use vkproc_suite::{Extensions, Supplies};

type Properties = *mut vk::ExtensionProperties;

/// # Safety
/// The arguments are valid for the command. The same holds for each unsafe function in this file.
unsafe fn give<T: Copy>(all: &[T], count: &mut u32, items: *mut T) -> vk::Result {
    let room = if items.is_null() {
        all.len()
    } else {
        all.len().min(*count as usize)
    };
    *count = room as u32;
    if !items.is_null() {
        // SAFETY: the caller has that much room.
        unsafe { items.copy_from(all.as_ptr(), room) };
    }
    if room < all.len() {
        vk::Result::INCOMPLETE
    } else {
        vk::Result::SUCCESS
    }
}

pub(super) unsafe extern "system" fn instance_layers(
    count: &mut u32,
    items: *mut vk::LayerProperties,
) -> vk::Result {
    let all = host().layers.iter().filter_map(|(layer, _)| {
        let properties = vk::LayerProperties::default().spec_version(layer.version.packed());
        properties
            .layer_name(&CString::new(&*layer.library.name).ok()?)
            .ok()
    });
    // SAFETY: the caller vouches for the arguments.
    unsafe { give(&Vec::from_iter(all), count, items) }
}

pub(super) unsafe extern "system" fn device_layers(
    _: usize,
    count: &mut u32,
    items: *mut vk::LayerProperties,
) -> vk::Result {
    // SAFETY: the caller vouches for the arguments.
    unsafe { instance_layers(count, items) }
}

unsafe fn of_manifest(
    layer: *const c_char,
    kind: fn(&Supplies) -> &Extensions,
    count: &mut u32,
    items: Properties,
) -> vk::Result {
    // SAFETY: the caller vouches for the name.
    let name = unsafe { CStr::from_ptr(layer) }.to_string_lossy();
    let Some((layer, _)) = host()
        .layers
        .iter()
        .find(|(layer, _)| layer.library.name == name)
    else {
        return vk::Result::ERROR_LAYER_NOT_PRESENT;
    };
    let all = kind(&layer.supplies)
        .iter()
        .filter_map(|(name, &revision)| {
            let properties = vk::ExtensionProperties::default().spec_version(revision);
            properties.extension_name(&CString::new(&**name).ok()?).ok()
        });
    // SAFETY: the caller vouches for the arguments.
    unsafe { give(&Vec::from_iter(all), count, items) }
}

/// Whether the argument names a layer. A loader takes an empty name for none.
unsafe fn names_layer(layer: *const c_char) -> bool {
    // SAFETY: the name is null or a C string.
    unsafe { layer.as_ref() }.is_some_and(|&first| first != 0)
}

pub(super) unsafe extern "system" fn instance_extensions(
    layer: *const c_char,
    count: &mut u32,
    items: Properties,
) -> vk::Result {
    // SAFETY: the caller vouches for the arguments, and the type is the command's.
    unsafe {
        if names_layer(layer) {
            return of_manifest(layer, |supplies| &supplies.instance, count, items);
        }
        function::<vk::PFN_vkEnumerateInstanceExtensionProperties>(
            host().driver,
            0,
            c"vkEnumerateInstanceExtensionProperties",
        )
        .map_or(vk::Result::ERROR_INCOMPATIBLE_DRIVER, |list| {
            list(null(), count, items)
        })
    }
}

pub(super) unsafe extern "system" fn device_extensions(
    physical: usize,
    layer: *const c_char,
    count: &mut u32,
    items: Properties,
) -> vk::Result {
    type List = unsafe extern "system" fn(usize, *const c_char, &mut u32, Properties) -> vk::Result;
    // SAFETY: the caller vouches for the arguments, and the type is the command's.
    unsafe {
        if names_layer(layer) {
            return of_manifest(layer, |supplies| &supplies.device, count, items);
        }
        function::<List>(
            host().driver,
            dispatch_of(physical).of_driver,
            c"vkEnumerateDeviceExtensionProperties",
        )
        .map_or(vk::Result::ERROR_INITIALIZATION_FAILED, |list| {
            list(physical, null(), count, items)
        })
    }
}

/// The enabled extensions that the driver lists. The others are a layer's, and never reach a driver.
pub(super) unsafe fn known_to_driver(
    enabled: *const *const c_char,
    enabled_count: u32,
    list: impl Fn(&mut u32, Properties) -> vk::Result,
) -> Vec<*const c_char> {
    let mut count = 0;
    let _ = list(&mut count, null_mut());
    let mut listed = vec![vk::ExtensionProperties::default(); count as usize];
    let _ = list(&mut count, listed.as_mut_ptr());
    let listed = std::collections::HashSet::<&CStr>::from_iter(
        listed
            .iter()
            .filter_map(|extension| extension.extension_name_as_c_str().ok()),
    );
    // SAFETY: the caller vouches for that many C strings.
    let names = unsafe { c_strings(enabled, enabled_count) };
    names
        .filter(|name| listed.contains(name))
        .map(CStr::as_ptr)
        .collect()
}

/// Lists no tools, as a loader does for a driver that lacks the command.
pub(super) extern "system" fn no_tools(_: usize, count: &mut u32, _: usize) -> vk::Result {
    *count = 0;
    vk::Result::SUCCESS
}
