//! The table of `vkGetInstanceProcAddr`.

use crate::situation::Standing;
use crate::{NameKind, Rule, Situation, facts};
use vkproc_registry::{Command, ExtensionKind, Level, Version};

const ITSELF: &str = "vkGetInstanceProcAddr";
const GLOBALS_NEED_NULL_INSTANCE: Version = Version::new(1, 2, 193);

pub(super) fn without_instance(situation: &Situation, name: NameKind) -> Rule {
    let spec = situation.basis.spec;
    let NameKind::Command(command) = name else {
        return Rule::InstanceNotACommand;
    };
    match (command.level, command.core) {
        _ if command.name == ITSELF && spec < Version::V1_2 => Rule::SelfBefore12,
        _ if command.name == ITSELF => Rule::SelfWithoutInstance,
        (Level::Global, Some(core)) if core <= spec => Rule::GlobalCommand,
        (Level::Global, Some(_)) => Rule::GlobalOfLaterVersion,
        _ => Rule::NeedsInstance,
    }
}

pub(super) fn with_instance(situation: &Situation, name: NameKind) -> Rule {
    let command = match name {
        NameKind::Command(command) => command,
        NameKind::NearMiss(family) if situation.may_be_newer_command(family) => {
            return Rule::InstancePerhapsNewer;
        }
        NameKind::NearMiss(_) => return Rule::InstanceNotACommand,
    };
    match (command.level, command.core) {
        _ if command.name == ITSELF => Rule::SelfWithInstance,
        (Level::Global, _) if situation.basis.spec < GLOBALS_NEED_NULL_INSTANCE => {
            Rule::GlobalWithInstanceBefore193
        }
        (Level::Global, _) => Rule::GlobalWithInstance,
        (_, Some(core)) => core_command(situation, command, core),
        (_, None) => extension_command(situation, command),
    }
}

fn core_command(situation: &Situation, command: &Command, core: Version) -> Rule {
    let devices = &situation.basis.capabilities.devices;
    let capable = || {
        devices
            .iter()
            .filter(|device| core <= situation.device_effective(device))
    };
    match command.level {
        _ if core == Version::V1_0 => Rule::CoreCommand,
        Level::Instance if core <= situation.instance_effective() => Rule::CoreCommand,
        Level::Instance => Rule::CoreAboveVersion,
        _ if capable().any(|device| facts::owes_core(&command.name, device)) => Rule::CoreCommand,
        _ if capable().next().is_some() => Rule::InstanceOptionalCore,
        _ => Rule::CoreAboveVersion,
    }
}

fn extension_command(situation: &Situation, command: &Command) -> Rule {
    let comes_from = |kind| {
        command
            .providers
            .iter()
            .any(|p| situation.extension_of(p).kind == kind)
    };
    if comes_from(ExtensionKind::Instance) {
        return match situation.enabled_standing(command, situation.instance_effective()) {
            Standing::Owed => Rule::EnabledInstanceExtension,
            Standing::Doubtful | Standing::Unmet => Rule::InstanceExtensionInDoubt,
            Standing::Absent if situation.available_standing(command) > Standing::Absent => {
                Rule::AvailabilityInDoubt
            }
            Standing::Absent => Rule::InstanceExtensionNotEnabled,
        };
    }
    let devices_are_unknown = situation.basis.capabilities.devices.is_empty();
    match situation.available_standing(command) {
        Standing::Owed => Rule::AvailableDeviceExtension,
        _ if situation.is_listed(command) || devices_are_unknown => Rule::AvailabilityInDoubt,
        _ if comes_from(ExtensionKind::Device) => Rule::ExtensionNotAvailable,
        _ => Rule::InstanceNotVulkan,
    }
}
