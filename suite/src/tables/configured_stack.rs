//! A configuration on a stack: everything that the tables need to pick a rule.

use crate::plan::Enabler;
use crate::{Capabilities, Configuration, DeviceCapabilities, Family, NameKind};
use std::cell::OnceCell;
use vkproc_registry::{Command, Extension, Provider, Registry, Version};

/// What stays the same during a run.
#[derive(Debug, Clone, Copy)]
pub struct Support<'a> {
    pub registry: &'a Registry,
    pub capabilities: &'a Capabilities,
    /// The specification to judge by.
    pub spec: Version,
    /// A driver or a layer is asked with no loader in front of it.
    pub direct: bool,
}

pub struct ConfiguredStack<'a> {
    pub(crate) support: Support<'a>,
    pub(crate) configuration: &'a Configuration,
    pub(crate) requested: Version,
    /// Whether each extension is enabled, by extension index, since every look-up consults them.
    pub(crate) enabled: Vec<bool>,
    listed: OnceCell<Vec<bool>>,
    /// For each physical device, what could be enabled on this instance.
    pub(crate) enablers: Vec<Enabler<'a>>,
    /// The numbers of the devices that are tested. `None` stands for all.
    tested: Option<&'a [usize]>,
    /// A stack is judged by the registry of its header too. If this is false, only today's registry counts.
    pub(crate) allows_for_age: bool,
}

impl<'a> ConfiguredStack<'a> {
    pub fn new(support: Support<'a>, configuration: &'a Configuration) -> Self {
        let Support {
            registry,
            capabilities,
            ..
        } = support;
        let requested = configuration.requested().unwrap_or(Version::V1_0);
        let on_instance = |instance| {
            capabilities
                .devices
                .iter()
                .map(move |d| Enabler::on_instance(support, instance, d))
        };
        Self {
            support,
            configuration,
            requested: capabilities.usable_request(requested),
            enabled: flags(registry, configuration.extensions()),
            listed: OnceCell::new(),
            tested: None,
            allows_for_age: true,
            enablers: configuration
                .instance
                .iter()
                .flat_map(on_instance)
                .collect(),
        }
    }

    /// Limits the tested devices. A pointer that only another device requires is then not judged.
    pub fn testing_only(self, devices: &'a [usize]) -> Self {
        Self {
            tested: Some(devices),
            ..self
        }
    }

    /// The rules by which snapshots file their answers. They stay the same when a judgement is refined.
    pub fn for_snapshot(support: Support<'a>, configuration: &'a Configuration) -> Self {
        Self {
            allows_for_age: false,
            ..Self::new(support, configuration)
        }
    }

    pub(crate) fn is_tested(&self, device: usize) -> bool {
        self.tested.is_none_or(|tested| tested.contains(&device))
    }

    pub(crate) fn listed(&self) -> &[bool] {
        let Support {
            registry,
            capabilities,
            ..
        } = self.support;
        self.listed
            .get_or_init(|| flags(registry, capabilities.advertised()))
    }

    pub(crate) fn device(&self) -> Option<&'a DeviceCapabilities> {
        let index = self.configuration.device.as_ref()?.physical_device;
        self.support.capabilities.devices.get(index)
    }

    pub(crate) fn instance_effective(&self) -> Version {
        self.support.capabilities.instance_effective(self.requested)
    }

    pub(crate) fn device_effective(&self, device: &DeviceCapabilities) -> Version {
        self.support
            .capabilities
            .device_effective(self.requested, device)
    }

    pub(crate) fn extension_of(&self, provider: &Provider) -> &'a Extension {
        &self.support.registry.extensions()[provider.extension]
    }

    /// Whether the stack advertises an extension of this command, even a disabled or a former one.
    pub(crate) fn is_listed(&self, command: &Command) -> bool {
        let registry = self.support.registry;
        let of_today = command.providers.iter().map(|provider| provider.extension);
        let changes = command.changes.iter().filter(|_| self.allows_for_age);
        let former = changes.filter(|change| {
            let mut revisions = self
                .support
                .capabilities
                .devices
                .iter()
                .filter_map(|device| device.revision_of(&change.extension));
            revisions.any(|built| !change.is_known_at(built))
        });
        of_today
            .chain(former.filter_map(|change| registry.extension_index(&change.extension)))
            .any(|extension| self.listed()[extension])
    }

    /// Whether a layer enables an extension of this command for itself. Snapshots take no notice of that.
    pub(crate) fn is_enabled_by_layer(&self, command: &Command) -> bool {
        let of_layers = &self.support.capabilities.enabled_by_layers;
        let mut providers = command.providers.iter();
        self.allows_for_age
            && providers.any(|provider| of_layers.contains(&self.extension_of(provider).name))
    }

    pub(crate) fn may_be_newer_name(&self, name: NameKind) -> bool {
        matches!(name, NameKind::NearMiss(family) if self.may_be_newer_command(family))
    }

    /// Whether a near miss may be a command that is newer than our registry. Promotion makes real commands of swapped
    /// suffixes.
    pub(crate) fn may_be_newer_command(&self, family: Family) -> bool {
        let known = self
            .support
            .registry
            .header()
            .max(Registry::builtin().header());
        family == Family::SwappedSuffix && self.support.capabilities.newest_header() > known
    }
}

fn flags<'a>(registry: &Registry, names: impl Iterator<Item = &'a String>) -> Vec<bool> {
    let mut flags = vec![false; registry.extensions().len()];
    names
        .filter_map(|name| registry.extension_index(name))
        .for_each(|index| flags[index] = true);
    flags
}
