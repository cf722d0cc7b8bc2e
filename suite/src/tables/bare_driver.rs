//! What the loader and driver interface does not ask of a driver, since the loader sees to it.

use crate::{ConfiguredStack, Expect, NameKind, Rule};
use vkproc_registry::{Command, ExtensionKind, Level};

pub(super) fn relax(configured: &ConfiguredStack, rule: Rule, name: NameKind) -> Rule {
    let is_of_device_table = rule.row().is_some_and(|row| row.is_of_device_table());
    match name {
        NameKind::Command(command) if is_of_device_table => {
            let of_instance = command
                .providers
                .iter()
                .any(|p| configured.extension_of(p).kind == ExtensionKind::Instance);
            if of_instance && rule.expect() == Expect::Pointer {
                Rule::DeviceLeftToLoader
            } else {
                rule
            }
        }
        _ if is_of_device_table || rule.expect() == Expect::Either => rule,
        NameKind::Command(command)
            if rule.expect() == Expect::Pointer && is_needed_by_loader(command) =>
        {
            rule
        }
        _ => Rule::LeftToLoader,
    }
}

fn is_needed_by_loader(command: &Command) -> bool {
    match command.name.as_str() {
        "vkGetDeviceProcAddr" => true,
        // Without the first, a driver counts as Vulkan 1.0. The loader answers the others itself.
        "vkEnumerateInstanceVersion"
        | "vkEnumerateInstanceLayerProperties"
        | "vkEnumerateDeviceLayerProperties"
        | "vkGetInstanceProcAddr" => false,
        // A driver may leave surface objects to the loader.
        name if command.level == Level::Instance && name.contains("Surface") => false,
        _ => command.level != Level::Device,
    }
}
