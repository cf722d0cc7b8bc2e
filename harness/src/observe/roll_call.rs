//! Accounts for every driver and layer: which are in the stack, and what became of the others.

use super::parallel::map_in_parallel;
use super::session::{Attempt, Session};
use crate::files;
use crate::protocol::Survey;
use crate::stack::{Candidate, Driver, Layer, LoaderLog, Naming, Target};
use vkproc_registry::Version;
use vkproc_suite::DeviceCapabilities;

#[derive(Default)]
pub(super) struct RollCall {
    /// Each with whether its manifest makes it a portability driver.
    pub drivers: Vec<(Driver, bool)>,
    pub absent: Vec<Absence>,
}

/// A driver that adds no device, though it was named or is broken.
pub(super) struct Absence {
    pub message: String,
    pub was_named: bool,
}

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
    };
    let counterpart = |(index, device): (usize, &DeviceCapabilities)| {
        let twins_before = devices[..index]
            .iter()
            .filter(|own| is_same(own, device))
            .count();
        let twins: Vec<_> = (0..others.len())
            .filter(|&other| is_same(device, &others[other]))
            .collect();
        // A layer may rename a device, or change its version.
        let renamed = || {
            others.iter().position(|other| {
                model(other) == model(device) && !devices.iter().any(|own| is_same(own, other))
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

/// Those that the survey saw, those that were asked for, and those that the loader inserted before it died.
pub(super) fn layers(target: &Target, survey: &Survey, log: &LoaderLog) -> Vec<Layer> {
    let manifests = log.layer_manifests();
    let mut listed = survey.active_layers.clone();
    for name in log
        .layers(&manifests)
        .into_iter()
        .chain(target.launch.layers.iter().cloned())
    {
        if listed.iter().all(|(known, _)| *known != name) {
            let claimed = manifests
                .iter()
                .find(|manifest| manifest.name == name)
                .and_then(|manifest| manifest.api_version.parse().ok());
            listed.push((name, claimed.unwrap_or_default()));
        }
    }
    let layer = |(name, version): (String, Version)| {
        let mut namesakes = manifests.iter().filter(|manifest| manifest.name == name);
        let manifest = namesakes
            .clone()
            .find(|manifest| {
                manifest
                    .library
                    .as_ref()
                    .is_some_and(|library| log.has_inserted(library))
            })
            .or(namesakes.next());
        Layer {
            manifest: manifest.cloned(),
            name,
            version,
        }
    };
    listed.into_iter().map(layer).collect()
}

pub(super) fn drivers(
    target: &Target,
    attempt: &Attempt<Survey>,
    log: &LoaderLog,
    newest: Version,
    jobs: usize,
) -> RollCall {
    let (devices, loaded) = (
        &attempt.outcome.capabilities.devices,
        &attempt.outcome.modules.drivers,
    );
    let candidates = candidates(target, log, loaded);
    let is_portable = |candidate: &Candidate| {
        candidate
            .manifest
            .as_ref()
            .is_ok_and(|manifest| manifest.is_portability_driver())
    };
    if let ([only], Some(device)) = (&candidates[..], devices.first())
        && let Some(library) = loaded.iter().find(|path| {
            only.library()
                .is_some_and(|own| files::is_same_file(own, path.as_ref()))
        })
    {
        let driver = Driver {
            library: library.clone(),
            name: Some(device.driver_name.clone()),
            devices: (0..devices.len()).collect(),
            is_idle: false,
        };
        return RollCall {
            drivers: vec![(driver, is_portable(only))],
            absent: Vec::new(),
        };
    }

    let alone = map_in_parallel(jobs, &candidates, |candidate| {
        let library = &candidate.manifest.as_ref().map_err(Clone::clone)?.library;
        let launch = crate::stack::Launch {
            show_output: false,
            ..target.bare_driver(library)
        };
        Session::new(&launch)
            .and_then(|mut session| session.survey(newest))
            .map_err(|error| format!("{error:#}"))
    });
    let own_devices = |alone: &Result<Attempt<Survey>, String>| -> Vec<usize> {
        let theirs = alone
            .as_ref()
            .map_or(&[][..], |attempt| &attempt.outcome.capabilities.devices);
        counterparts(devices, theirs)
            .iter()
            .enumerate()
            .filter_map(|(index, found)| found.map(|_| index))
            .collect()
    };
    let claimed: Vec<_> = alone.iter().flat_map(own_devices).collect();
    let unclaimed: Vec<_> = (0..devices.len())
        .filter(|index| !claimed.contains(index))
        .collect();
    let mut roll = RollCall::default();
    for (candidate, alone) in candidates.iter().zip(&alone) {
        let (complaint, trouble) = (log.complaint(candidate), trouble(alone));
        let listed = alone
            .as_ref()
            .map_or(&[][..], |attempt| &attempt.outcome.capabilities.devices);
        let mut own = own_devices(alone);
        match &complaint {
            // Its twin's devices look just like its own.
            Some(_)
                if own
                    .iter()
                    .all(|index| claimed.iter().filter(|other| *other == index).count() > 1)
                    && own.len() <= listed.len() =>
            {
                own.clear()
            }
            // It may work only behind a loader.
            None if own.is_empty() && (trouble.is_some() || candidates.len() == 1) => {
                own.clone_from(&unclaimed)
            }
            _ => {}
        }
        let (is_idle, was_named) = (
            trouble.is_none() && listed.is_empty() && own.is_empty(),
            candidate.naming != Naming::None,
        );
        if own.is_empty() && (was_named || !is_idle) {
            let ours = trouble.unwrap_or(
                if is_idle {
                    "it finds no device"
                } else {
                    "asked directly it has a device, which the loader does not list"
                }
                .into(),
            );
            let reason = complaint.map_or(ours.clone(), |complaint| {
                format!("{ours}; the loader says: {complaint}")
            });
            roll.absent.push(Absence {
                message: format!(
                    "{}: the loader did not use this driver: {reason}",
                    candidate.given().display()
                ),
                was_named,
            });
        }
        let library = alone
            .as_ref()
            .ok()
            .map(|attempt| attempt.outcome.modules.entry.clone());
        if let Some(library) = library.or_else(|| {
            Some(
                candidate
                    .library()
                    .filter(|_| !own.is_empty() || attempt.shows_fault())?
                    .display()
                    .to_string(),
            )
        }) {
            let name = own
                .first()
                .map(|&index| &devices[index])
                .or(listed.first())
                .map(|device| device.driver_name.clone());
            roll.drivers.push((
                Driver {
                    library,
                    name,
                    devices: own,
                    is_idle,
                },
                is_portable(candidate),
            ));
        }
    }
    roll
}

fn candidates(target: &Target, log: &LoaderLog, loaded: &[String]) -> Vec<Candidate> {
    let mut all = Vec::<Candidate>::new();
    for candidate in target.drivers.iter().cloned().chain(log.drivers()) {
        let file =
            |candidate: &Candidate| files::resolved(candidate.library().unwrap_or(&candidate.path));
        let is_left_out = candidate
            .manifest
            .as_ref()
            .is_ok_and(|manifest| manifest.is_foreign())
            || log.is_filtered_out(&candidate);
        if (!is_left_out || candidate.naming == Naming::Flag)
            && all.iter().all(|known| file(known) != file(&candidate))
        {
            all.push(candidate);
        }
    }
    // Another loader than Khronos's keeps no log.
    if all.is_empty() {
        all.extend(loaded.iter().map(|library| Candidate::loaded(library)));
    }
    all
}

/// What is wrong with a driver by itself, short of having no device.
fn trouble(alone: &Result<Attempt<Survey>, String>) -> Option<String> {
    match alone {
        Err(why) => why.split(';').next().map(Into::into),
        Ok(attempt) => attempt
            .outcome
            .refusal
            .as_ref()
            .filter(|_| attempt.shows_fault())
            .map(ToString::to_string),
    }
}
