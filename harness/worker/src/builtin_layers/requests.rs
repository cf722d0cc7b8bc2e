//! Makes the requests of real, sound layers: a fixed list for the probing layer, and a recorded one for the control.

use super::chain::{Object, object};
use super::control;
use crate::function::{cast, erased};
use crate::layer_interface::LookUp;
use crate::{progress, witness};
use ash::vk::{self, Handle};
use std::ffi::{CStr, CString};
use std::sync::LazyLock;
use vkproc_registry::{Level, Registry};
use vkproc_suite::{Action, BuiltinLayer, LayerRequest, Moment, Witness};

/// The one command that such a layer intercepts, to see whether the next look-up leads back to it.
pub(super) const INTERCEPTED: &CStr = c"vkGetPhysicalDeviceFeatures";

/// The probing layer's requests. Each moment has a different device-level name, since a loader treats a name
/// differently once it was asked for.
static OF_PROBING: LazyLock<Vec<LayerRequest>> = LazyLock::new(|| {
    let names = [
        (Moment::BeforeDevice, "vkCmdDraw"),
        (Moment::AfterDevice, "vkCreateImage"),
        (Moment::Later, "vkCreateBuffer"),
    ];
    let look_ups = names.into_iter().flat_map(|(moment, name)| {
        ["vkGetPhysicalDeviceFeatures", name].map(|name| LayerRequest::LookUp(moment, name.into()))
    });
    look_ups
        .chain([LayerRequest::Device { is_on_other: true }])
        .collect()
});

pub(super) fn requests_of(layer: BuiltinLayer) -> Vec<&'static LayerRequest> {
    match layer {
        BuiltinLayer::Probing => OF_PROBING.iter().collect(),
        BuiltinLayer::Control => control::replayed().collect(),
        _ => Vec::new(),
    }
}

/// The layer's function for the command, if the layer makes requests in that command.
pub(super) fn intercepting_function(layer: BuiltinLayer, command: &str) -> vk::PFN_vkVoidFunction {
    const PROBING: usize = BuiltinLayer::Probing as usize;
    const CONTROL: usize = BuiltinLayer::Control as usize;
    let function: *const () = match (layer, command) {
        (BuiltinLayer::Probing, "vkGetPhysicalDeviceFeatures") => get_features::<PROBING> as _,
        (BuiltinLayer::Control, "vkGetPhysicalDeviceFeatures") => get_features::<CONTROL> as _,
        (BuiltinLayer::Probing, "vkDestroyDevice") => destroy_device::<PROBING> as _,
        (BuiltinLayer::Control, "vkDestroyDevice") => destroy_device::<CONTROL> as _,
        _ => return None,
    };
    erased(function).filter(|_| !requests_of(layer).is_empty())
}

unsafe extern "system" fn get_features<const LAYER: usize>(
    physical: vk::PhysicalDevice,
    features: *mut vk::PhysicalDeviceFeatures,
) {
    // SAFETY: the loader passes a live handle, and the next function is this command's.
    unsafe {
        let instance = object(BuiltinLayer::ALL[LAYER], physical.as_raw() as usize);
        if let Some(next) = instance
            .and_then(|its_instance| its_instance.next_function("vkGetPhysicalDeviceFeatures"))
        {
            cast::<vk::PFN_vkGetPhysicalDeviceFeatures>(next)(physical, features);
        }
    }
}

/// Makes the layer's later requests, and then destroys the device. This call is used since every trial makes it.
unsafe extern "system" fn destroy_device<const LAYER: usize>(
    device: vk::Device,
    allocator: *const vk::AllocationCallbacks,
) {
    let layer = BuiltinLayer::ALL[LAYER];
    // SAFETY: the loader passes a live handle, and the next function is this command's.
    unsafe {
        let Some(its_device) = object(layer, device.as_raw() as usize) else {
            return;
        };
        if let Some(instance) = &its_device.parent {
            look_up(layer, Moment::Later, instance, its_device.link[0]);
        }
        if let Some(next) = its_device.next_function("vkDestroyDevice") {
            cast::<vk::PFN_vkDestroyDevice>(next)(device, allocator);
        }
    }
}

