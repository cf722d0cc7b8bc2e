//! The C statements that find a physical device and create its device.

use super::c_text::{feature_member, items, queues};
use anyhow::{Context, Result};
use vkproc_suite::{DeviceConfiguration, DeviceKey, Script, Slot};

pub(super) fn variable(slot: Slot, name: &str) -> String {
    if slot == Slot::Main {
        name.into()
    } else {
        format!("other_{name}")
    }
}

/// The statement that finds the physical device. It does not go by the device's name, which may change with an update
/// of the driver.
pub(super) fn find_device(parent: &str, key: &DeviceKey, script: &Script) -> String {
    let extensions = |key: &DeviceKey| key.extensions.as_ref().map_or(0, |all| all.len());
    let identity = |key: &DeviceKey| {
        (
            key.vendor_id,
            key.device_id,
            key.api_version,
            extensions(key),
        )
    };
    let twins_before = script
        .devices
        .iter()
        .flatten()
        .take_while(|other| *other != key)
        .filter(|other| identity(other) == identity(key));
    format!(
        "find_device({parent}, {:#x}, {:#x}, {:#x}, {}, {})",
        key.vendor_id,
        key.device_id,
        key.api_version.packed(),
        extensions(key),
        twins_before.count()
    )
}

pub(super) fn create_device(
    slot: Slot,
    parent: &str,
    device: &DeviceConfiguration,
    script: &Script,
) -> Result<String> {
    let key = script
        .devices
        .get(device.physical_device)
        .and_then(Option::as_ref);
    let key =
        key.context("the finding names a device that its stack lacks; run the suite again")?;
    let features = device
        .features
        .iter()
        .filter_map(feature_member)
        .map(|(tag, member)| format!("{tag}, {member}, "));
    let physical = variable(slot, "physical_device");
    Ok(format!(
        "from_groups = {}, {physical} = {};\n    {} = create_device({parent}, {physical}, {}, (const int[]){{{}0}},\n        (const char *[]){{{}}});",
        device.from_group,
        find_device(parent, key, script),
        variable(slot, "device"),
        queues(device),
        features.collect::<String>(),
        items(&device.extensions)
    ))
}
