//! The matrix of configurations.

mod builder;
mod enabler;

pub(crate) use enabler::Enabler;

use crate::{Basis, Configuration, Neighbour, Query};
use builder::Builder;
use std::collections::{BTreeMap, BTreeSet};
use vkproc_registry::{Level, Version};

/// Above anything that a stack supports, and the same for all, so that expectations can name it.
const FAR_FUTURE: Version = Version::new(1, 99, 0);
const WITH_PATCH: Version = Version::new(1, 1, 77);
/// Real blocks have up to three.
const MAX_WAYS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Full,
    Quick,
}

/// Every command is looked up in every case. Calls are made where there is a device.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Case {
    pub configuration: Configuration,
    pub near_misses: bool,
    /// Without it, only the commands of extensions are called, with the core commands that they alias.
    pub core_calls: bool,
}

impl Case {
    pub fn queries(&self) -> &'static [Query] {
        let Configuration {
            instance, device, ..
        } = &self.configuration;
        &Query::ALL[..1 + usize::from(instance.is_some()) + usize::from(device.is_some())]
    }
}

/// The cases for these physical devices, simplest first.
pub fn plan(basis: Basis, devices: &[usize], depth: Depth) -> Vec<Case> {
    let mut planner = Planner::new(basis);
    planner.case(Configuration::default()).near_misses = true;
    for device in [None].into_iter().chain(devices.iter().copied().map(Some)) {
        planner.essentials(device);
        if depth == Depth::Full {
            planner.versions(device);
            planner.extensions(device);
            planner.pairs(device);
        }
    }
    planner.two_devices(devices);
    planner.finish()
}

struct Planner<'a> {
    basis: Basis<'a>,
    /// The core versions that the instance can be asked for.
    core: Vec<Version>,
    cases: BTreeMap<Configuration, Case>,
}

impl<'a> Planner<'a> {
    fn new(basis: Basis<'a>) -> Self {
        let mut core = basis.registry.core_versions();
        core.retain(|&version| basis.capabilities.usable_request(version) == version);
        Self {
            basis,
            core,
            cases: BTreeMap::new(),
        }
    }

    fn case(&mut self, configuration: Configuration) -> &mut Case {
        let case = Case {
            configuration: configuration.clone(),
            near_misses: false,
            core_calls: false,
        };
        self.cases.entry(configuration).or_insert(case)
    }

    fn add(&mut self, configurations: impl IntoIterator<Item = Option<Configuration>>) {
        for configuration in configurations.into_iter().flatten() {
            self.case(configuration);
        }
    }

    fn add_with_core_calls(
        &mut self,
        configurations: impl IntoIterator<Item = Option<Configuration>>,
    ) {
        for configuration in configurations.into_iter().flatten() {
            self.case(configuration).core_calls = true;
        }
    }

