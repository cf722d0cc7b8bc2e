//! Lists the cases of a run.

use super::builder::{Builder, api_versions};
use super::{case::Case, covering};
use crate::{Calls, Configuration, Feature, GROUP_CREATION, Lifetime, Neighbour, Support};
use std::collections::{BTreeMap, BTreeSet};
use vkproc_registry::{ExtensionKind, Level, Version};

/// The most ways to meet a block's condition that are tried. Real blocks have up to three.
const MAX_WAYS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Full,
    Quick,
}

/// The cases for these physical devices, simplest first.
pub fn plan(support: Support, devices: &[usize], depth: Depth) -> Vec<Case> {
    let with_surfaces = support.capabilities.with_surfaces();
    let mut planner = Planner::new(support);
    planner.fixed_part(devices, depth);
    planner
        .cases
        .values_mut()
        .for_each(|case| case.is_in_snapshot = true);
    if with_surfaces != *support.capabilities {
        planner.support.capabilities = &with_surfaces;
        planner.fixed_part(devices, depth);
    }
    for device in [None].into_iter().chain(devices.iter().copied().map(Some)) {
        if depth == Depth::Quick {
            planner.covering(device);
        }
        planner.calls(device, depth);
        planner.every_queue(device);
        planner.on_other_thread(device);
        planner.lifetimes(device);
        planner.other_ways(device);
    }
    let hazardous: Vec<_> = devices
        .iter()
        .filter_map(|&device| planner.hazardous(device))
        .collect();
    planner.add(hazardous.iter().map(|case| {
        Some(Configuration {
            device: None,
            ..case.configuration.clone()
        })
    }));
    planner.carriers();
    let linked: Vec<_> = devices
        .iter()
        .filter(|_| !support.direct)
        .filter_map(|&device| planner.linked(device))
        .collect();
    let mut cases: Vec<_> = planner.cases.into_values().collect();
    cases.sort_by_cached_key(|case| case.configuration.complexity());
    cases.extend(hazardous.into_iter().chain(linked));
    cases
}

/// The two configurations at the newest version, with nothing enabled and with everything.
pub fn plainest(support: Support, device: Option<usize>) -> [Option<Configuration>; 2] {
    let [_, newest] = Planner::new(support).at_both_ends(device);
    [newest.bare(), newest.full()]
}

/// The configurations of `plainest`, with the features that recipes need on the full device. Some layers do nothing
/// without a feature.
pub(crate) fn bare_and_with_features(
    support: Support,
    device: Option<usize>,
) -> [Option<Configuration>; 2] {
    let [_, newest] = Planner::new(support).at_both_ends(device);
    [newest.bare(), newest.for_calls().or_else(|| newest.full())]
}

/// The configurations with nothing enabled and with everything, at the newest version, and with nothing at 1.0. An extension that
/// may not be enabled beside the others gets a configuration of its own.
pub(super) fn versions_at_both_ends(support: Support, device: Option<usize>) -> Vec<Configuration> {
    let [oldest, newest] = Planner::new(support).at_both_ends(device);
    [oldest.bare(), newest.bare(), newest.full()]
        .into_iter()
        .flatten()
        .chain(
            left_out_of_full(support, device)
                .into_iter()
                .map(|(_, alone)| alone),
        )
        .collect()
}

/// At each core version, a device with everything and one with no extension. So a promoted command is there
/// with its extension as the only provider, and with its core version as the only one.
pub(super) fn at_each_version(support: Support, device: usize) -> Vec<Configuration> {
    let builders = Planner::new(support).at_core_versions(Some(device));
    builders
        .iter()
        .rev()
        .flat_map(|builder| [builder.full(), builder.bare()])
        .flatten()
        .collect()
}

/// The devices on which a layer shows what it passes down: one for all calls, and those with every queue.
pub(super) fn callers(support: Support, device: usize) -> Vec<(Configuration, Calls)> {
    let mut planner = Planner::new(support);
    planner.every_queue(Some(device));
    let [_, newest] = planner.at_both_ends(Some(device));
    let full = newest.for_calls().map(|full| (full, Calls::All));
    let others = planner
        .cases
        .into_values()
        .map(|case| (case.configuration, case.calls));
    full.into_iter().chain(others).collect()
}

