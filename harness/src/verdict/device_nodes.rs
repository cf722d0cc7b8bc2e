//! A failure that is the machine's, although it looks like the driver's.

use crate::results::Results;
use anyhow::{Result, bail};

/// The extensions that NVIDIA's driver lists even if it cannot reach the kernel module that they need. Each item is a
/// part of a name.
const NEED_UVM: [&str; 6] = [
    "VK_NVX_binary_import",
    "VK_NV_cuda_kernel_launch",
    "VK_NV_optical_flow",
    "_acceleration_structure",
    "_ray_tracing",
    "_ray_query",
];

pub(crate) fn require_device_nodes(results: &Results, has_nvidia_uvm: bool) -> Result<()> {
    let refusals = results
        .findings
        .iter()
        .filter(|finding| finding.command == "vkCreateDevice" && finding.result.is_some());
    let of_nvidia = refusals
        .flat_map(|finding| &finding.configuration.device)
        .filter(|device| {
            results
                .stack
                .capabilities
                .devices
                .get(device.physical_device)
                .is_some_and(|physical| physical.driver_name == "NVIDIA")
        });
    let mut extensions = of_nvidia.flat_map(|device| &device.extensions);
    match extensions.find(|name| NEED_UVM.iter().any(|part| name.contains(part))) {
        Some(name) if !has_nvidia_uvm => bail!(
            "NVIDIA's driver cannot create a device with {name}, since /dev/nvidia-uvm is missing or closed to this user; \
             run `nvidia-modprobe -u -c 0`, or give the container the capability `compute`"
        ),
        _ => Ok(()),
    }
}