    fn at_core_versions(&self, device: Option<usize>) -> Vec<Builder<'a>> {
        self.core
            .iter()
            .map(|&version| Builder::new(self.basis, Some(version), device))
            .collect()
    }

    /// At 1.0, and at the newest version that is supported.
    fn at_both_ends(&self, device: Option<usize>) -> [Builder<'a>; 2] {
        let capabilities = self.basis.capabilities;
        let supported = device.map_or(capabilities.instance_version, |d| {
            capabilities.devices[d].api_version
        });
        let newest = self
            .core
            .iter()
            .copied()
            .rfind(|&version| version <= supported);
        [Version::V1_0, newest.unwrap_or(Version::V1_0)]
            .map(|version| Builder::new(self.basis, Some(version), device))
    }

    /// The quick profile: nothing and everything at both ends, and maintenance5 where it hides most.
    fn essentials(&mut self, device: Option<usize>) {
        let [oldest, newest] = self.at_both_ends(device);
        self.add_with_core_calls([oldest.bare(), oldest.full(), newest.bare(), newest.full()]);
        let builders = self.at_core_versions(device);
        self.add([builders
            .iter()
            .find_map(|b| b.with_maintenance5(b.maintenance5_extension()))]);
        if let Some(configuration) = newest.full() {
            self.case(configuration).near_misses = true;
        }
    }

    fn versions(&mut self, device: Option<usize>) {
        let unusual = [
            None,
            Some(Version::default()),
            Some(WITH_PATCH),
            Some(FAR_FUTURE),
        ];
        for api_version in self
            .basis
            .registry
            .core_versions()
            .into_iter()
            .map(Some)
            .chain(unusual)
        {
            let builder = Builder::new(self.basis, api_version, device);
            // A Vulkan 1.0 instance may refuse a later version, so only the plainest form is tried.
            if api_version
                .is_some_and(|v| self.basis.capabilities.usable_request(v) < v.without_patch())
            {
                self.add([builder.bare().filter(|_| device.is_none())]);
                continue;
            }
            self.add_with_core_calls([builder.bare(), builder.full()]);
            self.add([
                builder.full_instance(),
                builder.maintenance5_extension(),
                builder.with_maintenance5(builder.maintenance5_extension()),
                builder.with_maintenance5(builder.full()),
            ]);
        }
    }

    fn extensions(&mut self, device: Option<usize>) {
        let Basis {
            registry,
            capabilities,
            ..
        } = self.basis;
        let builders = self.at_core_versions(device);
        let mut singles = BTreeSet::new();
        if device.is_none() {
            singles.extend(capabilities.instance_extensions.keys());
        }
        for command in registry.commands().iter().filter(|_| device.is_some()) {
            for provider in &command.providers {
                let name = &registry.extensions()[provider.extension].name;
                if command.level == Level::Device
                    || !capabilities.instance_extensions.contains_key(name)
                {
                    singles.insert(name);
                }
                // At the oldest version that allows it, a way is least likely to imply another.
                for way in provider
                    .depends
                    .iter()
                    .flat_map(|depends| depends.ways(MAX_WAYS))
                {
                    self.add([builders
                        .iter()
                        .find_map(|builder| builder.meeting(name, &way))]);
                }
            }
        }
        for name in singles {
            self.add(builders.iter().map(|builder| builder.alone(name)));
        }
    }

    /// A bare object beside a fully enabled one: on instances of their own, and on one instance.
    fn pairs(&mut self, device: Option<usize>) {
        let [oldest, newest] = self.at_both_ends(device);
        self.side_by_side(oldest.bare(), newest.full());
        if device.is_some() {
            self.side_by_side(newest.full_instance(), newest.full());
        }
    }

    /// Each physical device beside the next, on one instance whose pointers must serve both.
    fn two_devices(&mut self, devices: &[usize]) {
        for pair in devices.windows(2) {
            let older = pair
                .iter()
                .copied()
                .min_by_key(|&d| self.basis.capabilities.devices[d].api_version);
            let [_, builder] = self.at_both_ends(older);
            let api_version = builder.bare().and_then(|c| c.requested());
            let full = |device| Builder::new(self.basis, api_version, Some(device)).full();
            self.side_by_side(full(pair[0]), full(pair[1]));
        }
    }

    /// Asks each of the two, with the other created before it and after it.
    fn side_by_side(&mut self, one: Option<Configuration>, other: Option<Configuration>) {
        let (Some(one), Some(other)) = (one, other) else {
            return;
        };
        for (subject, beside) in [(&one, &other), (&other, &one)] {
            for created_first in [true, false] {
                let shares_instance =
                    beside.instance == subject.instance && beside.device.is_some();
                let instance = beside.instance.clone().filter(|_| !shares_instance);
                let neighbour = Some(Neighbour {
                    instance,
                    device: beside.device.clone(),
                    created_first,
                });
                self.case(Configuration {
                    neighbour,
                    ..subject.clone()
                })
                .core_calls = true;
            }
        }
    }

    fn finish(mut self) -> Vec<Case> {
        // Every instance that carries a device is also tried without one.
        let instances: BTreeSet<_> = self.cases.keys().map(|c| c.instance.clone()).collect();
        self.add(instances.into_iter().map(|instance| {
            Some(Configuration {
                instance,
                ..Configuration::default()
            })
        }));
        let mut cases: Vec<_> = self.cases.into_values().collect();
        cases.sort_by_cached_key(|case| case.configuration.complexity());
        cases
    }
}
