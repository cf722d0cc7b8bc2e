//! A scenario spelt out as steps. A worker takes them, and a reproducer prints them.

use super::profile::{Profile, Slots};
use super::scenario::{Check, Inspection, LayerLibrary, Scenario};
use crate::calls::is_routed;
use crate::{
    CallPlan, Calls, ChainEnd, Configuration, ConfiguredStack, DeviceCapabilities,
    DeviceConfiguration, Expect, Feature, InstanceConfiguration, LOADER_SLOTS, Lifetime, NameId,
    NameKind, NameSet, Names, Query, Recipes, bare_and_with_features,
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use vkproc_registry::{Level, Version};

/// The fewest devices that the other thread creates in a race.
pub const RACE_ROUNDS: usize = 3;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Script {
    pub steps: Vec<Step>,
    /// The physical device that each number stands for. `None` is a device that this stack lacks.
    pub devices: Vec<Option<DeviceKey>>,
    /// The numbers of the physical devices that are tested.
    pub tested: Vec<usize>,
    /// The scenario's names.
    pub names: NameSet,
    /// The features that a description of the devices asks about.
    pub features: BTreeSet<Feature>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Slot {
    /// The instance or device whose answers are judged.
    Main,
    Neighbour,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Step {
    /// Loads the loader, or loads a driver and negotiates with it.
    Load,
    CreateInstance(Slot, InstanceConfiguration),
    /// Creates a device. A neighbour without a separate instance uses the instance that is asked.
    CreateDevice(Slot, DeviceConfiguration),
    LookUp(Slot, Query, NameSet),
    /// The device that the other thread creates, and the queries that are made meanwhile.
    Race(DeviceConfiguration, Vec<Query>),
    Call(CallPlan),
    Route(Vec<(NameId, Query)>, Vec<LayerLibrary>),
    Inspect(Inspection),
    /// Sets how the end of the host's chain behaves in the steps that follow.
    ChainEnd(ChainEnd),
    DestroyDevice(Slot),
    DestroyInstance(Slot),
    KeepInstance,
}

/// Finds a physical device again, since instances need not list them in one order.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct DeviceKey {
    pub vendor_id: u32,
    pub device_id: u32,
    pub name: String,
    pub api_version: Version,
    /// The device's UUID. It and the extensions are given only if another device has the same name. Not every instance
    /// may ask for a UUID.
    pub uuid: Option<String>,
    pub extensions: Option<BTreeSet<String>>,
    /// How many earlier devices differ from this one only in their UUID.
    pub twins_before: usize,
}

impl DeviceKey {
    pub fn all(devices: &[DeviceCapabilities]) -> Vec<Option<Self>> {
        let key = |(index, device): (usize, &DeviceCapabilities)| {
            let is_namesake = |other: &&DeviceCapabilities| {
                (other.vendor_id, other.device_id, &other.name)
                    == (device.vendor_id, device.device_id, &device.name)
            };
            let is_twin = |other: &&DeviceCapabilities| {
                other.api_version == device.api_version
                    && other.extensions.keys().eq(device.extensions.keys())
            };
            let has_namesake = devices.iter().filter(is_namesake).count() > 1;
            Some(Self {
                vendor_id: device.vendor_id,
                device_id: device.device_id,
                name: device.name.clone(),
                api_version: device.api_version,
                uuid: device.uuid.clone().filter(|_| has_namesake),
                extensions: has_namesake.then(|| device.extensions.keys().cloned().collect()),
                twins_before: devices[..index]
                    .iter()
                    .filter(is_namesake)
                    .filter(is_twin)
                    .count(),
            })
        };
        devices.iter().enumerate().map(key).collect()
    }
}

impl Script {
    pub(super) fn new(names: &Names, profile: &Profile, scenario: &Scenario) -> Self {
        let configuration = &scenario.configuration;
        let mut steps = vec![Step::Load];
        let mut shares = instance_shares(profile, scenario).into_iter();
        let mut checks = Vec::new();
        for check in &scenario.checks {
            checks.extend(match check {
                Check::LookUp(Query::Instance) => shares.next().map(ask_instance),
                Check::ChainEnd(_) => None,
                _ => Some(step_of(check, names, profile, scenario)),
            });
        }
        let whole = life_cycle(scenario, checks);
        match scenario.chain_end() {
            Some(end) => steps.extend(after_control(end, whole, names, profile, scenario)),
            None => steps.extend(whole),
        }
        for share in shares {
            steps.extend(life_cycle(scenario, vec![ask_instance(share)]));
        }
        // An instance's list tells whether the refusal of a device is a fault, so it comes first.
        let position = |is_it: fn(&Step) -> bool| steps.iter().position(is_it);
        let listing = position(|step| matches!(step, Step::Inspect(Inspection::DeviceExtensions)));
        let instance = position(|step| matches!(step, Step::CreateInstance(Slot::Main, _)));
        if let Some((listing, instance)) = listing
            .zip(instance)
            .filter(|_| configuration.device.is_some())
        {
            steps[instance + 1..=listing].rotate_right(1);
        }
        let mut features = BTreeSet::new();
        if scenario
            .checks
            .contains(&Check::Inspect(Inspection::Devices))
        {
            features.extend(
                Feature::OF_RULES
                    .into_iter()
                    .filter(|feature| *feature != Feature::Maintenance5),
            );
            features.extend(Recipes::builtin().features());
            features.extend(Feature::of_queue_flags());
        }
        Self {
            steps,
            devices: DeviceKey::all(&profile.capabilities.devices),
            tested: profile.tested.clone(),
            names: scenario.names.clone(),
            features,
        }
    }

    /// How the end of the host's chain behaves in the step with this index.
    pub fn chain_end_at(&self, index: usize) -> Option<ChainEnd> {
        self.steps[..=index]
            .iter()
            .rev()
            .find_map(|step| match step {
                Step::ChainEnd(end) => Some(*end),
                _ => None,
            })
    }

    /// Whether the step is taken on another thread than the one that created the device.
    pub fn is_on_other_thread(&self, step: &Step) -> bool {
        let wants_it = |step: &Step| matches!(step, Step::CreateDevice(Slot::Main, device) if device.on_other_thread);
        matches!(step, Step::LookUp(..) | Step::Call(_)) && self.steps.iter().any(wants_it)
    }

    /// Whether the script calls the name through this query's pointer.
    pub fn calls(&self, name: NameId, query: Query) -> bool {
        self.steps.iter().any(|step| match step {
            Step::Call(plan) => plan
                .calls
                .iter()
                .any(|call| (call.name, call.query) == (name, query)),
            Step::Route(calls, _) => calls.contains(&(name, query)),
            _ => false,
        })
    }
}

/// Takes the steps with a chain end that only watches, and then again with `end`.
fn after_control(
    end: ChainEnd,
    whole: Vec<Step>,
    names: &Names,
    profile: &Profile,
    scenario: &Scenario,
) -> Vec<Step> {
    // The control has the same earlier objects, so that only their dispatch key makes a difference.
    let earlier = end.reuses_key_after().map_or(Vec::new(), |_| {
        let configuration = &scenario.configuration;
        let device = configuration
            .device
            .as_ref()
            .map(|device| device.physical_device);
        let [bare, full] = bare_and_with_features(profile.support(names.registry), device);
        let other = if bare.as_ref() == Some(configuration) {
            full
        } else {
            bare
        };
        life_cycle(
            &Scenario::inspecting(other.unwrap_or_default(), &[]),
            Vec::new(),
        )
    });
    let mut steps = vec![Step::ChainEnd(ChainEnd::Watches)];
    steps.extend(whole.clone());
    if !earlier.is_empty() {
        steps.extend(earlier.iter().chain(&whole).cloned());
    }
    if end != ChainEnd::Watches {
        steps.extend(earlier);
        steps.push(Step::ChainEnd(end));
        steps.extend(whole);
    }
    steps
}

fn ask_instance(names: NameSet) -> Step {
    Step::LookUp(Slot::Main, Query::Instance, names)
}

/// The names for the instance query, split so that no instance runs out of the loader's slots.
fn instance_shares(profile: &Profile, scenario: &Scenario) -> Vec<NameSet> {
    if !scenario.checks.contains(&Check::LookUp(Query::Instance)) {
        return Vec::new();
    }
    if profile.slots < Slots::TooFew || scenario.names.iter().count() <= LOADER_SLOTS {
        return vec![scenario.names.clone()];
    }
    // The plan asks the same instance without a device too, where making it again costs little.
    if scenario.configuration.device.is_some() {
        return Vec::new();
    }
    let all: Vec<_> = scenario.names.iter().collect();
    all.chunks(LOADER_SLOTS)
        .map(|share| NameSet::Only(share.into()))
        .collect()
}

fn step_of(check: &Check, names: &Names, profile: &Profile, scenario: &Scenario) -> Step {
    let configuration = &scenario.configuration;
    let configured = || {
        ConfiguredStack::new(profile.support(names.registry), configuration)
            .testing_only(&profile.tested)
    };
    match check {
        Check::LookUp(query) => Step::LookUp(Slot::Main, *query, scenario.names.clone()),
        Check::Race => {
            let other = configuration
                .devices()
                .last()
                .expect("a race has a neighbour");
            let of_instance = (profile.slots == Slots::Plenty).then_some(Query::Instance);
            Step::Race(
                other.clone(),
                [Query::Device].into_iter().chain(of_instance).collect(),
            )
        }
        Check::Call(calls) => {
            let mut plan = configured().calls(names, *calls);
            plan.keep_only(&scenario.names);
            // In our host, both pointers of a device-level command are the same.
            if scenario.chain_end().is_some() {
                plan.calls.retain(|call| {
                    call.query == Query::Device
                        || names[call.name]
                            .command()
                            .is_some_and(|command| command.level != Level::Device)
                });
            }
            Step::Call(plan)
        }
        Check::Route(layers) => Step::Route(
            routes(&configured(), names, &scenario.names),
            layers.clone(),
        ),
        Check::Inspect(inspection) => Step::Inspect(inspection.clone()),
        Check::ChainEnd(end) => Step::ChainEnd(*end),
    }
}

/// Creates the configuration, takes the steps in the middle, and destroys it again.
fn life_cycle(scenario: &Scenario, middle: Vec<Step>) -> Vec<Step> {
    let mut steps = creation(&scenario.configuration, &scenario.names);
    let mut destruction: Vec<_> = steps
        .iter()
        .rev()
        .filter_map(|step| match step {
            Step::CreateDevice(slot, _) => Some(Step::DestroyDevice(*slot)),
            Step::CreateInstance(Slot::Main, _) if scenario.keeps_instance => {
                Some(Step::KeepInstance)
            }
            Step::CreateInstance(slot, _) => Some(Step::DestroyInstance(*slot)),
            _ => None,
        })
        .collect();
    // Before a race too, the neighbour is made and destroyed once, to show that it can be.
    if scenario.configuration.lifetime() > Some(Lifetime::Alive) {
        steps.extend(destruction.extract_if(.., |step| {
            matches!(
                step,
                Step::DestroyDevice(Slot::Neighbour) | Step::DestroyInstance(Slot::Neighbour)
            )
        }));
    }
    if scenario.checks.contains(&Check::Call(Calls::Hazardous)) {
        destruction.clear();
    }
    steps.into_iter().chain(middle).chain(destruction).collect()
}

fn creation(configuration: &Configuration, names: &NameSet) -> Vec<Step> {
    let instance = configuration
        .instance
        .iter()
        .map(|created| Step::CreateInstance(Slot::Main, created.clone()));
    let device = configuration
        .device
        .iter()
        .map(|created| Step::CreateDevice(Slot::Main, created.clone()));
    let mut steps: Vec<_> = instance.chain(device).collect();
    let Some(neighbour) = &configuration.neighbour else {
        return steps;
    };
    // The neighbour is asked too, so that a cache which it fills shows through.
    let ask = |query| Step::LookUp(Slot::Neighbour, query, names.clone());
    let instance = neighbour.instance.iter().flat_map(|created| {
        [
            Step::CreateInstance(Slot::Neighbour, created.clone()),
            ask(Query::Instance),
        ]
    });
    let device = neighbour.device.iter().flat_map(|created| {
        [
            Step::CreateDevice(Slot::Neighbour, created.clone()),
            ask(Query::Device),
        ]
    });
    let position = match neighbour.created_first {
        true => usize::from(neighbour.instance.is_none()).min(steps.len()),
        false => steps.len(),
    };
    steps.splice(position..position, instance.chain(device));
    steps
}

/// Each required pointer through which a call shows where it arrives.
fn routes(configured: &ConfiguredStack, names: &Names, wanted: &NameSet) -> Vec<(NameId, Query)> {
    let mut routes = Vec::new();
    for (id, command) in names
        .commands()
        .filter(|&(id, command)| wanted.contains(id) && is_routed(command))
    {
        let is_required =
            |query| configured.rule(query, NameKind::Command(command)).expect() == Expect::Pointer;
        // An instance also has pointers for the extensions that a conflict keeps off the device.
        if command.level != Level::Device || configured.is_enabled_on_device(command) {
            let queries = [Query::Instance, Query::Device].into_iter();
            routes.extend(
                queries
                    .filter(|&query| is_required(query))
                    .map(|query| (id, query)),
            );
        }
    }
    routes
}
