//! What real, sound layers ask of the loader inside `vkCreateDevice`.

use super::chain::{Object, object};
use crate::worker::function::{cast, erased};
use crate::worker::layer_library::LookUp;
use crate::worker::{progress, reference, witness};
use ash::vk::{self, Handle};
use std::ffi::CStr;
use vkproc_suite::{Action, OwnLayer, Witness};

/// The one command that the probing layer intercepts.
pub(super) const INTERCEPTED: &CStr = c"vkGetPhysicalDeviceFeatures";
/// A loader treats a name in another way once it has been asked for, so each time has its own.
pub(super) const BEFORE_THE_CALL: &CStr = c"vkCmdDraw";
pub(super) const AFTER_THE_CALL: &CStr = c"vkCreateImage";

pub(super) unsafe extern "system" fn intercept(
    physical: vk::PhysicalDevice,
    features: *mut vk::PhysicalDeviceFeatures,
) {
    // SAFETY: the loader passes a live handle, and the remembered pointer is this command's.
    unsafe {
        let instance = object(OwnLayer::Probing as usize, physical.as_raw() as usize);
        if let Some(next) =
            instance.and_then(|instance| *instance.remembered.get(INTERCEPTED.to_str().ok()?)?)
        {
            cast::<vk::PFN_vkGetPhysicalDeviceFeatures>(next)(physical, features);
        }
    }
}

/// The next look-up may be asked for any name at any time, and must lead down.
///
/// # Safety
/// The instance is alive, and the look-up is of its device's chain.
pub(super) unsafe fn ask_next(
    instance: &Object,
    of_device_chain: Option<LookUp>,
    device_command: &CStr,
) {
    for next in [instance.link[0], of_device_chain].into_iter().flatten() {
        let ask = |name: &CStr| {
            // SAFETY: the caller vouches for both.

            unsafe { next(instance.handle, name.as_ptr()) }.map(|function| function as usize)
        };
        if ask(INTERCEPTED) == erased(intercept as _).map(|function| function as usize) {
            witness::note(Witness::OwnFunction {
                command: INTERCEPTED.to_string_lossy().into(),
            });
        }
        progress::within_another(Action::AskNext, device_command, || _ = ask(device_command));
    }
}

/// Makes a device on another physical device, calls it, and destroys it. The reference driver checks whose it is.
///
/// # Safety
/// The instance and its physical device are alive, and `own` is the layer's instance look-up.
pub(super) unsafe fn use_helper_device(
    instance: &Object,
    physical: vk::PhysicalDevice,
    own: LookUp,
) -> Option<()> {
    let (create, destroy) = instance.helper.filter(|_| reference::is_connected())?;
    let (mut all, mut count) = ([vk::PhysicalDevice::null(); 8], 8);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let (info, mut device, mut next) = (
        vk::DeviceCreateInfo::default().queue_create_infos(&queues),
        0,
        None,
    );
    // SAFETY: the types are the commands', and the interface says how its two functions are called.
    unsafe {
        let list = cast::<vk::PFN_vkEnumeratePhysicalDevices>(
            (*instance.remembered.get("vkEnumeratePhysicalDevices")?)?,
        );
        list(
            vk::Instance::from_raw(instance.handle as u64),
            &mut count,
            all.as_mut_ptr(),
        )
        .result()
        .ok()?;
        let other = all[..count as usize]
            .iter()
            .find(|&&other| other != physical)?;
        create(
            instance.handle,
            other.as_raw() as usize,
            &info,
            0,
            &mut device,
            own,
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
