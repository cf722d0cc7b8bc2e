//! The table of `vkGetInstanceProcAddr`.

use super::requirement::Requirement;
use crate::{ConfiguredStack, NameKind, Rule, facts};
use vkproc_registry::{Command, ExtensionKind, Level, Version};

const ITSELF: &str = "vkGetInstanceProcAddr";
pub(crate) const ITSELF_NEEDS_NO_INSTANCE: Version = Version::new(1, 2, 142);
const GLOBALS_NEED_NULL_INSTANCE: Version = Version::new(1, 2, 193);

pub(super) fn without_instance(configured: &ConfiguredStack, name: NameKind) -> Rule {
    let spec = configured.support.spec;
    let itself_since = if configured.allows_for_age {
        ITSELF_NEEDS_NO_INSTANCE
    } else {
        Version::V1_2
    };
    let NameKind::Command(command) = name else {
        return Rule::InstanceNotACommand;
    };
    match (command.level, command.core) {
        _ if command.name == ITSELF && spec < itself_since => Rule::SelfBefore12,
        _ if command.name == ITSELF => Rule::SelfWithoutInstance,
        (Level::Global, Some(core)) if core <= spec => Rule::GlobalCommand,
        (Level::Global, Some(_)) => Rule::GlobalOfLaterVersion,
        _ => Rule::NeedsInstance,
    }
}

pub(super) fn with_instance(configured: &ConfiguredStack, name: NameKind) -> Rule {
    let command = match name {
        NameKind::Command(command) => command,
        NameKind::NearMiss(family) if configured.may_be_newer_command(family) => {
            return Rule::InstancePerhapsNewer;
        }
        NameKind::NearMiss(_) => return Rule::InstanceNotACommand,
    };
    match (command.level, command.core) {
        _ if command.name == ITSELF => Rule::SelfWithInstance,
        (Level::Global, _) if configured.support.spec < GLOBALS_NEED_NULL_INSTANCE => {
            Rule::GlobalWithInstanceBefore193
        }
        (Level::Global, _) => Rule::GlobalWithInstance,
        (_, Some(core)) => core_command(configured, command, core),
        (_, None) => extension_command(configured, command),
    }
}

fn core_command(configured: &ConfiguredStack, command: &Command, core: Version) -> Rule {
    let devices = &configured.support.capabilities.devices;
    let capable = || {
        devices
            .iter()
            .enumerate()
            .filter(|(_, device)| core <= configured.device_effective(device))
    };
    let requiring = || capable().filter(|(_, device)| facts::must_have_core(&command.name, device));
    match command.level {
        _ if core == Version::V1_0 => Rule::CoreCommand,
        Level::Instance if core <= configured.instance_effective() => Rule::CoreCommand,
        Level::Instance => Rule::CoreAboveVersion,
        _ if requiring().any(|(index, _)| configured.is_tested(index)) => Rule::CoreCommand,
        _ if requiring().next().is_some() => Rule::CoreOfUntestedDevice,
        _ if capable().next().is_some() => Rule::InstanceOptionalCore,
        _ => Rule::CoreAboveVersion,
    }
}

fn extension_command(configured: &ConfiguredStack, command: &Command) -> Rule {
    let comes_from = |kind| {
        command
            .providers
            .iter()
            .any(|p| configured.extension_of(p).kind == kind)
    };
    if comes_from(ExtensionKind::Instance) {
        return match configured.enabled_requirement(command, configured.instance_effective()) {
            Requirement::Required => Rule::EnabledInstanceExtension,
            Requirement::Unclear | Requirement::ConditionUnmet => Rule::InstanceExtensionInDoubt,
            Requirement::NotProvided
                if configured
                    .available_requirements(command)
                    .any(|requirement| requirement > Requirement::NotProvided) =>
            {
                Rule::AvailabilityInDoubt
            }
            Requirement::NotProvided if configured.is_enabled_by_layer(command) => {
                Rule::InstanceEnabledByLayer
            }
            Requirement::NotProvided => Rule::InstanceExtensionNotEnabled,
        };
    }
    let devices_are_unknown = configured.support.capabilities.devices.is_empty();
    let requiring = configured
        .available_requirements(command)
        .enumerate()
        .filter(|(_, requirement)| *requirement == Requirement::Required);
    match requiring
        .map(|(device, _)| configured.is_tested(device))
        .max()
    {
        Some(true) => Rule::AvailableDeviceExtension,
        Some(false) => Rule::ExtensionOfUntestedDevice,
        _ if configured.is_listed(command) || devices_are_unknown => Rule::AvailabilityInDoubt,
        _ if comes_from(ExtensionKind::Device) => Rule::ExtensionNotAvailable,
        _ => Rule::InstanceNotVulkan,
    }
}
