//! A driver that offers every extension and only records what arrives. It works just enough for a
//! loader to give out one object of each dispatchable kind.

use super::function::erased;
use super::stubs::{note_arrival, stub};
use ash::vk::{self, Handle};
use std::ffi::{CStr, CString, c_char, c_void};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use vkproc_registry::{ExtensionKind, Level, Registry};

use vkproc_suite::{ICD_LOADER_MAGIC, NEWEST_INTERFACE};

static WAS_FOUND: std::sync::Once = std::sync::Once::new();

pub(super) fn was_found() -> bool {
    WAS_FOUND.is_completed()
}

const KINDS: [&str; 5] = [
    "VkInstance",
    "VkPhysicalDevice",
    "VkDevice",
    "VkQueue",
    "VkCommandBuffer",
];
static OBJECTS: [AtomicUsize; 5] = [const { AtomicUsize::new(0) }; 5];

/// The driver's own handle of this type.
pub(super) fn handle_of(type_name: &str) -> Option<u64> {
    Some(OBJECTS[KINDS.iter().position(|kind| *kind == type_name)?].as_ptr() as u64)
}

/// An object begins with the magic value until the loader puts its table there.
fn hand_out(kind: usize, is_new: bool) -> usize {
    if is_new || OBJECTS[kind].load(Relaxed) == 0 {
        OBJECTS[kind].store(ICD_LOADER_MAGIC as usize, Relaxed);
    }
    OBJECTS[kind].as_ptr() as usize
}

pub(super) unsafe extern "system" fn get_instance_proc_addr(
    _: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string.
    let name = unsafe { CStr::from_ptr(name) }.to_str().ok()?;
    erased(
        match Registry::builtin()
            .command(name)
            .map_or(name, |command| command.canonical_name())
        {
            "vk_icdNegotiateLoaderICDInterfaceVersion" => negotiate as _,
            "vk_icdGetPhysicalDeviceProcAddr" => get_physical_device_proc_addr as _,
            "vkGetDeviceProcAddr" => get_device_proc_addr as _,
            "vkEnumerateInstanceVersion" => instance_version as _,
            "vkEnumerateInstanceExtensionProperties" => instance_extensions as _,
            "vkCreateInstance" => create_instance as _,
            "vkEnumeratePhysicalDevices" => physical_devices as _,
            "vkGetPhysicalDeviceProperties" => properties as _,
            "vkGetPhysicalDeviceProperties2" => properties2 as _,
            "vkGetPhysicalDeviceQueueFamilyProperties" => queue_families as _,
            "vkEnumerateDeviceExtensionProperties" => device_extensions as _,
            "vkCreateHeadlessSurfaceEXT" => create_surface as _,
            "vkCreateDevice" => create_device as _,
            "vkGetDeviceQueue" => get_queue as _,
            "vkGetDeviceQueue2" => get_queue2 as _,
            "vkCreateCommandPool" => create_pool as _,
            "vkAllocateCommandBuffers" => allocate_buffers as _,
            _ => return stub(name),
        },
    )
}

/// # Safety
/// The name is a C string.
unsafe fn of_level(level: Level, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the name.
    unsafe {
        Registry::builtin()
            .command(CStr::from_ptr(name).to_str().ok()?)
            .filter(|command| command.level == level)?;
        get_instance_proc_addr(vk::Instance::null(), name)
    }
}

unsafe extern "system" fn get_physical_device_proc_addr(
    _: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string.
    unsafe { of_level(Level::PhysicalDevice, name) }
}

unsafe extern "system" fn get_device_proc_addr(
    _: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string.
    unsafe { of_level(Level::Device, name) }
}

extern "system" fn negotiate(version: &mut u32) -> vk::Result {
    WAS_FOUND.call_once(|| {});
    *version = NEWEST_INTERFACE.min(*version);
    vk::Result::SUCCESS
}

extern "system" fn instance_version(version: &mut u32) -> vk::Result {
    *version = Registry::builtin().header().packed();
    vk::Result::SUCCESS
}

/// # Safety
/// `items` is null, or has room for `count`.
unsafe fn list<T: Copy>(all: &[T], count: &mut u32, items: *mut T) -> vk::Result {
    let given = if items.is_null() {
        all.len()
    } else {
        all.len().min(*count as usize)
    };
    if !items.is_null() {
        // SAFETY: the caller vouches for the room.
        unsafe { items.copy_from(all.as_ptr(), given) };
    }
    *count = given as u32;
    if given < all.len() {
        vk::Result::INCOMPLETE
    } else {
        vk::Result::SUCCESS
    }
}