/// Asks the next look-up for a name, and checks that the answer leads down the chain.
///
/// # Safety
/// The instance is alive, and the look-up is of its device's chain.
pub(super) unsafe fn look_up(
    layer: BuiltinLayer,
    moment: Moment,
    instance: &Object,
    of_device_chain: Option<LookUp>,
) {
    let address = |pointer: vk::PFN_vkVoidFunction| pointer.map(|function| function as usize);
    let our_function = address(intercepting_function(layer, &INTERCEPTED.to_string_lossy()));
    let names = requests_of(layer)
        .into_iter()
        .filter_map(|request| match request {
            LayerRequest::LookUp(our_function, name) if *our_function == moment => Some(name),
            _ => None,
        });
    for (name, next) in
        names.flat_map(|name| [instance.link[0], of_device_chain].map(|next| (name, next)))
    {
        let (Some(next), Ok(text)) = (next, CString::new(name.as_str())) else {
            continue;
        };
        // SAFETY: the caller vouches for both.
        let ask = |name: &CStr| address(unsafe { next(instance.handle, name.as_ptr()) });
        progress::within_another(Action::AskNext, &text, || _ = ask(&text));
        // A loader answers all these from one table, so the one that this layer intercepts shows what becomes of any.
        let is_of_instance = Registry::builtin()
            .command(name)
            .is_some_and(|command| command.level != Level::Device);
        if is_of_instance && ask(INTERCEPTED) == our_function {
            witness::note(Witness::LedBackToLayer {
                command: INTERCEPTED.to_string_lossy().into(),
            });
        }
    }
}

/// Creates each device that the layer wants for itself, calls it, and destroys it. The reference driver checks whose it
/// is.
///
/// # Safety
/// The instance and its physical device are alive, and `layers_look_up` is the layer's instance look-up. The same holds
/// for the next function.
pub(super) unsafe fn use_helper_devices(
    layer: BuiltinLayer,
    instance: &Object,
    physical: vk::PhysicalDevice,
    layers_look_up: LookUp,
) {
    for request in requests_of(layer) {
        // SAFETY: the caller vouches for all three.
        unsafe {
            let chosen = match request {
                LayerRequest::Device { is_on_other: true } => {
                    other_physical_device(instance, physical)
                }
                LayerRequest::Device { is_on_other: false } => Some(physical),
                _ => None,
            };
            chosen.and_then(|chosen| use_helper_device(instance, chosen, layers_look_up));
        }
    }
}

unsafe fn other_physical_device(
    instance: &Object,
    physical: vk::PhysicalDevice,
) -> Option<vk::PhysicalDevice> {
    let (mut all, mut count) = ([vk::PhysicalDevice::null(); 8], 8);
    let list = instance.next_function("vkEnumeratePhysicalDevices")?;
    let handle = vk::Instance::from_raw(instance.handle as u64);
    // SAFETY: the type is the command's, and the array has that room.
    let _ = unsafe {
        cast::<vk::PFN_vkEnumeratePhysicalDevices>(list)(handle, &mut count, all.as_mut_ptr())
    };
    all.into_iter()
        .find(|&other| other != physical && !other.is_null())
}

unsafe fn use_helper_device(
    instance: &Object,
    physical: vk::PhysicalDevice,
    layers_look_up: LookUp,
) -> Option<()> {
    let (create, destroy) = instance.helper?;
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    let (physical, mut device, mut next) = (physical.as_raw() as usize, 0, None);
    // SAFETY: the types are the commands', and the interface says how its two functions are called.
    unsafe {
        create(
            instance.handle,
            physical,
            &info,
            0,
            &mut device,
            layers_look_up,
            &mut next,
        )
        .result()
        .ok()?;
        let wait = cast::<vk::PFN_vkDeviceWaitIdle>(next?(device, c"vkDeviceWaitIdle".as_ptr())?);
        let _ = wait(vk::Device::from_raw(device as u64));
        destroy(device, 0, next?(device, c"vkDestroyDevice".as_ptr()));
    }
    Some(())
}
