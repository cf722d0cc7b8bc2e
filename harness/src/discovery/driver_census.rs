//! Accounts for every driver and layer: which are in the stack, and what became of the others.

use super::adaptation::counterparts;
use super::survey::Survey;
use super::surveys::Surveys;
use crate::files;
use crate::observe::{Executor, map_in_parallel};
use crate::stack::{Candidate, Driver, Layer, LoaderLog, Naming, Target};
use anyhow::Result;
use std::sync::Arc;
use vkproc_registry::Version;
use vkproc_suite::{DeviceCapabilities, Drivers, GapVerdict, Reason, TrialStack};

#[derive(Default)]
pub(super) struct Census {
    pub drivers: Vec<Driver>,
    pub absent: Vec<Absence>,
    /// Some driver has a device, or fails in a way that missing hardware does not explain.
    pub should_have_device: bool,
}

/// A driver that adds no device.
pub(super) struct Absence {
    pub path: String,
    pub message: String,
    /// The driver works, and finds none of its hardware.
    pub is_idle: bool,
    pub naming: Naming,
    /// The driver is a reference driver, which may be described without devices on purpose.
    pub is_reference: bool,
    /// The loader lists the driver's devices, and a layer hides them, which is legal.
    pub is_hidden: bool,
}

/// The layers that the survey saw, those that were asked for, and those that the loader inserted before it died.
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
        let inserted = namesakes.clone().find(|manifest| {
            manifest
                .library
                .as_ref()
                .is_some_and(|library| log.has_inserted(library))
        });
        Layer {
            manifest: inserted.or(namesakes.next()).cloned(),
            name,
            version,
            needs: Vec::new(),
        }
    };
    listed.into_iter().map(layer).collect()
}

pub(super) fn drivers(
    executor: &Executor,
    surveys: &Surveys,
    survey: &Survey,
    log: &LoaderLog,
    layers: &[Layer],
) -> Result<Census> {
    let devices = &survey.capabilities().devices;
    if survey.libraries.loader_is_driver {
        return Ok(Census::default());
    }
    let candidates = candidates(executor.target, log, &survey.libraries.drivers);
    // A layer may have renamed the driver, so beneath one it is asked for its name.
    let only = only_driver(executor.users_stack(), &candidates, survey);
    if let Some(driver) = only.filter(|_| layers.is_empty()) {
        return Ok(Census {
            drivers: vec![driver],
            ..Census::default()
        });
    }
    let alone = map_in_parallel(executor.settings.jobs(), &candidates, |candidate| {
        let stack = candidate
            .library()
            .map(|library| TrialStack::driver_alone(&library.to_string_lossy()));
        stack.map(|stack| surveys.of(executor, &stack)).transpose()
    });
    let alone: Vec<Option<Arc<Survey>>> = alone.into_iter().collect::<Result<_>>()?;
    let devices_of = |alone: &Option<Arc<Survey>>| -> Vec<usize> {
        let found = counterparts(devices, listed_by(alone));
        (0..devices.len())
            .filter(|&index| found[index].is_some())
            .collect()
    };
    let claimed: Vec<_> = alone.iter().flat_map(devices_of).collect();
    let claims = |index: &usize| claimed.iter().filter(|other| *other == index).count();

    let mut census = Census::default();
    for (candidate, alone) in candidates.iter().zip(&alone) {
        let (complaint, trouble, listed) = (
            log.complaint(candidate),
            trouble(candidate, alone),
            listed_by(alone),
        );
        let mut its_devices = devices_of(alone);
        match &complaint {
            // Another copy of the same driver has the same devices.
            _ if is_passed_over(survey, alone) => its_devices.clear(),
            // Its twin's devices look just like its own.
            Some(_)
                if its_devices.iter().all(|index| claims(index) > 1)
                    && its_devices.len() <= listed.len() =>
            {
                its_devices.clear()
            }
            // It may work only behind a loader.
            None if its_devices.is_empty() && (trouble.is_some() || candidates.len() == 1) => {
                its_devices.extend((0..devices.len()).filter(|index| claims(index) == 0));
            }
            _ => {}
        }
        let is_idle = trouble.is_none() && listed.is_empty() && its_devices.is_empty();
        let loads = alone.as_ref().is_some_and(|alone| !is_unloadable(alone));
        census.should_have_device |=
            loads && !is_idle && (complaint.is_none() || trouble.is_some());
        if its_devices.is_empty() {
            let is_hidden = !devices.is_empty()
                && !is_passed_over(survey, alone)
                && is_listed_without_layers(executor, surveys, layers, listed)?;
            census.absent.push(match is_hidden {
                true => hidden(candidate),
                false => absence(candidate, is_idle, trouble.or(declined(alone)), complaint),
            });
        }
        if let Some(library) = candidate
            .library()
            .filter(|_| loads || !its_devices.is_empty())
        {
            let loaded = alone
                .as_ref()
                .map(|alone| alone.libraries.entry.clone())
                .filter(|path| !path.is_empty());
            census.drivers.push(Driver {
                name: listed
                    .first()
                    .or(its_devices.first().map(|&index| &devices[index]))
                    .map(|device| device.driver_name.clone()),
                devices: its_devices,
                is_idle,
                ..Driver::of(candidate, loaded.unwrap_or(library.display().to_string()))
            });
        }
    }
    Ok(census)
}

