//! Builds legal configurations for one `apiVersion`, and one physical device or none.

use super::enabler::{Enabler, Set};
use crate::facts::{self, MAINTENANCE5, PORTABILITY_ENUMERATION, PORTABILITY_SUBSET};
use crate::{
    Configuration, DeviceCapabilities, DeviceConfiguration, Feature, InstanceConfiguration,
    Recipes, Support,
};
use std::collections::BTreeSet;
use vkproc_registry::{ExtensionKind, Registry, Term, Version};

/// An `apiVersion` above anything that a stack supports. It is fixed, so that expectations can name it.
pub const FAR_FUTURE: Version = Version::new(1, 99, 0);
const WITH_PATCH: Version = Version::new(1, 1, 77);

/// Each form of `apiVersion`.
pub(super) fn api_versions(registry: &Registry) -> Vec<Option<Version>> {
    let unusual = [
        None,
        Some(Version::default()),
        Some(WITH_PATCH),
        Some(FAR_FUTURE),
    ];
    registry
        .core_versions()
        .into_iter()
        .map(Some)
        .chain(unusual)
        .collect()
}

/// Builds configurations. Each method returns `None` where no legal configuration exists.
pub(super) struct Builder<'a> {
    support: Support<'a>,
    api_version: Option<Version>,
    device: Option<(usize, &'a DeviceCapabilities)>,
    pub enabler: Enabler<'a>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(
        support: Support<'a>,
        api_version: Option<Version>,
        device: Option<usize>,
    ) -> Self {
        let requested = InstanceConfiguration {
            api_version,
            extensions: [].into(),
        }
        .requested();
        let device = device.map(|index| (index, &support.capabilities.devices[index]));
        let enabler = Enabler::new(support, requested, device.map(|(_, device)| device));
        Self {
            support,
            api_version,
            device,
            enabler,
        }
    }

    pub(super) fn bare(&self) -> Option<Configuration> {
        self.finish(Set::new())
    }

    pub(super) fn alone(&self, extension: &str) -> Option<Configuration> {
        self.finish(self.enabler.enable(extension)?)
    }

    /// A configuration with a device extension, and with all terms of `way`, which meet the condition of one of its
    /// blocks.
    pub(super) fn meeting(&self, extension: &str, way: &[&Term]) -> Option<Configuration> {
        let add = |set: Set<'a>, term: &&Term| {
            Some(&set | &self.enabler.term(term, ExtensionKind::Device)?)
        };
        self.finish(way.iter().try_fold(self.enabler.enable(extension)?, add)?)
    }

    /// A configuration with every instance extension, and with a bare device if there is a physical device.
    pub(super) fn full_instance(&self) -> Option<Configuration> {
        self.finish(self.as_many_as_possible(self.support.capabilities.instance_extensions.keys()))
    }

    /// The extensions of the instance and of the device.
    pub(super) fn offered(&self) -> impl Iterator<Item = &'a String> + use<'a> {
        let of_device = self
            .device
            .into_iter()
            .flat_map(|(_, device)| device.extensions.keys());
        self.support
            .capabilities
            .instance_extensions
            .keys()
            .chain(of_device)
    }

    /// The full device, with the features that recipes need.
    pub(super) fn for_calls(&self) -> Option<Configuration> {
        let names = self
            .offered()
            .filter(|name| !facts::excludes_a_feature(name));
        self.with_features(
            self.finish(self.as_many_as_possible(names))?,
            Recipes::builtin().features(),
        )
    }

    /// The device for calls with no extension, as an application has it that relies on its core version.
    pub(super) fn for_core_calls(&self) -> Option<Configuration> {
        self.with_features(self.bare()?, Recipes::builtin().features())
    }

    /// A device with queues of every family. They get the flag that this feature allows, or else none.
    pub(super) fn with_every_queue(&self, flag: Option<Feature>) -> Option<Configuration> {
        let least = match &flag {
            None => self.bare()?,
            Some(feature) => {
                let of_extensions = feature.providers().iter().map(|name| self.alone(name));
                let mut all = [self.bare()].into_iter().chain(of_extensions).flatten();
                all.find(|candidate| self.can_enable(candidate, feature))?
            }
        };
        let features = flag.into_iter().chain([Feature::named("synchronization2")]);
        let mut configuration = self.with_features(least, features.collect())?;
        configuration.device.as_mut()?.every_queue = true;
        Some(configuration)
    }

    /// The configuration with those of the features that can be enabled there.
    fn with_features(
        &self,
        mut configuration: Configuration,
        mut features: BTreeSet<Feature>,
    ) -> Option<Configuration> {
        features.retain(|feature| self.can_enable(&configuration, feature));
        configuration.device.as_mut()?.features = features;
        Some(configuration)
    }

    fn can_enable(&self, configuration: &Configuration, feature: &Feature) -> bool {
        self.device
            .is_some_and(|(_, device)| device.features.contains(feature))
            && self.allows(configuration, feature)
    }

    pub(super) fn allows(&self, configuration: &Configuration, feature: &Feature) -> bool {
        feature.is_defined(self.enabler.version(ExtensionKind::Device), |name| {
            configuration.enables(name)
        })
    }

    pub(super) fn full(&self) -> Option<Configuration> {
        let mut configuration = self.finish(self.as_many_as_possible(self.offered()))?;
        if let Some((configured, (_, device))) = configuration.device.as_mut().zip(self.device) {
            let wanted = configured
                .extensions
                .iter()
                .filter_map(|name| Feature::of_full_device(name));
            configured.features = wanted
                .filter(|feature| device.features.contains(feature))
                .collect();
        }
        Some(configuration)
    }

    /// The least configuration that allows the maintenance5 feature, with the feature still off.
    /// A device with the extension or with Vulkan 1.4 must support the feature, so it is not asked.
    pub(super) fn maintenance5_extension(&self) -> Option<Configuration> {
        self.alone(MAINTENANCE5)
            .or_else(|| self.bare().filter(|_| self.has_core_maintenance5()))
    }

    pub(super) fn with_maintenance5(
        &self,
        configuration: Option<Configuration>,
    ) -> Option<Configuration> {
        let mut configuration =
            configuration.filter(|c| c.enables(MAINTENANCE5) || self.has_core_maintenance5())?;
        configuration
            .device
            .as_mut()?
            .features
            .insert(Feature::Maintenance5);
        Some(configuration)
    }

    fn has_core_maintenance5(&self) -> bool {
        self.enabler.version(ExtensionKind::Device) >= Version::V1_4
    }

    fn as_many_as_possible(&self, names: impl Iterator<Item = &'a String>) -> Set<'a> {
        self.enabler.as_many_as_possible(names.map(String::as_str))
    }

    pub(super) fn finish(&self, mut set: Set<'a>) -> Option<Configuration> {
        let is_portable =
            |device: &DeviceCapabilities| device.extensions.contains_key(PORTABILITY_SUBSET);
        if self
            .support
            .capabilities
            .devices
            .iter()
            .any(|device| is_portable(device) || device.is_of_portability_driver)
        {
            set.extend(
                self.enabler
                    .enable(PORTABILITY_ENUMERATION)
                    .unwrap_or_default(),
            );
        }
        if self.device.is_some_and(|(_, device)| is_portable(device)) {
            set.extend(self.enabler.enable(PORTABILITY_SUBSET)?);
        }
        let of_kind = |kind| {
            let is_of_kind = |name: &&&str| {
                self.support
                    .registry
                    .extension(name)
                    .is_some_and(|e| e.kind == kind)
            };
            set.iter()
                .filter(is_of_kind)
                .map(|&name| name.into())
                .collect()
        };
        self.enabler
            .is_free_of_conflict(&set)
            .then(|| Configuration {
                instance: Some(InstanceConfiguration {
                    api_version: self.api_version,
                    extensions: of_kind(ExtensionKind::Instance),
                }),
                device: self.device.map(|(physical_device, _)| DeviceConfiguration {
                    physical_device,
                    extensions: of_kind(ExtensionKind::Device),
                    ..DeviceConfiguration::default()
                }),
                neighbour: None,
            })
    }
}
