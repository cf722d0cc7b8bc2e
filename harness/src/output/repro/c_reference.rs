//! The reference drivers of a trial, in C.

use super::c_text::items;

use crate::results::Finding;

use vkproc_registry::{Command, ExtensionKind, Level, Registry, Version};
use vkproc_suite::{Configuration, Description, Expect, Query, Rule};

pub(super) struct ReferenceView {
    pub drivers: Vec<DriverView>,
    /// All names of the finding's command.
    pub aliases: String,
    pub is_physical: bool,
    /// The number of the driver's look-up that gives null for the finding's name, as `reference.c` counts them.
    pub hidden_from: i32,
}

pub(super) struct DriverView {
    pub api_version: Version,
    pub version: u32,
    pub interface: u32,
    pub devices: usize,
    pub ids: String,
    /// The instance extensions and the device extensions that the trial needs.
    pub extensions: [String; 2],
    /// The commands of the enabled instance extensions that the driver does not have.
    pub lacks: String,
}

pub(super) fn view(
    descriptions: &[Description],
    configuration: &Configuration,
    finding: &Finding,
) -> ReferenceView {
    let registry = Registry::builtin();
    let command = registry.command(&finding.command);
    let providers = |command: &'static Command| {
        command
            .providers
            .iter()
            .map(|provider| &registry.extensions()[provider.extension])
    };
    let driver = |description: &Description| {
        let offered = [ExtensionKind::Instance, ExtensionKind::Device]
            .map(|kind| description.extensions(kind));
        let is_needed = |name: &&String| {
            configuration.enabled_names().contains(name.as_str())
                || finding.broken_rule() == Some(Rule::LayersChangeIgnored)
                || command.is_some_and(|faulty| {
                    providers(faulty).any(|extension| extension.name == **name)
                })
        };
        let lacks = registry.commands().iter().filter(|&command| {
            providers(command).any(|extension| configuration.enables(&extension.name))
                && providers(command).all(|extension| {
                    offered
                        .iter()
                        .all(|of_driver| !of_driver.contains_key(&extension.name))
                })
        });
        DriverView {
            api_version: description.version,
            version: description.version.packed(),
            // The program's drivers do not resolve the functions of their interface, as version 7 requires.
            interface: description.interface.min(6),
            devices: description.devices,
            ids: format!("{:#x}, {:#x}", description.vendor_id, description.device_id),
            lacks: items(lacks.map(|command| &command.name)),
            extensions: offered
                .each_ref()
                .map(|of_driver| items(of_driver.keys().filter(is_needed))),
        }
    };
    let aliases = command
        .into_iter()
        .flat_map(|faulty| registry.names_of(faulty.canonical_name()));
    ReferenceView {
        drivers: descriptions.iter().map(driver).collect(),
        aliases: items(aliases.map(|alias| &alias.name)),
        is_physical: command.is_some_and(|command| command.level == Level::PhysicalDevice),
        hidden_from: match (finding.expected, finding.query) {
            (Expect::Null, Query::Device) => 2,
            (Expect::Null, _) => 0,
            _ => -1,
        },
    }
}