/// The configurations in which a layer shows what it enables for itself. Many do so only for an application that presents.
pub fn sparse_devices(support: Support, device: usize) -> Vec<Configuration> {
    let [oldest, newest] = Planner::new(support).at_both_ends(Some(device));
    let all = [
        oldest.bare(),
        newest.bare(),
        newest.alone("VK_KHR_swapchain"),
    ];
    all.into_iter().flatten().collect()
}

/// Each extension that may not be enabled beside the others, with a configuration of its own.
pub(super) fn left_out_of_full<'a>(
    support: Support<'a>,
    device: Option<usize>,
) -> Vec<(&'a String, Configuration)> {
    let [_, newest] = Planner::new(support).at_both_ends(device);
    let full = newest.full();
    let left_out = newest
        .offered()
        .filter(|name| full.as_ref().is_some_and(|full| !full.enables(name)));
    left_out
        .filter_map(|name| Some((name, newest.alone(name)?)))
        .collect()
}

struct Planner<'a> {
    support: Support<'a>,
    /// The core versions that the instance can be asked for.
    core: Vec<Version>,
    cases: BTreeMap<Configuration, Case>,
}

impl<'a> Planner<'a> {
    fn new(support: Support<'a>) -> Self {
        let mut core = support.registry.core_versions();
        core.retain(|&version| support.capabilities.usable_request(version) == version);
        Self {
            support,
            core,
            cases: BTreeMap::new(),
        }
    }

    /// Adds the part of the plan that snapshots hold. A change here makes users' snapshots fail.
    fn fixed_part(&mut self, devices: &[usize], depth: Depth) {
        self.case(Configuration::default()).near_misses = true;
        for device in [None].into_iter().chain(devices.iter().copied().map(Some)) {
            self.essentials(device);
            if depth == Depth::Full {
                self.versions(device, depth);
                self.extensions(device);
                self.pairs(device, depth);
            }
        }
        self.two_devices(devices);
        self.carriers();
    }

    fn case(&mut self, configuration: Configuration) -> &mut Case {
        self.cases
            .entry(configuration)
            .or_insert_with_key(|key| Case::new(key.clone()))
    }

    fn add(&mut self, configurations: impl IntoIterator<Item = Option<Configuration>>) {
        for configuration in configurations.into_iter().flatten() {
            self.case(configuration);
        }
    }

