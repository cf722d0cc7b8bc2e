//! The short program for a wrong answer that needs only one instance and one device.

use super::c_text::{feature_member, items, literal, look_up, version};
use crate::results::Finding;
use askama::Template;
use vkproc_suite::{Check, Drivers, Names, Observed, Rule, Trial};

#[derive(Template)]
#[template(path = "repro/look_up.c", escape = "none")]
pub(super) struct PlainLookUp {
    pub comment: Vec<String>,
    name: String,
    layers: String,
    instance: Option<InstanceView>,
    device: Option<DeviceView>,
    /// For a rule about what the devices list: the condition that `listed[count]` provides the command.
    providers: Option<String>,
    look_up: String,
    is_wrong_if_null: bool,
}

struct InstanceView {
    version: Option<String>,
    extensions: String,
    flags: &'static str,
}

struct DeviceView {
    vendor_id: u32,
    device_id: u32,
    extensions: String,
    /// The initialiser of the one structure of features.
    feature: Option<String>,
}

/// Whether the trial does no more than the short program can.
fn is_plain(trial: &Trial, finding: &Finding) -> bool {
    let (configuration, stack) = (trial.configuration(), &trial.stack);
    let devices = &trial.profile.capabilities.devices;
    let is_plain_device = configuration.device.as_ref().is_none_or(|device| {
        let ids = |number: usize| (devices[number].vendor_id, devices[number].device_id);
        let namesakes =
            (0..devices.len()).filter(|&other| ids(other) == ids(device.physical_device));
        namesakes.count() == 1
            && device.features.len() <= 1
            && !(device.from_group || device.every_queue || device.on_other_thread)
    });
    is_plain_device
        && matches!(finding.observed, Observed::Pointer | Observed::Null)
        && trial.scenario.checks == [Check::LookUp(finding.query)]
        && trial.scenario.names.iter().count() <= 1
        && trial.history.is_empty()
        && configuration.neighbour.is_none()
        && stack.has_loader()
        && stack.drivers == Drivers::Given
        && stack
            .layers
            .as_ref()
            .is_none_or(|choice| !choice.has_builtin() && choice.copy.is_none())
}

impl PlainLookUp {
    pub(super) fn of(
        names: &Names,
        trial: &Trial,
        finding: &Finding,
        rule: Rule,
        layers: &[String],
    ) -> Option<Self> {
        (rule.row().is_some() && rule.is_about_answers() && is_plain(trial, finding))
            .then_some(())?;
        let (configuration, registry) = (trial.configuration(), names.registry);
        let providers = registry
            .command(&finding.command)
            .into_iter()
            .flat_map(|command| &command.providers);
        let conditions = Vec::from_iter(providers.map(|provider| {
            format!(
                "!strcmp(listed[count].extensionName, {})",
                literal(&registry.extensions()[provider.extension].name)
            )
        }));
        let is_about_lists = matches!(
            rule,
            Rule::AvailableDeviceExtension | Rule::ExtensionNotAvailable
        ) && !conditions.is_empty();
        Some(Self {
            comment: Vec::new(),
            name: literal(&finding.command),
            layers: items(layers),
            instance: configuration
                .instance
                .as_ref()
                .map(|instance| InstanceView {
                    version: instance.api_version.map(version),
                    extensions: items(&instance.extensions),
                    flags: if configuration.enables("VK_KHR_portability_enumeration") {
                        "VK_INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR"
                    } else {
                        "0"
                    },
                }),
            device: configuration.device.as_ref().map(|device| {
                let physical = &trial.profile.capabilities.devices[device.physical_device];
                let feature = device.features.first().and_then(feature_member);
                DeviceView {
                    vendor_id: physical.vendor_id,
                    device_id: physical.device_id,
                    extensions: items(&device.extensions),
                    feature: feature
                        .map(|(tag, member)| format!("{tag}, NULL, {{[{member}] = VK_TRUE}}")),
                }
            }),
            providers: is_about_lists.then(|| conditions.join(" || ")),
            look_up: look_up(finding.query, "name"),
            is_wrong_if_null: finding.observed == Observed::Null,
        })
    }
}
