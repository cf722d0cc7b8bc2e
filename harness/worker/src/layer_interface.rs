//! The structures of the loader and layer interface, which our layers read and our host writes.

use super::function::{Function, cast};
use ash::vk;
use std::ffi::{CStr, c_char, c_void};

pub(super) const LAYER_INTERFACE: u32 = 2;

/// The values of `VkLayerFunction`.
pub(super) const LINK_INFO: u32 = 0;
pub(super) const LOADER_DATA_CALLBACK: u32 = 1;
pub(super) const CREATE_DEVICE_CALLBACK: u32 = 2;

/// The type of all three look-ups of a layer.
pub(super) type LookUp = unsafe extern "system" fn(usize, *const c_char) -> vk::PFN_vkVoidFunction;

/// `VkNegotiateLayerInterface`.
#[repr(C)]
pub(super) struct Negotiation {
    tag: u32,
    next: *mut c_void,
    pub version: u32,
    pub of_instance: Option<LookUp>,
    pub of_device: Option<LookUp>,
    pub of_physical_device: Option<LookUp>,
}

/// `VkLayerInstanceCreateInfo`. `VkLayerDeviceCreateInfo` ends one pointer sooner, so no reference to a loader's may be made.
#[repr(C)]
pub(super) struct ChainInfo {
    pub tag: vk::StructureType,
    pub next: *mut ChainInfo,
    pub function: u32,
    pub content: [*mut c_void; 2],
}

/// `VkLayerInstanceLink` or `VkLayerDeviceLink`.
#[repr(C)]
pub(super) struct Link {
    pub next: *mut c_void,
    /// The next vkGetInstanceProcAddr, and then the next look-up for physical devices or for the device.
    pub look_ups: [Option<LookUp>; 2],
}

/// A layer's look-ups, found as a loader finds them.
#[derive(Clone, Copy)]
pub(super) struct EntryPoints {
    pub negotiate: Option<Function>,
    pub of_instance: LookUp,
    pub of_device: Option<LookUp>,
    pub of_physical_device: Option<LookUp>,
}

impl EntryPoints {
    /// Negotiates with a layer. `export` gives its function of a name. `None` if the layer has no
    /// vkGetInstanceProcAddr.
    pub(super) fn negotiated(export: impl Fn(&str) -> Option<Function>) -> Option<Self> {
        let mut offer = Negotiation {
            tag: 1,
            next: std::ptr::null_mut(),
            version: LAYER_INTERFACE,
            of_instance: None,
            of_device: None,
            of_physical_device: None,
        };
        let negotiate = export("vkNegotiateLoaderLayerInterfaceVersion");
        // SAFETY: the interface gives the functions these types.
        unsafe {
            if let Some(negotiate) = negotiate {
                cast::<unsafe extern "system" fn(&mut Negotiation) -> i32>(negotiate)(&mut offer);
            }
            let exported = |name| export(name).map(|function| cast::<LookUp>(function));
            Some(Self {
                negotiate,
                of_instance: offer
                    .of_instance
                    .or_else(|| exported("vkGetInstanceProcAddr"))?,
                of_device: offer.of_device.or_else(|| exported("vkGetDeviceProcAddr")),
                of_physical_device: offer.of_physical_device,
            })
        }
    }
}

/// The dispatch key of an object: the address of the loader's table. Zero for a null handle.
///
/// # Safety
/// The handle is null, or dispatchable and alive.
pub(super) unsafe fn table_of(handle: usize) -> usize {
    match handle {
        0 => 0,
        // SAFETY: the loader keeps its table in an object's first word.
        _ => unsafe { (handle as *const usize).read_unaligned() },
    }
}

/// The union of the loader's structure with this tag and this `VkLayerFunction`.
///
/// # Safety
/// The `pNext` chain is valid.
pub(super) unsafe fn find_content(
    chain: *const c_void,
    tag: vk::StructureType,
    function: u32,
) -> Option<*mut [*mut c_void; 2]> {
    let mut info = chain.cast::<ChainInfo>().cast_mut();
    // SAFETY: every structure of a chain starts with a tag and the next structure.
    unsafe {
        while !info.is_null() && ((*info).tag != tag || (*info).function != function) {
            info = (*info).next;
        }
        (!info.is_null()).then(|| &raw mut (*info).content)
    }
}

/// # Safety
/// The array holds the given number of C strings, and they outlive the iterator.
pub(super) unsafe fn c_strings<'a>(
    names: *const *const c_char,
    count: u32,
) -> impl Iterator<Item = &'a CStr> {
    // SAFETY: the caller vouches for the array.
    (0..count as usize).map(move |index| unsafe { CStr::from_ptr(*names.add(index)) })
}