    fn at_core_versions(&self, device: Option<usize>) -> Vec<Builder<'a>> {
        self.core
            .iter()
            .map(|&version| Builder::new(self.support, Some(version), device))
            .collect()
    }

    /// The builders at 1.0, and at the newest version that is supported.
    fn at_both_ends(&self, device: Option<usize>) -> [Builder<'a>; 2] {
        let capabilities = self.support.capabilities;
        let supported = device.map_or(capabilities.instance_version, |d| {
            capabilities.devices[d].api_version
        });
        let newest = self
            .core
            .iter()
            .copied()
            .rfind(|&version| version <= supported);
        [Version::V1_0, newest.unwrap_or(Version::V1_0)]
            .map(|version| Builder::new(self.support, Some(version), device))
    }

    /// Adds nothing and everything at the oldest and the newest version, and maintenance5 where it hides most commands.
    fn essentials(&mut self, device: Option<usize>) {
        let [oldest, newest] = self.at_both_ends(device);
        self.add([oldest.bare(), oldest.full(), newest.bare(), newest.full()]);
        let builders = self.at_core_versions(device);
        self.add([builders
            .iter()
            .find_map(|b| b.with_maintenance5(b.maintenance5_extension()))]);
        if let Some(configuration) = newest.full() {
            self.case(configuration).near_misses = true;
        }
    }

    fn versions(&mut self, device: Option<usize>, depth: Depth) {
        for api_version in api_versions(self.support.registry) {
            let builder = Builder::new(self.support, api_version, device);
            // A Vulkan 1.0 instance may refuse a later version, so only the plainest form is tried.
            if api_version
                .is_some_and(|v| self.support.capabilities.usable_request(v) < v.without_patch())
            {
                self.add([builder.bare().filter(|_| device.is_none())]);
                continue;
            }
            self.add([builder.bare()]);
            if depth == Depth::Full {
                self.add([
                    builder.full_instance(),
                    builder.maintenance5_extension(),
                    builder.with_maintenance5(builder.full()),
                ]);
            }
            if depth == Depth::Full
                || device.is_none()
                || api_version.is_some_and(|version| self.core.contains(&version))
            {
                self.add([
                    builder.full(),
                    builder.with_maintenance5(builder.maintenance5_extension()),
                ]);
            }
        }
    }

    /// Adds the configurations that a quick run tries in place of each extension alone.
    fn covering(&mut self, device: Option<usize>) {
        self.versions(device, Depth::Quick);
        self.pairs(device, Depth::Quick);
        let [_, newest] = self.at_both_ends(device);
        self.add(covering::sets(&newest).into_iter().map(Some));
    }

    /// Adds the devices on which calls are made: bare ones, and ones with all that a call can need.
    /// A promoted command is called by its core name with its extension off, and by its extension's name before the
    /// promotion.
    fn calls(&mut self, device: Option<usize>, depth: Depth) {
        let [oldest, newest] = self.at_both_ends(device);
        let mut callers = vec![
            (newest.for_calls(), Calls::All),
            (newest.for_core_calls(), Calls::All),
            (newest.bare(), Calls::All),
            (oldest.for_calls(), Calls::All),
            (oldest.bare(), Calls::Few),
        ];
        callers.extend(
            self.before_promotions(device)
                .into_iter()
                .map(|configuration| (Some(configuration), Calls::All)),
        );
        if depth == Depth::Full {
            callers.push((oldest.bare(), Calls::All));
            callers.extend(
                self.at_core_versions(device)
                    .iter()
                    .map(|builder| (builder.bare(), Calls::Few)),
            );
        }
        for (configuration, calls) in callers {
            if let Some(configuration) = configuration.filter(|_| device.is_some()) {
                let case = self.case(configuration);
                case.calls = case.calls.max(calls);
            }
        }
    }

    /// The full device at each version that is the first to allow an extension whose commands became core later.
    fn before_promotions(&self, device: Option<usize>) -> Vec<Configuration> {
        let registry = self.support.registry;
        let promotions = registry.commands().iter().flat_map(|alias| {
            let core = alias
                .alias_of
                .as_ref()
                .and_then(|name| registry.command(name)?.core);
            let providers = alias.providers.iter();
            providers.filter_map(move |provider| {
                Some((&registry.extensions()[provider.extension].name, core?))
            })
        });
        let mut waiting = BTreeSet::from_iter(promotions);
        let mut is_first = |configuration: &Configuration| {
            let is_before = |&(extension, core): &(&String, Version)| {
                configuration.enables(extension) && configuration.requested() < Some(core)
            };
            let count = waiting.len();
            waiting.retain(|promotion| !is_before(promotion));
            waiting.len() < count
        };
        let builders = self.at_core_versions(device);
        let all = builders.iter().filter_map(Builder::for_calls);
        all.filter(|configuration| is_first(configuration))
            .collect()
    }

    /// Adds one device whose queues have no flags, and one for each flag that is offered.
    fn every_queue(&mut self, device: Option<usize>) {
        let [_, newest] = self.at_both_ends(device);
        let flags = [None]
            .into_iter()
            .chain(Feature::of_queue_flags().map(Some));
        for configuration in flags.filter_map(|flag| newest.with_every_queue(flag)) {
            self.case(configuration).calls = Calls::Few;
        }
    }

    fn on_other_thread(&mut self, device: Option<usize>) {
        let [_, newest] = self.at_both_ends(device);
        if let Some(mut configuration) = newest.for_calls() {
            configuration
                .device
                .iter_mut()
                .for_each(|device| device.on_other_thread = true);
            self.case(configuration).calls = Calls::All;
        }
    }

    /// Adds a device for each unusual way to get a physical device or a queue. A layer may know only those that came
    /// the usual way.
    fn other_ways(&mut self, device: Option<usize>) {
        let [_, newest] = self.at_both_ends(device);
        if newest.enabler.version(ExtensionKind::Device) < Version::V1_1 {
            return;
        }
        for (configuration, from_group) in [
            (newest.bare(), true),
            (newest.alone(GROUP_CREATION), true),
            (newest.bare(), false),
        ] {
            if let Some(mut configuration) = configuration.filter(|_| device.is_some()) {
                for device in configuration.device.iter_mut() {
                    (device.from_group, device.only_queue2) = (from_group, !from_group);
                }
                self.case(configuration).calls = Calls::Few;
            }
        }
    }

    fn lifetimes(&mut self, device: Option<usize>) {
        let [oldest, newest] = self.at_both_ends(device);
        let (Some(survivor), Some(on_separate_instance), Some(sibling), Some(_)) =
            (newest.full(), oldest.bare(), newest.full_instance(), device)
        else {
            return;
        };
        for other in [&on_separate_instance, &sibling] {
            for created_first in [true, false] {
                self.case(beside(&survivor, other, created_first, Lifetime::Destroyed))
                    .calls = Calls::Few;
            }
        }
        self.case(beside(
            &survivor,
            &sibling,
            false,
            Lifetime::OnAnotherThread,
        ));
    }

    fn hazardous(&self, device: usize) -> Option<Case> {
        let [_, newest] = self.at_both_ends(Some(device));
        Some(Case {
            calls: Calls::Hazardous,
            ..Case::new(newest.alone("VK_EXT_debug_utils")?)
        })
    }

    fn linked(&self, device: usize) -> Option<Case> {
        let [_, newest] = self.at_both_ends(Some(device));
        Some(Case {
            calls: Calls::Few,
            is_linked: true,
            ..Case::new(newest.full()?)
        })
    }

    fn extensions(&mut self, device: Option<usize>) {
        let Support {
            registry,
            capabilities,
            ..
        } = self.support;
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

    /// Adds a bare object beside a fully enabled one: on separate instances, and on one instance.
    fn pairs(&mut self, device: Option<usize>, depth: Depth) {
        let [oldest, newest] = self.at_both_ends(device);
        for bare in [
            oldest.bare(),
            newest.full_instance().filter(|_| device.is_some()),
        ] {
            self.side_by_side(&bare, &newest.full(), Calls::None);
            // A quick run asks the full one once its neighbour is gone again.
            if depth == Depth::Full || device.is_none() {
                self.side_by_side(&newest.full(), &bare, Calls::None);
            }
        }
    }

    /// Adds each physical device beside the next, on one instance whose pointers must serve both.
    fn two_devices(&mut self, devices: &[usize]) {
        for pair in devices.windows(2) {
            let older = pair
                .iter()
                .copied()
                .min_by_key(|&d| self.support.capabilities.devices[d].api_version);
            let [_, builder] = self.at_both_ends(older);
            let api_version = builder.bare().and_then(|c| c.requested());
            let full = |device| Builder::new(self.support, api_version, Some(device)).full();
            let (one, other) = (full(pair[0]), full(pair[1]));
            self.side_by_side(&one, &other, Calls::Few);
            self.side_by_side(&other, &one, Calls::Few);
        }
    }

    /// Adds two cases that ask the subject: the other object is created before it in one, and after it in the other.
    fn side_by_side(
        &mut self,
        subject: &Option<Configuration>,
        other: &Option<Configuration>,
        calls: Calls,
    ) {
        if let (Some(subject), Some(other)) = (subject, other) {
            for created_first in [true, false] {
                self.case(beside(subject, other, created_first, Lifetime::Alive))
                    .calls = calls;
            }
        }
    }

    /// Adds each instance of the plan once without a device.
    fn carriers(&mut self) {
        let instances: BTreeSet<_> = self.cases.keys().map(|c| c.instance.clone()).collect();
        self.add(instances.into_iter().map(|instance| {
            Some(Configuration {
                instance,
                ..Configuration::default()
            })
        }));
    }
}

fn beside(
    subject: &Configuration,
    other: &Configuration,
    created_first: bool,
    lifetime: Lifetime,
) -> Configuration {
    let shares_instance = other.instance == subject.instance && other.device.is_some();
    let instance = other.instance.clone().filter(|_| !shares_instance);
    Configuration {
        neighbour: Some(Neighbour {
            instance,
            device: other.device.clone(),
            created_first,
            lifetime,
        }),
        ..subject.clone()
    }
}
