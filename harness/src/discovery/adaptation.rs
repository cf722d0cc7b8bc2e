//! Carries a trial over to another stack, which has other device numbers and may lack extensions.

use super::survey::Survey;
use std::sync::Arc;
use vkproc_suite::{
    Check, Configuration, DeviceCapabilities, DeviceConfiguration, Feature, InstanceConfiguration,
    Profile, Scenario, Trial, TrialStack,
};

/// For each device of a stack, the number of the same device in a changed stack.
pub(crate) fn counterparts(
    devices: &[DeviceCapabilities],
    others: &[DeviceCapabilities],
) -> Vec<Option<usize>> {
    let model = |device: &DeviceCapabilities| (device.vendor_id, device.device_id);
    let is_same = |one: &DeviceCapabilities, other: &DeviceCapabilities| {
        (model(one), &one.name, one.api_version, &one.driver_info)
            == (
                model(other),
                &other.name,
                other.api_version,
                &other.driver_info,
            )
            && (one.uuid == other.uuid || one.uuid.is_none() || other.uuid.is_none())
    };
    let counterpart = |(index, device): (usize, &DeviceCapabilities)| {
        let twins_before = devices[..index]
            .iter()
            .filter(|earlier| is_same(earlier, device))
            .count();
        let twins: Vec<_> = (0..others.len())
            .filter(|&other| is_same(device, &others[other]))
            .collect();
        // A layer may rename a device, or change its version or its IDs.
        let is_alike =
            |other: &DeviceCapabilities| match device.uuid.as_ref().zip(other.uuid.as_ref()) {
                Some((one, another)) if one == another => true,
                Some(_) if device.driver_info != other.driver_info => false,
                _ => model(device) == model(other),
            };
        let renamed = || {
            let alike = (0..others.len()).filter(|&other| {
                is_alike(&others[other])
                    && !devices
                        .iter()
                        .any(|present| is_same(present, &others[other]))
            });
            alike.min_by_key(|&other| {
                (
                    others[other].uuid != device.uuid,
                    others[other].api_version.minor != device.api_version.minor,
                )
            })
        };
        twins
            .get(twins_before)
            .or(twins.first())
            .copied()
            .or_else(renamed)
    };
    devices.iter().enumerate().map(counterpart).collect()
}

/// The trial, cut down to what the other stack offers. `None` if that stack lacks the trial's device.
pub(crate) fn adapted(trial: &Trial, stack: &TrialStack, survey: &Survey) -> Option<Trial> {
    let original = &trial.profile.capabilities.devices;
    let numbers = counterparts(original, &survey.capabilities().devices);
    let mut profile = Profile {
        tested: trial
            .profile
            .tested
            .iter()
            .filter_map(|&device| numbers[device])
            .collect(),
        is_direct: trial.profile.is_direct,
        slots: trial.profile.slots,
        ..Profile::clone(&survey.profile)
    };
    // The survey does not see what a driver lists only beside surfaces.
    for (device, number) in original
        .iter()
        .zip(&numbers)
        .filter_map(|(device, number)| Some((device, (*number)?)))
    {
        profile.capabilities.devices[number]
            .extensions
            .extend(device.extensions_with_surfaces.clone());
    }
    let adapt = |scenario: &Scenario| {
        let mut adapted = scenario.on(offered(&scenario.configuration, &profile, &numbers)?);
        for (check, choice) in adapted
            .checks
            .iter_mut()
            .flat_map(|check| Some(check).zip(stack.layers.as_ref()))
        {
            if let Check::Route(layers) = check {
                layers.retain(|layer| choice.on.contains(&layer.name));
            }
        }
        Some(adapted)
    };
    let (history, scenario) = (
        trial.history.iter().filter_map(adapt).collect(),
        adapt(&trial.scenario)?,
    );
    Some(Trial {
        history,
        ..Trial::new(stack, &Arc::new(profile), scenario)
    })
}

fn offered(
    configuration: &Configuration,
    profile: &Profile,
    numbers: &[Option<usize>],
) -> Option<Configuration> {
    let trim = |instance: &mut Option<InstanceConfiguration>,
                device: &mut Option<DeviceConfiguration>| {
        if let Some(instance) = instance {
            instance
                .extensions
                .retain(|name| profile.capabilities.instance_extensions.contains_key(name));
        }
        if let Some(device) = device {
            device.physical_device = numbers[device.physical_device]?;
            let listed_device = &profile.capabilities.devices[device.physical_device];
            device
                .extensions
                .retain(|name| listed_device.extensions.contains_key(name));
            device.features.retain(|feature| {
                listed_device.features.contains(feature) || *feature == Feature::Maintenance5
            });
        }
        Some(())
    };
    let mut offered = configuration.clone();
    trim(&mut offered.instance, &mut offered.device)?;
    if let Some(neighbour) = &mut offered.neighbour {
        trim(&mut neighbour.instance, &mut neighbour.device)?;
    }
    Some(offered)
}
