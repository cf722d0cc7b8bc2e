//! The statements that create a finding's instances and devices, and those that destroy them.

use super::c_text::items;
use super::c_values::CValues;
use crate::results::Stack;
use anyhow::{Context, Result};
use vkproc_suite::{Configuration, DeviceConfiguration, InstanceConfiguration, Lifetime};

#[derive(Default)]
pub(super) struct LifeCycle {
    pub creation: Vec<String>,
    pub destruction: Vec<String>,
    /// What the other thread does in each round, given `instance`.
    pub churn: Option<String>,
}

/// A statement, and the one that undoes it.
type Step = (String, Option<String>);

fn instance(variable: &str, instance: &InstanceConfiguration) -> Step {
    let version = instance.api_version.map_or("false, 0".into(), |v| {
        format!(
            "true, VK_MAKE_API_VERSION(0, {}, {}, {})",
            v.major, v.minor, v.patch
        )
    });
    let create = format!(
        "VkInstance {variable} = create_instance({version},\n        (const char *[]){{{}}});",
        items(&instance.extensions)
    );
    (
        create,
        Some(format!(
            "GET({variable}, vkDestroyInstance)({variable}, NULL);"
        )),
    )
}

fn device(
    stack: &Stack,
    variable: &str,
    parent: &str,
    device: &DeviceConfiguration,
) -> Result<Step> {
    let known = stack
        .capabilities
        .devices
        .get(device.physical_device)
        .context("the finding names a device that its stack lacks; run the suite again")?;
    // The members are counted from the one after sType and pNext.
    let features = device.features.iter().filter_map(|feature| {
        let (holder, member) = feature.holder()?;
        Some(format!(
            "{}, {} /* {} */, ",
            CValues::constant(holder.tag()?).split(' ').next()?,
            member - 2,
            holder.members()[member].name
        ))
    });
    let create = format!(
        "VkPhysicalDevice physical_{variable} = find_device({parent}, {:#x}, {:#x}, {:#x}, {});\n    VkDevice {variable} = create_device({parent}, physical_{variable}, (const int[]){{{}0}},\n        (const char *[]){{{}}});",
        known.vendor_id,
        known.device_id,
        known.api_version.packed(),
        stack.capabilities.devices[..device.physical_device]
            .iter()
            .filter(
                |other| (other.vendor_id, other.device_id, other.api_version)
                    == (known.vendor_id, known.device_id, known.api_version)
            )
            .count(),
        features.collect::<String>(),
        items(&device.extensions)
    );
    Ok((
        create,
        Some(format!(
            "((PFN_vkDestroyDevice)GET({parent}, vkGetDeviceProcAddr)({variable}, \"vkDestroyDevice\"))({variable}, NULL);"
        )),
    ))
}

pub(super) fn of(stack: &Stack, configuration: &Configuration) -> Result<LifeCycle> {
    let mut cycle = LifeCycle::default();
    let mut steps: Vec<_> = configuration
        .instance
        .iter()
        .map(|own| instance("instance", own))
        .collect();
    steps.extend(
        configuration
            .device
            .as_ref()
            .map(|own| device(stack, "device", "instance", own))
            .transpose()?,
    );
    if let Some(neighbour) = &configuration.neighbour {
        let parent = if neighbour.instance.is_some() {
            "other_instance"
        } else {
            "instance"
        };
        let mut theirs: Vec<_> = neighbour
            .instance
            .iter()
            .map(|own| instance(parent, own))
            .collect();
        theirs.extend(
            neighbour
                .device
                .as_ref()
                .map(|own| device(stack, "other_device", parent, own))
                .transpose()?,
        );
        let undoing: Vec<_> = theirs
            .iter_mut()
            .rev()
            .filter(|_| neighbour.lifetime != Lifetime::Alive)
            .filter_map(|(_, undo)| undo.take())
            .collect();
        if neighbour.lifetime == Lifetime::OnAnotherThread {
            cycle.churn = Some(
                theirs
                    .iter()
                    .map(|(create, _)| create.clone())
                    .chain(undoing.iter().cloned())
                    .collect::<Vec<_>>()
                    .join("\n    "),
            );
        }
        theirs.extend(
            neighbour
                .instance
                .iter()
                .map(|_| ("vkGetInstanceProcAddr(other_instance, name);".into(), None)),
        );
        theirs.extend(neighbour.device.iter().map(|_| {
            (
                format!("GET({parent}, vkGetDeviceProcAddr)(other_device, name);"),
                None,
            )
        }));
        let position = if neighbour.created_first {
            usize::from(neighbour.instance.is_none()).min(steps.len())
        } else {
            steps.len()
        };
        steps.splice(position..position, theirs);
        steps.extend(undoing.into_iter().map(|undo| (undo, None)));
    }
    cycle.destruction = steps
        .iter()
        .rev()
        .filter_map(|(_, undo)| undo.clone())
        .collect();
    cycle.creation = steps.into_iter().map(|(create, _)| create).collect();
    Ok(cycle)
}
