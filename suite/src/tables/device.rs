//! The table of `vkGetDeviceProcAddr`.

use super::requirement::Requirement;
use crate::{ConfiguredStack, DeviceCapabilities, NameKind, Rule, facts};
use vkproc_registry::{Command, ExtensionKind, Level, Version};

const COVERS_INSTANCE_EXTENSIONS: Version = Version::new(1, 2, 134);

pub(super) fn with_device(configured: &ConfiguredStack, name: NameKind) -> Rule {
    let command = match name {
        NameKind::Command(command) => command,
        NameKind::NearMiss(family) if configured.may_be_newer_command(family) => {
            return Rule::DevicePerhapsNewer;
        }
        NameKind::NearMiss(_) => return Rule::DeviceNotACommand,
    };
    let device = configured
        .device()
        .expect("the device query is made only with a device");
    match (command.level, command.core) {
        (Level::Device, Some(core)) => core_command(configured, device, command, core),
        (Level::Device, None) => extension_command(configured, device, command),
        _ => Rule::NotDeviceLevel,
    }
}

/// The rule for a core command of version `core`, by footnote 2 of the table.
fn core_command(
    configured: &ConfiguredStack,
    device: &DeviceCapabilities,
    command: &Command,
    core: Version,
) -> Rule {
    let is_requested = core <= configured.requested;
    let is_supported = core <= device.api_version;
    match (is_requested, is_supported) {
        (true, true) if facts::must_have_core(&command.name, device) => Rule::RequestedCoreVersion,
        (true, true) => Rule::DeviceOptionalCore,
        (true, false) => Rule::CoreAboveDevice,
        (false, true) if configured.configuration.has_maintenance5() => Rule::Maintenance5,
        (false, true) => Rule::CoreAboveRequested,
        (false, false) if configured.configuration.requested() >= Some(core) => {
            Rule::CoreAboveDevice
        }
        (false, false) => Rule::CoreAboveBoth,
    }
}

fn extension_command(
    configured: &ConfiguredStack,
    device: &DeviceCapabilities,
    command: &Command,
) -> Rule {
    let comes_from = |kind| {
        command
            .providers
            .iter()
            .any(|p| configured.extension_of(p).kind == kind)
    };
    if configured.support.spec < COVERS_INSTANCE_EXTENSIONS && comes_from(ExtensionKind::Instance) {
        return Rule::InstanceExtensionBefore134;
    }
    match configured.enabled_requirement(command, configured.device_effective(device)) {
        Requirement::Required => Rule::EnabledExtension,
        Requirement::Unclear => Rule::EnabledExtensionInDoubt,
        _ if configured.is_enabled_by_layer(command) => Rule::DeviceEnabledByLayer,
        Requirement::ConditionUnmet => Rule::DependsUnmet,
        Requirement::NotProvided if configured.support.registry.is_vulkan(command) => {
            Rule::DeviceExtensionNotEnabled
        }
        Requirement::NotProvided => Rule::DeviceNotVulkan,
    }
}
