//! A configuration on a stack: everything that the tables need to pick a rule.

use crate::plan::Enabler;
use crate::{Capabilities, Configuration, DeviceCapabilities, Family, Proviso, facts};
use std::cell::OnceCell;
use vkproc_registry::{Command, Depends, Extension, Provider, Registry, Term, Version};

/// What stays the same during a run.
#[derive(Debug, Clone, Copy)]
pub struct Basis<'a> {
    pub registry: &'a Registry,
    pub capabilities: &'a Capabilities,
    /// The specification to judge by.
    pub spec: Version,
    /// A driver is asked with no loader in front of it.
    pub direct: bool,
}

/// How well a provider's conditions are met.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    Absent,
    Unmet,
    Doubtful,
    Owed,
}

pub struct Situation<'a> {
    pub(crate) basis: Basis<'a>,
    pub(crate) configuration: &'a Configuration,
    pub(crate) requested: Version,
    /// By extension index, since every look-up consults them.
    enabled: Vec<bool>,
    listed: OnceCell<Vec<bool>>,
    /// For each physical device, what could be enabled on this instance.
    enablers: Vec<Enabler<'a>>,
}

impl<'a> Situation<'a> {
    pub fn new(basis: Basis<'a>, configuration: &'a Configuration) -> Self {
        let Basis {
            registry,
            capabilities,
            ..
        } = basis;
        let requested = configuration.requested().unwrap_or(Version::V1_0);
        let on_instance = |instance| {
            capabilities
                .devices
                .iter()
                .map(move |d| Enabler::on_instance(basis, instance, d))
        };
        Self {
            basis,
            configuration,
            requested: capabilities.usable_request(requested),
            enabled: flags(registry, configuration.extensions()),
            listed: OnceCell::new(),
            enablers: configuration
                .instance
                .iter()
                .flat_map(on_instance)
                .collect(),
        }
    }

    fn listed(&self) -> &[bool] {
        let Basis {
            registry,
            capabilities,
            ..
        } = self.basis;
        self.listed
            .get_or_init(|| flags(registry, capabilities.advertised()))
    }

    pub(crate) fn device(&self) -> Option<&'a DeviceCapabilities> {
        let index = self.configuration.device.as_ref()?.physical_device;
        self.basis.capabilities.devices.get(index)
    }

    pub(crate) fn instance_effective(&self) -> Version {
        self.basis.capabilities.instance_effective(self.requested)
    }

    pub(crate) fn device_effective(&self, device: &DeviceCapabilities) -> Version {
        self.basis
            .capabilities
            .device_effective(self.requested, device)
    }

    pub(crate) fn extension_of(&self, provider: &Provider) -> &'a Extension {
        &self.basis.registry.extensions()[provider.extension]
    }

    /// Whether the stack advertises an extension of this command, even one the registry disables.
    pub(crate) fn is_listed(&self, command: &Command) -> bool {
        command
            .providers
            .iter()
            .any(|provider| self.listed()[provider.extension])
    }

    /// Promotion makes real commands of swapped suffixes, and a newer stack may know them.
    pub(crate) fn may_be_newer_command(&self, family: Family) -> bool {
        let known = self
            .basis
            .registry
            .header()
            .max(Registry::builtin().header());
        family == Family::SwappedSuffix && self.basis.capabilities.newest_header() > known
    }

    /// The best standing among the command's enabled providers, at an effective version.
    pub(crate) fn enabled_standing(&self, command: &Command, version: Version) -> Standing {
        let standing = |provider: &Provider| {
            let extension = self.extension_of(provider);
            let of_device = self
                .device()
                .and_then(|device| device.extensions.get(&extension.name));
            let revision = of_device.or(self
                .basis
                .capabilities
                .instance_extensions
                .get(&extension.name));
            let block = provider
                .depends
                .as_ref()
                .map_or(Standing::Owed, |d| self.block_standing(d, version));
            block.min(revision_standing(command, extension, revision))
        };
        let enabled = command
            .providers
            .iter()
            .filter(|provider| self.enabled[provider.extension]);
        enabled.map(standing).max().unwrap_or(Standing::Absent)
    }

    /// The best standing among the command's providers on any physical device.
    pub(crate) fn available_standing(&self, command: &Command) -> Standing {
        let standing = |provider: &Provider, device: &DeviceCapabilities, enabler: &Enabler| {
            let extension = self.extension_of(provider);
            let revision = device.extensions.get(&extension.name)?;
            Some(
                if enabler.can_provide(extension, provider.depends.as_ref()) {
                    revision_standing(command, extension, Some(revision))
                } else {
                    Standing::Doubtful
                },
            )
        };
        let devices = || self.basis.capabilities.devices.iter().zip(&self.enablers);
        let listed = command
            .providers
            .iter()
            .filter(|provider| self.listed()[provider.extension]);
        let standings = listed.flat_map(|p| {
            devices().filter_map(move |(device, enabler)| standing(p, device, enabler))
        });
        standings.max().unwrap_or(Standing::Absent)
    }

    fn block_standing(&self, depends: &Depends, version: Version) -> Standing {
        let holds = |term: &Term, generously: bool| match term {
            Term::Version(needed) => *needed <= version,
            Term::Extension(name) => {
                self.configuration.enables(name) || generously && self.has_successor(name, version)
            }
            Term::Feature(_) => generously,
        };
        if depends.is_met(&mut |term| holds(term, false)) {
            Standing::Owed
        } else if depends.is_met(&mut |term| holds(term, true)) {
            Standing::Doubtful
        } else {
            Standing::Unmet
        }
    }

    /// Whether the extension was promoted to something that is in effect.
    fn has_successor(&self, name: &str, version: Version) -> bool {
        let Some(extension) = self.basis.registry.extension(name) else {
            return false;
        };
        match (extension.promoted_to_core(), &extension.promoted_to) {
            (Some(core), _) => core <= version,
            (None, Some(next)) => {
                self.configuration.enables(next) || self.has_successor(next, version)
            }
            (None, None) => false,
        }
    }
}

fn flags<'a>(registry: &Registry, names: impl Iterator<Item = &'a String>) -> Vec<bool> {
    let mut flags = vec![false; registry.extensions().len()];
    names
        .filter_map(|name| registry.extension_index(name))
        .for_each(|index| flags[index] = true);
    flags
}

fn revision_standing(command: &Command, extension: &Extension, revision: Option<&u32>) -> Standing {
    let revision = revision.copied().unwrap_or(0);
    let too_old =
        matches!(facts::proviso(&command.name), Some(Proviso::Revision(least)) if revision < least);
    // A provisional extension may change its commands with any revision.
    if too_old || extension.provisional && revision != extension.revision {
        Standing::Doubtful
    } else {
        Standing::Owed
    }
}
