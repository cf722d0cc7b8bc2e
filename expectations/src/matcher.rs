//! Decides whether a deviation covers a fault, one configuration at a time.

use crate::deviation::EVERY_COMMAND;
use crate::{Component, Deviation, When};
use std::collections::BTreeSet;
use vkproc_registry::Version;
use vkproc_suite::{Capabilities, Configuration, DeviceCapabilities, Observed, Query};

#[derive(Debug, Clone, Copy)]
pub struct StackIdentity<'a> {
    pub platform: &'a str,
    /// The architecture of the run. Older results do not record it.
    pub architecture: Option<&'a str>,
    /// False when a driver is asked directly.
    pub has_loader: bool,
    pub capabilities: &'a Capabilities,
    pub layers: &'a [(String, Version)],
}

impl Deviation {
    pub fn describes(&self, name: &str, query: Query, rule: &str, observed: Observed) -> bool {
        (self.query, self.rule.as_str()) == (query, rule)
            && self.observed.contains(&observed)
            && self
                .commands
                .iter()
                .any(|command| command == name || command == EVERY_COMMAND)
    }

    /// Whether the entry may cover a fault of this culprit. Any entry may cover a fault whose culprit is unknown.
    pub fn allows_culprit(&self, component: Component, name: Option<&str>) -> bool {
        let is_named = self
            .name
            .as_deref()
            .zip(name)
            .is_none_or(|(listed, name)| is_short_for(listed, name));
        [self.component, component].contains(&Component::Unknown)
            || self.component == component && is_named
    }

    /// Whether two entries differ only in their commands and their notes.
    pub fn has_same_conditions(&self, other: &Self) -> bool {
        let with_these_notes = Self {
            reason: self.reason.clone(),
            link: self.link.clone(),
            line: self.line,
            commands: self.commands.clone(),
            ..other.clone()
        };
        with_these_notes == *self
    }

    /// The commands that the entry lists by name.
    pub fn listed_commands(&self) -> impl Iterator<Item = &String> {
        self.commands
            .iter()
            .filter(|command| *command != EVERY_COMMAND)
    }

    /// Whether the entry's component takes part in this configuration, and its conditions hold.
    pub fn applies(&self, stack: &StackIdentity, configuration: &Configuration) -> bool {
        self.when.holds(configuration) && self.is_for(stack, configuration)
    }

    /// Whether the entry applies, apart from its `when`.
    pub fn is_for(&self, stack: &StackIdentity, configuration: &Configuration) -> bool {
        self.is_for_machine(stack)
            && self.has_enough_drivers(stack)
            && self.has_component(stack, configuration)
    }

    /// Why the entry does not apply here.
    pub fn obstacle(&self, stack: &StackIdentity, configuration: &Configuration) -> Option<String> {
        if !self.is_for_machine(stack) {
            return Some(format!(
                "it is not for {} on {}",
                stack.platform,
                stack.architecture.unwrap_or("this architecture")
            ));
        }
        if !self.has_enough_drivers(stack) {
            return Some("it is for several drivers, and this stack has one".into());
        }
        if self.has_component(stack, configuration) {
            return (!self.when.holds(configuration))
                .then(|| format!("its `when` does not hold for: {configuration}"));
        }
        let present: BTreeSet<_> = match self.component {
            Component::Driver => stack
                .capabilities
                .devices
                .iter()
                .map(|device| format!("{:?} {}", device.driver_name, device.driver_version))
                .collect(),
            Component::Layer => stack
                .layers
                .iter()
                .map(|(name, version)| format!("{name} {version}"))
                .collect(),
            _ => stack
                .has_loader
                .then(|| stack.capabilities.instance_version.to_string())
                .into_iter()
                .collect(),
        };
        let wanted = [
            self.name.as_ref().map(|name| format!(" {name:?}")),
            self.from.map(|from| format!(" from {from}")),
            self.before.map(|before| format!(" before {before}")),
        ];
        let present = if present.is_empty() {
            "none".into()
        } else {
            Vec::from_iter(present).join(" and ")
        };
        Some(format!(
            "it is for the {}{}, and this stack has {present}",
            self.component,
            wanted.into_iter().flatten().collect::<String>()
        ))
    }

    fn has_enough_drivers(&self, stack: &StackIdentity) -> bool {
        let devices = &stack.capabilities.devices;
        !self.several_drivers
            || devices
                .iter()
                .any(|device| device.driver_path != devices[0].driver_path)
    }

    fn is_for_machine(&self, stack: &StackIdentity) -> bool {
        let allows = |list: &Option<Vec<String>>, actual: Option<&str>| {
            list.as_ref()
                .is_none_or(|all| all.iter().any(|name| Some(name.as_str()) == actual))
        };
        allows(&self.platforms, Some(stack.platform))
            && allows(&self.architectures, stack.architecture)
    }

    fn has_component(&self, stack: &StackIdentity, configuration: &Configuration) -> bool {
        let devices = &stack.capabilities.devices;
        let is_driver = |device: &DeviceCapabilities| {
            self.is(
                &device.driver_name,
                device.driver_version,
                devices.iter().map(|other| &other.driver_name),
            )
        };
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
            (Component::Layer, _) => stack.layers.iter().any(|(name, version)| {
                self.is(name, *version, stack.layers.iter().map(|(other, _)| other))
            }),
            (Component::Unknown, _) => true,
        }
    }

    /// Whether the entry is about the component with this name and version. A short name must fit no other of `all`.
    fn is<'a>(
        &self,
        name: &str,
        version: Version,
        mut all: impl Iterator<Item = &'a String>,
    ) -> bool {
        let is_named = |wanted: &String| {
            wanted.eq_ignore_ascii_case(name)
                || is_short_for(wanted, name)
                    && all.all(|other| other == name || !is_short_for(wanted, other))
        };
        self.spans(version) && self.name.as_ref().is_none_or(is_named)
    }

    fn spans(&self, version: Version) -> bool {
        self.from.is_none_or(|from| from <= version)
            && self.before.is_none_or(|before| version < before)
    }
}

/// Whether `short` is some whole words of the name, in any case. A layer's full name is short for no other.
pub fn is_short_for(short: &str, name: &str) -> bool {
    let words = |text: &str| {
        Vec::from_iter(
            text.split(|c: char| !c.is_alphanumeric())
                .filter(|word| !word.is_empty())
                .map(str::to_lowercase),
        )
    };
    let (short, name) = (words(short), words(name));
    short == name
        || short.first().is_some_and(|first| first != "vk")
            && name.windows(short.len()).any(|part| part == short)
}

impl When {
    /// Whether some configuration could meet both sets of conditions.
    pub fn overlaps(&self, other: &Self) -> bool {
        let versions = self.api_versions.as_ref().zip(other.api_versions.as_ref());
        versions.is_none_or(|(versions_here, others)| !versions_here.is_disjoint(others))
            && self.disabled.is_disjoint(&other.enabled)
            && self
                .neighbour
                .zip(other.neighbour)
                .is_none_or(|(neighbour, others)| neighbour == others)
    }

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

    /// The conditions that all configurations in `showing` share. The versions are a condition only if the fault is
    /// absent at one that was tried.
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
