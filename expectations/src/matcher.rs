//! Decides whether a deviation covers a fault, one configuration at a time.

use crate::deviation::EVERY_COMMAND;
use crate::{Component, Deviation, When};
use std::collections::BTreeSet;
use vkproc_registry::Version;
use vkproc_suite::{Capabilities, Configuration, DeviceCapabilities, Observed, Query};

#[derive(Debug, Clone, Copy)]
pub struct StackIdentity<'a> {
    pub platform: &'a str,
    /// False when a driver is asked directly.
    pub has_loader: bool,
    pub capabilities: &'a Capabilities,
    pub layers: &'a [(String, Version)],
}

impl Deviation {
    pub fn describes(&self, name: &str, query: Query, rule: &str, observed: Observed) -> bool {
        (self.query, self.rule.as_str(), self.observed) == (query, rule, observed)
            && self
                .commands
                .iter()
                .any(|command| command == name || command == EVERY_COMMAND)
    }

    /// The names that are listed one by one.
    pub fn listed_commands(&self) -> impl Iterator<Item = &String> {
        self.commands
            .iter()
            .filter(|command| *command != EVERY_COMMAND)
    }

    /// Whether the entry's component takes part in this configuration, and its conditions hold.
    pub fn applies(&self, stack: &StackIdentity, configuration: &Configuration) -> bool {
        self.when.holds(configuration)
            && self
                .platforms
                .as_ref()
                .is_none_or(|all| all.iter().any(|p| p == stack.platform))
            && self.has_component(stack, configuration)
    }

    fn has_component(&self, stack: &StackIdentity, configuration: &Configuration) -> bool {
        let devices = &stack.capabilities.devices;
        let is_driver =
            |device: &DeviceCapabilities| self.is(&device.driver_name, device.driver_version);
        match (self.component, &configuration.device) {
            (Component::Loader, _) => {
                stack.has_loader && self.spans(stack.capabilities.instance_version)
            }
            (Component::Driver, Some(device)) if self.query == Query::Device => {
                devices.get(device.physical_device).is_some_and(is_driver)
            }
            (Component::Driver, _) => {
                devices.iter().any(is_driver) || self.name.is_none() && devices.is_empty()
            }
            (Component::Layer, _) => stack
                .layers
                .iter()
                .any(|(name, version)| self.is(name, *version)),
            (Component::Unknown, _) => true,
        }
    }

    fn is(&self, name: &str, version: Version) -> bool {
        self.name.as_ref().is_none_or(|wanted| wanted == name) && self.spans(version)
    }

    fn spans(&self, version: Version) -> bool {
        self.from.is_none_or(|from| from <= version)
            && self.before.is_none_or(|before| version < before)
    }
}

impl When {
    pub fn holds(&self, configuration: &Configuration) -> bool {
        let is_listed = |versions: &BTreeSet<Version>| {
            configuration
                .requested()
                .is_some_and(|v| versions.contains(&v))
        };
        self.api_versions.as_ref().is_none_or(is_listed)
            && self.enabled.iter().all(|name| configuration.enables(name))
            && !self.disabled.iter().any(|name| configuration.enables(name))
            && self
                .neighbour
                .is_none_or(|wanted| wanted == configuration.neighbour.is_some())
    }

    /// The conditions that all of `showing` share. Versions are one only if some that were tried are spared.
    pub fn around(showing: &[&Configuration], versions_tried: &BTreeSet<Version>) -> Self {
        let shown_at: Option<BTreeSet<_>> = showing.iter().map(|c| c.requested()).collect();
        let candidates = showing.iter().take(1).flat_map(|c| c.extensions());
        Self {
            api_versions: shown_at.filter(|versions| !versions.is_superset(versions_tried)),
            enabled: candidates
                .filter(|name| showing.iter().all(|c| c.enables(name)))
                .cloned()
                .collect(),
            disabled: BTreeSet::new(),
            neighbour: showing
                .iter()
                .all(|c| c.neighbour.is_some())
                .then_some(true),
        }
    }
}
