//! Enables Vulkan 1.1 and swapchains for an application that did not, and checks that the loader goes by that.

use super::chain::Object;
use crate::function::cast;
use crate::layer_interface::c_strings;
use crate::{reference, witness};
use ash::vk;
use std::ffi::{CStr, c_char};
use vkproc_registry::Registry;
use vkproc_suite::Witness;

pub(super) const INSTANCE_EXTENSION: &CStr = c"VK_KHR_surface";
pub(super) const DEVICE_EXTENSION: &CStr = c"VK_KHR_swapchain";
const OF_VERSION: &str = "vkGetPhysicalDeviceProperties2";
const OF_EXTENSION: &str = "vkCreateSwapchainKHR";

/// The application's extensions, and the one that the layer adds.
///
/// # Safety
/// The array holds the given number of C strings.
pub(super) unsafe fn with_extension(
    names: *const *const c_char,
    count: u32,
    added: &CStr,
) -> Vec<*const c_char> {
    // SAFETY: the caller vouches for the names.
    let given = unsafe { c_strings(names, count) }.filter(|&name| name != added);
    given.chain([added]).map(CStr::as_ptr).collect()
}

/// Looks up what the layer needs at once, since an old loader's next look-up leads back up after vkCreateInstance.
///
/// # Safety
/// The instance was just created.
pub(super) unsafe fn ask_early(instance: &Object) {
    // SAFETY: the caller vouches for the instance.
    Registry::builtin()
        .command(OF_VERSION)
        .and_then(|command| unsafe { instance.ask_next(0, command) });
}

/// Checks that a query of Vulkan 1.1 reaches the driver, and that the device has the added extension's command.
///
/// # Safety
/// The device was just created on that physical device.
pub(super) unsafe fn check(device: &Object, physical: vk::PhysicalDevice) {
    // SAFETY: the caller vouches for the handles, and the type is the command's.
    let (of_extension, ((), received)) = unsafe {
        let query = device
            .next_function(OF_VERSION)
            .map(|next| cast::<vk::PFN_vkGetPhysicalDeviceProperties2>(next));
        let ask = || {
            query
                .into_iter()
                .for_each(|query| query(physical, &mut Default::default()))
        };
        (
            Registry::builtin()
                .command(OF_EXTENSION)
                .and_then(|command| device.ask_next(1, command)),
            reference::recording(0, ask),
        )
    };
    let has_arrived = received.iter().any(|call| call.command == OF_VERSION);
    for (command, _) in [
        (OF_VERSION, has_arrived),
        (OF_EXTENSION, of_extension.is_some()),
    ]
    .into_iter()
    .filter(|(_, works)| !works)
    {
        witness::note(Witness::ChangeIgnored {
            command: command.into(),
        });
    }
}
