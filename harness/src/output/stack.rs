//! A stack in words.

use super::layout::Layout;
use crate::results::Stack;
use crate::text::{self, counted};
use std::collections::BTreeSet;
use vkproc_suite::DeviceCapabilities;

fn driver_of(device: &DeviceCapabilities) -> String {
    format!("{} {}", device.driver_name, device.driver_version)
}

fn machine(stack: &Stack) -> String {
    stack
        .architecture
        .as_ref()
        .map_or(stack.platform.clone(), |architecture| {
            format!("{} {architecture}", stack.platform)
        })
}

/// The facts of a stack, each as a label and a text.
pub(crate) fn facts(stack: &Stack) -> Vec<(String, String)> {
    let (version, machine) = (stack.capabilities.instance_version, machine(stack));
    let loader = match &stack.loader {
        Some(path) => format!("{version} on {machine} ({path})"),
        None => format!("none: the driver is asked directly, on {machine}, and reports {version}"),
    };
    let mut facts = vec![
        ("loader".into(), loader),
        ("drivers".into(), drivers(stack)),
    ];
    if !stack.idle_drivers.is_empty() {
        let names: Vec<_> = stack
            .idle_drivers
            .iter()
            .map(|path| text::file_name(path))
            .collect();
        facts.push(("no device".into(), names.join(", ")));
    }
    for (index, device) in stack.capabilities.devices.iter().enumerate() {
        let tested = if stack.tested_devices.contains(&index) {
            ""
        } else {
            " (not tested)"
        };
        let about = format!(
            "Vulkan {}, {}, {}",
            device.api_version,
            driver_of(device),
            counted(device.extensions.len(), "extension")
        );
        facts.push((
            format!("device {index}"),
            format!("{}: {about}{tested}", device.name),
        ));
    }
    facts.push((
        "layers".into(),
        text::joined_or_none(
            &Vec::from_iter(stack.layers.iter().map(|(name, _)| name)),
            ", ",
        ),
    ));
    let source = stack.registry_file.as_deref().unwrap_or("built in");
    facts.push((
        "registry".into(),
        format!(
            "{} ({source}), judged by specification {}",
            stack.registry, stack.spec
        ),
    ));
    facts
}

/// The drivers that have a device, where that can be told.
fn drivers(stack: &Stack) -> String {
    if stack.drivers.len() == stack.reference.len() && !stack.reference.is_empty() {
        return counted(stack.reference.len(), "built-in reference driver");
    }
    let devices = stack.capabilities.devices.iter();
    let paths: Option<BTreeSet<_>> = devices.map(|device| device.driver_path.as_ref()).collect();
    match paths.filter(|paths| !paths.is_empty() && !stack.idle_drivers.is_empty()) {
        Some(paths) => text::joined_or_none(&Vec::from_iter(paths), ", "),
        None => text::joined_or_none(&stack.drivers, ", "),
    }
}

pub(crate) fn header(stack: &Stack, layout: Layout) -> String {
    facts(stack)
        .iter()
        .map(|(label, text)| match label.as_str() {
            // A path is of no use in pieces.
            "loader" | "drivers" => Layout(None).row(0, 9, label, text),
            _ => layout.row(0, 9, label, text),
        })
        .collect()
}

pub(super) fn in_brief(stack: &Stack) -> String {
    let loader = match stack.loader {
        Some(_) => format!(
            "loader {} on {}",
            stack.capabilities.instance_version,
            machine(stack)
        ),
        None => "no loader".into(),
    };
    let drivers = stack.capabilities.devices.iter().map(driver_of);
    [loader]
        .into_iter()
        .chain(drivers)
        .chain(stack.layers.iter().map(|(name, _)| name.clone()))
        .collect::<Vec<_>>()
        .join(", ")
}
