//! The trials of the loader alone, over our reference drivers and with our own layers.

use super::planner::{plainest, versions_at_both_ends};
use super::routing::routing_trials;
use crate::{
    BuiltinLayer, Calls, Check, Description, Drivers, Inspection, LayerLibrary, NameSet, Names,
    Profile, Query, Scenario, Trial, TrialStack,
};
use std::sync::Arc;
use vkproc_registry::{ExtensionKind, Version};

/// A name that is no command. It is one of the near misses.
const UNKNOWN_NAME: &str = "vkCmdDrawx";

pub struct LoaderAlone<'a> {
    pub names: &'a Names<'a>,
    /// The loader with one reference driver that has everything, and no layer.
    pub stack: &'a TrialStack,
    pub profile: Arc<Profile>,
    /// The commands that the loader is held to.
    pub commands: NameSet,
    pub makes_calls: bool,
    /// The user's stack, if that has layers over the reference driver.
    pub with_layers: Option<(TrialStack, &'a Arc<Profile>, Vec<LayerLibrary>)>,
}

impl LoaderAlone<'_> {
    /// The trials of both tables, with nothing enabled and with everything.
    pub fn tables(&self) -> Vec<Trial> {
        let support = self.profile.support(self.names.registry);
        let configurations = [None, Some(0)]
            .into_iter()
            .flat_map(|device| versions_at_both_ends(support, device));
        let trial = |configuration: crate::Configuration| {
            let query = if configuration.device.is_some() {
                Query::Device
            } else {
                Query::Instance
            };
            Trial::new(
                self.stack,
                &self.profile,
                Scenario::new(
                    configuration,
                    vec![Check::LookUp(query)],
                    self.commands.clone(),
                ),
            )
        };
        configurations.map(trial).collect()
    }

    pub(crate) fn routing(&self) -> Vec<Trial> {
        let alone = (self.stack.clone(), &self.profile, Vec::new());
        let all = [alone].into_iter().chain(self.with_layers.clone());
        all.flat_map(|(stack, profile, layers)| {
            routing_trials(self.names, &stack, profile, &layers)
        })
        .collect()
    }

    pub(crate) fn several_drivers(&self) -> Vec<Trial> {
        several_driver_trials(self.names, self.stack, &self.profile)
    }

    pub(crate) fn layer_chain(&self) -> Vec<Trial> {
        let mut trials = probing_trials(self.names, self.stack, &self.profile);
        if self.makes_calls {
            trials.extend(wrapping_trials(self.names, self.stack, &self.profile));
        }
        trials
    }
}

/// Three reference drivers: one with the extensions for surfaces and messengers, an older one with few extensions, and
/// one without devices.
fn three_drivers() -> [Description; 3] {
    let swapchain = Description::default()
        .extensions(ExtensionKind::Device)
        .into_iter()
        .filter(|(name, _)| name == "VK_KHR_swapchain");
    let shared = [
        "VK_KHR_surface",
        "VK_EXT_headless_surface",
        "VK_KHR_get_surface_capabilities2",
        "VK_EXT_debug_utils",
        "VK_EXT_debug_report",
    ];
    let full = Description {
        device_id: 1,
        instance_extensions: Some(shared.map(Into::into).into()),
        device_extensions: Some(swapchain.collect()),
        ..Description::default()
    };
    let older = Description {
        device_id: 2,
        version: Version::V1_1,
        instance_extensions: Some(["VK_KHR_surface".into()].into()),
        ..full.clone()
    };
    let empty = Description {
        device_id: 3,
        devices: 0,
        ..full.clone()
    };
    [full, older, empty]
}

/// The stack and profile with these drivers. `stack` and `profile` are those of one reference driver that has
/// everything.
fn with_drivers(
    stack: &TrialStack,
    profile: &Profile,
    drivers: Vec<Description>,
) -> (TrialStack, Arc<Profile>) {
    let mut profile = profile.clone();
    let is_offered = |name: &String| {
        drivers
            .iter()
            .flat_map(|driver| &driver.instance_extensions)
            .any(|listed| listed.contains(name))
    };
    profile
        .capabilities
        .instance_extensions
        .retain(|name, _| is_offered(name));
    profile.capabilities.devices = drivers
        .iter()
        .filter(|driver| driver.devices > 0)
        .map(Description::device)
        .collect();
    profile.tested = (0..profile.capabilities.devices.len()).collect();
    (
        TrialStack {
            drivers: Drivers::Reference(drivers),
            ..stack.clone()
        },
        Arc::new(profile),
    )
}

/// The trials that use objects made before the devices are enumerated, and then make calls on each device.
fn calling(
    names: &Names,
    stack: &TrialStack,
    profile: &Arc<Profile>,
    called: &NameSet,
) -> Vec<Trial> {
    let support = profile.support(names.registry);
    let [_, instance] = plainest(support, None);
    let early =
        instance.map(|instance| Scenario::inspecting(instance, &[Inspection::EarlyObjects]));
    let devices = profile
        .tested
        .iter()
        .filter_map(|&device| plainest(support, Some(device))[1].clone());
    let calls =
        devices.map(|device| Scenario::new(device, vec![Check::Call(Calls::All)], called.clone()));
    let trial = |scenario| Trial::new(stack, profile, scenario);
    early.into_iter().chain(calls).map(trial).collect()
}

