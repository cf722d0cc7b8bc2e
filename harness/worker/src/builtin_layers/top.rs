//! What our top layer knows of the user's layer beneath it.

use super::chain::object;
use crate::handles::Device;
use crate::layer_interface::LookUp;
use ash::vk::Handle;
use vkproc_suite::{BuiltinLayer, Failure};

/// The handles that the user's layer gave out, which are wrappers if it wraps them, and that layer's look-ups.
pub(crate) struct BelowTop {
    pub instance: usize,
    pub device: usize,
    pub of_instance: Option<LookUp>,
    pub of_physical_device: Option<LookUp>,
    pub of_device: Option<LookUp>,
}

pub(crate) fn below_top(device: &Device) -> Result<BelowTop, Failure> {
    // SAFETY: the device is alive.
    let device = unsafe { object(BuiltinLayer::Top, device.handle().as_raw() as usize) };
    let both = device.and_then(|device| Some((device.parent.clone()?, device)));
    let (instance, device) = both.ok_or_else(|| {
        Failure::builtin_part_missing(
            "the loader did not make the device through vkproc's own top layer",
        )
    })?;
    Ok(BelowTop {
        instance: instance.handle,
        device: device.handle,
        of_instance: instance.link[0],
        of_physical_device: instance.link[1],
        of_device: device.link[1],
    })
}