fn extensions(kind: ExtensionKind) -> Vec<vk::ExtensionProperties> {
    let of_kind = Registry::builtin()
        .extensions()
        .iter()
        .filter(|extension| extension.kind == kind);
    of_kind
        .filter_map(|extension| {
            vk::ExtensionProperties::default()
                .spec_version(extension.revision)
                .extension_name(&CString::new(extension.name.as_str()).ok()?)
                .ok()
        })
        .collect()
}

unsafe extern "system" fn instance_extensions(
    _: *const c_char,
    count: &mut u32,
    items: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the loader sizes the array.
    unsafe { list(&extensions(ExtensionKind::Instance), count, items) }
}

unsafe extern "system" fn device_extensions(
    physical: usize,
    _: *const c_char,
    count: &mut u32,
    items: *mut vk::ExtensionProperties,
) -> vk::Result {
    note_arrival("vkEnumerateDeviceExtensionProperties", physical as u64);
    // SAFETY: the loader sizes the array.
    unsafe { list(&extensions(ExtensionKind::Device), count, items) }
}

unsafe extern "system" fn physical_devices(
    instance: usize,
    count: &mut u32,
    items: *mut usize,
) -> vk::Result {
    note_arrival("vkEnumeratePhysicalDevices", instance as u64);
    // SAFETY: the loader sizes the array.
    unsafe { list(&[hand_out(1, false)], count, items) }
}

unsafe extern "system" fn queue_families(
    physical: usize,
    count: &mut u32,
    items: *mut vk::QueueFamilyProperties,
) {
    note_arrival("vkGetPhysicalDeviceQueueFamilyProperties", physical as u64);
    let family = vk::QueueFamilyProperties::default()
        .queue_count(1)
        .queue_flags(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE);
    // SAFETY: the caller sizes the array.
    let _ = unsafe { list(&[family], count, items) };
}

fn own_properties() -> vk::PhysicalDeviceProperties {
    vk::PhysicalDeviceProperties::default().api_version(Registry::builtin().header().packed())
}

extern "system" fn properties(physical: usize, out: &mut vk::PhysicalDeviceProperties) {
    note_arrival("vkGetPhysicalDeviceProperties", physical as u64);
    *out = own_properties();
}

extern "system" fn properties2(physical: usize, out: &mut vk::PhysicalDeviceProperties2) {
    note_arrival("vkGetPhysicalDeviceProperties2", physical as u64);
    out.properties = own_properties();
}

extern "system" fn create_instance(
    _: *const c_void,
    _: *const c_void,
    out: &mut usize,
) -> vk::Result {
    note_arrival("vkCreateInstance", 0);
    *out = hand_out(0, true);
    vk::Result::SUCCESS
}

extern "system" fn create_device(
    physical: usize,
    _: *const c_void,
    _: *const c_void,
    out: &mut usize,
) -> vk::Result {
    note_arrival("vkCreateDevice", physical as u64);
    *out = hand_out(2, true);
    vk::Result::SUCCESS
}

extern "system" fn create_surface(
    _: usize,
    _: *const c_void,
    _: *const c_void,
    out: &mut vk::SurfaceKHR,
) -> vk::Result {
    *out = vk::SurfaceKHR::from_raw(1);
    vk::Result::SUCCESS
}

extern "system" fn create_pool(
    device: usize,
    _: *const c_void,
    _: *const c_void,
    out: &mut vk::CommandPool,
) -> vk::Result {
    note_arrival("vkCreateCommandPool", device as u64);
    *out = vk::CommandPool::from_raw(1);
    vk::Result::SUCCESS
}

extern "system" fn get_queue(device: usize, _: u32, _: u32, out: &mut usize) {
    note_arrival("vkGetDeviceQueue", device as u64);
    *out = hand_out(3, false);
}

extern "system" fn get_queue2(device: usize, _: *const c_void, out: &mut usize) {
    note_arrival("vkGetDeviceQueue2", device as u64);
    *out = hand_out(3, false);
}

extern "system" fn allocate_buffers(
    device: usize,
    _: *const c_void,
    out: &mut usize,
) -> vk::Result {
    note_arrival("vkAllocateCommandBuffers", device as u64);
    *out = hand_out(4, false);
    vk::Result::SUCCESS
}
