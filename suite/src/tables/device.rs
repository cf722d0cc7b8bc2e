//! The table of `vkGetDeviceProcAddr`.

use crate::requirement::Requirement;
use crate::{DeviceCapabilities, NameKind, Rule, Situation, facts};
use vkproc_registry::{Command, ExtensionKind, Level, Version};

const COVERS_INSTANCE_EXTENSIONS: Version = Version::new(1, 2, 134);

pub(super) fn with_device(situation: &Situation, name: NameKind) -> Rule {
    let command = match name {
        NameKind::Command(command) => command,
        NameKind::NearMiss(family) if situation.may_be_newer_command(family) => {
            return Rule::DevicePerhapsNewer;
        }
        NameKind::NearMiss(_) => return Rule::DeviceNotACommand,
    };
    let device = situation
        .device()
        .expect("the device query is made only with a device");
    match (command.level, command.core) {
        (Level::Device, Some(core)) => core_command(situation, device, command, core),
        (Level::Device, None) => extension_command(situation, device, command),
        _ => Rule::NotDeviceLevel,
    }
}

/// Footnote 2.
fn core_command(
    situation: &Situation,
    device: &DeviceCapabilities,
    command: &Command,
    core: Version,
) -> Rule {
    let is_requested = core <= situation.requested;
    let is_supported = core <= device.api_version;
    match (is_requested, is_supported) {
        (true, true) if facts::must_have_core(&command.name, device) => Rule::RequestedCoreVersion,
        (true, true) => Rule::DeviceOptionalCore,
        (true, false) => Rule::CoreAboveDevice,
        (false, true) if situation.configuration.has_maintenance5() => Rule::Maintenance5,
        (false, true) => Rule::CoreAboveRequested,
        (false, false) if situation.configuration.requested() >= Some(core) => {
            Rule::CoreAboveDevice
        }
        (false, false) => Rule::CoreAboveBoth,
    }
}

fn extension_command(
    situation: &Situation,
    device: &DeviceCapabilities,
    command: &Command,
) -> Rule {
    let comes_from = |kind| {
        command
            .providers
            .iter()
            .any(|p| situation.extension_of(p).kind == kind)
    };
    if situation.basis.spec < COVERS_INSTANCE_EXTENSIONS && comes_from(ExtensionKind::Instance) {
        return Rule::InstanceExtensionBefore134;
    }
    match situation.enabled_requirement(command, situation.device_effective(device)) {
        Requirement::Required => Rule::EnabledExtension,
        Requirement::Unclear => Rule::EnabledExtensionInDoubt,
        Requirement::ConditionUnmet => Rule::DependsUnmet,
        Requirement::NotProvided if situation.basis.registry.is_vulkan(command) => {
            Rule::DeviceExtensionNotEnabled
        }
        Requirement::NotProvided => Rule::DeviceNotVulkan,
    }
}