fn is_listed_without_layers(
    executor: &Executor,
    surveys: &Surveys,
    layers: &[Layer],
    devices: &[DeviceCapabilities],
) -> Result<bool> {
    if layers.is_empty() || devices.is_empty() {
        return Ok(false);
    }
    let present = Vec::from_iter(layers.iter().map(|layer| layer.name.clone()));
    let without = surveys.of(executor, &executor.users_stack().with_layers(&[], &present))?;
    Ok(counterparts(devices, &without.capabilities().devices)
        .iter()
        .any(Option::is_some))
}

fn hidden(candidate: &Candidate) -> Absence {
    let plain = absence(candidate, false, None, None);
    Absence {
        message: format!(
            "{}: a layer hides this driver's devices, so they are not tested",
            plain.path
        ),
        is_hidden: true,
        ..plain
    }
}

/// The census of a stack with one driver and a device, which needs no further trial.
fn only_driver(stack: &TrialStack, candidates: &[Candidate], survey: &Survey) -> Option<Driver> {
    let ([only], devices @ [first, ..]) = (candidates, &survey.capabilities().devices[..]) else {
        return None;
    };
    let library = match &stack.drivers {
        Drivers::Alone { .. } => &survey.libraries.entry,
        _ => survey.libraries.drivers.iter().find(|path| {
            only.library()
                .is_some_and(|library| files::is_same_file(library, path.as_ref()))
        })?,
    };
    Some(Driver {
        name: Some(first.driver_name.clone()),
        devices: (0..devices.len()).collect(),
        ..Driver::of(only, library.clone())
    })
}

/// Whether the process in which the loader listed its devices did not have this driver's library.
fn is_passed_over(survey: &Survey, alone: &Option<Arc<Survey>>) -> bool {
    let (loaded, library) = (
        &survey.libraries.drivers,
        alone.as_ref().map(|alone| alone.libraries.entry.as_str()),
    );
    let is_missing = |library: &str| {
        loaded
            .iter()
            .all(|path| !files::is_same_file(path.as_ref(), library.as_ref()))
    };
    survey.gap.is_none() && !listed_by(alone).is_empty() && library.is_some_and(is_missing)
}

fn listed_by(alone: &Option<Arc<Survey>>) -> &[DeviceCapabilities] {
    alone
        .as_ref()
        .map_or(&[], |survey| &survey.capabilities().devices)
}

fn is_unloadable(alone: &Survey) -> bool {
    alone
        .gap
        .as_ref()
        .is_some_and(|gap| matches!(gap.verdict, GapVerdict::Allowed(_) | GapVerdict::Resources))
}

/// What is wrong with a driver by itself, short of having no device.
fn trouble(candidate: &Candidate, alone: &Option<Arc<Survey>>) -> Option<String> {
    match alone {
        None => candidate.manifest.clone().err(),
        Some(survey) => survey
            .gap
            .as_ref()
            .filter(|_| !survey.is_idle())
            .map(|gap| gap.failure.to_string()),
    }
}

fn declined(alone: &Option<Arc<Survey>>) -> Option<String> {
    let failure = &alone.as_ref()?.gap.as_ref()?.failure;
    matches!(failure.reason, Reason::Returned(_)).then(|| format!("it finds no device ({failure})"))
}

fn absence(
    candidate: &Candidate,
    is_idle: bool,
    trouble: Option<String>,
    complaint: Option<String>,
) -> Absence {
    let otherwise = if is_idle {
        "it finds no device"
    } else {
        "asked directly it has a device, which the loader does not list; a loader ignores our choice of drivers under raised privileges, and a settings file can overrule it"
    };
    let of_loader = complaint.map(|complaint| format!("; the loader says: {complaint}"));
    let path = candidate.given().display().to_string();
    Absence {
        message: format!(
            "{path}: the loader did not use this driver: {}{}",
            trouble.unwrap_or(otherwise.into()),
            of_loader.unwrap_or_default()
        ),
        path,
        is_idle,
        naming: candidate.naming,
        is_reference: candidate.reference.is_some() && is_idle,
        is_hidden: false,
    }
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