/// The trials with one driver that has everything, and then with two and three drivers in each order.
fn several_driver_trials(names: &Names, stack: &TrialStack, profile: &Arc<Profile>) -> Vec<Trial> {
    let containing = |parts: &[&str]| -> NameSet {
        let commands = names.commands();
        commands
            .filter(|(_, command)| parts.iter().any(|part| command.name.contains(part)))
            .map(|(id, _)| id)
            .collect()
    };
    let mut trials = calling(
        names,
        stack,
        profile,
        &containing(&["Surface", "Swapchain", "Debug"]),
    );
    let (drivers, called) = (
        three_drivers(),
        containing(&["Surface", "Swapchain", "vkDeviceWaitIdle"]),
    );
    for order in [
        "01", "10", "02", "20", "12", "21", "012", "021", "102", "120", "201", "210",
    ] {
        let present = order
            .bytes()
            .map(|digit| drivers[usize::from(digit - b'0')].clone());
        let (stack, profile) = with_drivers(stack, profile, present.collect());
        trials.extend(calling(names, &stack, &profile, &called));
    }
    // The loader must do without a driver that it cannot negotiate with, and must ask one of Vulkan 1.0 for no more than that.
    let [full, older, empty] = drivers;
    let of_1_0 = Description {
        version: Version::V1_0,
        interface: 4,
        ..older
    };
    let (stack, profile) = with_drivers(
        stack,
        profile,
        vec![
            full,
            of_1_0,
            Description {
                interface: 0,
                ..empty
            },
        ],
    );
    let [newest, _] = plainest(profile.support(names.registry), Some(0));
    let on_older = newest.map(|mut configuration| {
        configuration
            .device
            .iter_mut()
            .for_each(|device| device.physical_device = 1);
        Trial::new(&stack, &profile, Scenario::inspecting(configuration, &[]))
    });
    trials.extend(on_older);
    trials
}

/// A device made through the probing layer, with a second driver for its helper device.
/// The layer is alone, above another, and beneath one that wraps the instance.
fn probing_trials(names: &Names, stack: &TrialStack, profile: &Profile) -> Vec<Trial> {
    let [first, ..] = three_drivers();
    let (stack, profile) = with_drivers(
        stack,
        profile,
        vec![
            first.clone(),
            Description {
                device_id: 2,
                ..first
            },
        ],
    );
    let mut trials = Vec::new();
    for layers in [
        &[BuiltinLayer::Probing][..],
        &[BuiltinLayer::Probing, BuiltinLayer::Recording],
        &[BuiltinLayer::Wrapping, BuiltinLayer::Probing],
    ] {
        let mut stack = stack.clone();
        stack.layers.get_or_insert_default().on =
            layers.iter().map(|layer| layer.name().into()).collect();
        let devices = [0, 1].into_iter().filter_map(|device| {
            plainest(profile.support(names.registry), Some(device))[0].clone()
        });
        trials.extend(
            devices.map(|device| Trial::new(&stack, &profile, Scenario::inspecting(device, &[]))),
        );
        // For a name that it does not know, a loader asks the layers by itself.
        let [instance, _] = plainest(profile.support(names.registry), None);
        let unknown = NameSet::from_iter(names.id(UNKNOWN_NAME));
        let asking = instance
            .filter(|_| stack.has_layer(BuiltinLayer::Wrapping))
            .map(|instance| Scenario::new(instance, vec![Check::LookUp(Query::Instance)], unknown));
        trials.extend(asking.map(|scenario| Trial::new(&stack, &profile, scenario)));
    }
    let [instance, _] = plainest(profile.support(names.registry), None);
    let listing = instance.map(|instance| {
        Scenario::inspecting(
            instance,
            &[Inspection::InstanceExtensions, Inspection::Devices],
        )
    });
    let probing = stack.clone().with_builtin_layer(0, BuiltinLayer::Probing);
    trials.extend(listing.map(|listing| Trial::new(&probing, &profile, listing)));
    let oldest = versions_at_both_ends(profile.support(names.registry), Some(0))
        .into_iter()
        .take(1);
    let enabling = stack.with_builtin_layer(0, BuiltinLayer::Enabling);
    trials.extend(
        oldest.map(|oldest| Trial::new(&enabling, &profile, Scenario::inspecting(oldest, &[]))),
    );
    trials
}

/// Every call on a device with everything, beneath a layer that wraps all dispatchable handles.
fn wrapping_trials(names: &Names, stack: &TrialStack, profile: &Arc<Profile>) -> Vec<Trial> {
    let stack = stack.clone().with_builtin_layer(0, BuiltinLayer::Wrapping);
    let [_, full] = plainest(profile.support(names.registry), Some(0));
    let trial = |full: &crate::Configuration, calls| {
        Trial::new(
            &stack,
            profile,
            Scenario::new(
                full.clone(),
                vec![Check::Call(calls)],
                names.every_command(),
            ),
        )
    };
    // Whether a loader unwraps an instance's object must not depend on the device's extensions.
    let with_bare_device = |full: &crate::Configuration| crate::Configuration {
        device: Some(Default::default()),
        ..full.clone()
    };
    full.iter()
        .flat_map(|full| {
            [
                trial(full, Calls::All),
                trial(full, Calls::Hazardous),
                trial(&with_bare_device(full), Calls::All),
            ]
        })
        .collect()
}
