//! Finds out what the stack is, before anything is planned.

use super::examiner::{Examiner, Slots};
use super::parallel::both;
use super::roll_call::{self, RollCall};
use super::session::{Attempt, Session};
use super::verify;
use crate::protocol::{Job, SLOTS, Survey};
use crate::results::Stack;
use crate::settings::Settings;
use crate::stack::{Driver, LoaderLog, Parts, Target};
use crate::{host, text};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::PathBuf;
use vkproc_registry::Registry;
use vkproc_suite::{Answer, Names, Query, plainest};

pub(crate) struct Surveyed {
    pub stack: Stack,
    pub parts: Parts,
    pub attempt: Attempt<Survey>,
    pub warnings: Vec<String>,
    /// The commands whose names are nowhere in the loader's file, by index.
    pub unknown_to_loader: BTreeSet<usize>,
    pub slots: Slots,
}

/// `announce` gets the stack as soon as it is known.
pub(crate) fn survey(
    target: &Target,
    settings: &Settings,
    registry: &Registry,
    names: &Names,
    session: &mut Session,
    announce: impl FnOnce(&Stack),
) -> Result<Surveyed> {
    let newest = registry.header();
    let read_log = || {
        if settings.direct || !host::HAS_MANIFESTS {
            Ok(LoaderLog::default())
        } else {
            Session::loader_log(&target.launch, newest)
        }
    };
    let (attempt, log) = both(settings.jobs(), || session.survey(newest), read_log);
    let attempt = attempt?;
    // Under Wine the log is the host's, and names libraries that no worker can load.
    let log = if attempt.outcome.platform == "wine" {
        LoaderLog::default()
    } else {
        log?
    };
    let layers = roll_call::layers(target, &attempt.outcome, &log);
    let roll = roll_call::drivers(target, &attempt, &log, newest, settings.jobs());
    verify::verify(&attempt, &target.launch.layers, &roll.absent)?;

    let mut stack = describe(settings, registry, &attempt.outcome, &roll)?;
    stack.layers = layers
        .iter()
        .map(|layer| (layer.name.clone(), layer.version))
        .collect();
    let renamed = layers
        .iter()
        .filter_map(|layer| layer.manifest.as_ref())
        .filter(|manifest| !manifest.functions.is_empty());
    stack.layer_functions = renamed
        .map(|manifest| (manifest.name.clone(), manifest.functions.clone()))
        .collect();
    let of_layers = layers
        .iter()
        .filter_map(|layer| layer.manifest.as_ref()?.library.clone());
    stack.environment = Some(
        target.environment(
            &stack
                .drivers
                .iter()
                .map(PathBuf::from)
                .chain(of_layers)
                .collect::<Vec<_>>(),
        ),
    );
    let unknown_to_loader = unknown_to_loader(&stack, names);
    let runs_out = ask_fullest_instance(
        &mut stack,
        registry,
        names,
        session,
        unknown_to_loader.len() > SLOTS,
    )?;
    let slots = match unknown_to_loader.len() {
        _ if runs_out => Slots::TooFew,
        count if count > SLOTS / 2 => Slots::Scarce,
        _ => Slots::Plenty,
    };
    let advertised = stack.capabilities.with_surfaces();
    stack.unknown_extensions = BTreeSet::from_iter(
        advertised
            .advertised()
            .filter(|name| registry.extension(name).is_none())
            .cloned(),
    )
    .into_iter()
    .collect();
    announce(&stack);
    if settings.require_gpu {
        verify::require_gpu(&stack, &roll.absent)?;
    }
    // One that only groups others has no code to be at fault.
    let layers = layers
        .into_iter()
        .filter(|layer| {
            layer
                .manifest
                .as_ref()
                .is_none_or(|manifest| manifest.library.is_some())
        })
        .collect();
    Ok(Surveyed {
        stack,
        parts: Parts {
            drivers: roll.drivers.into_iter().map(|(driver, _)| driver).collect(),
            layers,
        },
        warnings: roll
            .absent
            .into_iter()
            .filter(|_| !attempt.shows_fault())
            .map(|absence| text::one_line(&absence.message))
            .collect(),
        attempt,
        unknown_to_loader,
        slots,
    })
}

fn describe(
    settings: &Settings,
    registry: &Registry,
    survey: &Survey,
    roll: &RollCall,
) -> Result<Stack> {
    let mut capabilities = survey.capabilities.clone();
    for (index, device) in capabilities.devices.iter_mut().enumerate() {
        let owners: Vec<&(Driver, bool)> = roll
            .drivers
            .iter()
            .filter(|(driver, _)| driver.devices.contains(&index))
            .collect();
        device.driver_path = owners
            .first()
            .filter(|_| owners.len() == 1)
            .map(|(driver, _)| driver.library.clone());
        device.is_of_portability_driver = owners.iter().any(|(_, is_portable)| *is_portable);
    }
    let mut drivers = survey.modules.drivers.clone();
    // A loader unloads its drivers when creation fails.
    if drivers.is_empty() {
        drivers.extend(
            roll.drivers
                .iter()
                .map(|(driver, _)| driver.library.clone()),
        );
    }
    Ok(Stack {
        platform: survey.platform.clone(),
        architecture: Some(std::env::consts::ARCH.into()),
        loader: (!settings.direct).then(|| survey.modules.entry.clone()),
        drivers,
        tested_devices: verify::select_devices(settings.device.as_deref(), survey)?,
        registry: registry.header(),
        registry_file: settings
            .registry
            .as_ref()
            .map(|path| path.display().to_string()),
        spec: settings.spec.unwrap_or(capabilities.instance_version),
        capabilities,
        arguments: settings.arguments(),
        ..Stack::default()
    })
}

fn unknown_to_loader(stack: &Stack, names: &Names) -> BTreeSet<usize> {
    let Some(Ok(file)) = stack.loader.as_ref().map(std::fs::read) else {
        return BTreeSet::new();
    };
    let strings = file
        .split(|&byte| byte == 0)
        .filter(|text| text.len() > 4 && text.is_ascii());
    let stems: std::collections::HashSet<_> = strings
        .map(|text| text.strip_prefix(b"vk").unwrap_or(text))
        .collect();
    (0..names.command_count())
        .filter(|&index| {
            !stems.contains(names.all()[index].text.trim_start_matches("vk").as_bytes())
        })
        .collect()
}

/// Notes the device extensions that are listed only beside surfaces. Returns whether the loader runs out of slots.
fn ask_fullest_instance(
    stack: &mut Stack,
    registry: &Registry,
    names: &Names,
    session: &mut Session,
    may_run_out: bool,
) -> Result<bool> {
    let examiner = Examiner::new(stack, registry, names, false, Slots::Plenty);
    let [_, Some(fullest)] = plainest(examiner.basis, None) else {
        return Ok(false);
    };
    if stack.capabilities.devices.is_empty() {
        return Ok(false);
    }
    let job = Job {
        lists_extensions: true,
        queries: Vec::from_iter(may_run_out.then_some(Query::Instance)),
        name_count: names.command_count(),
        ..examiner.bare_job(&fullest)
    };
    let at_once = session.observe(&job, &[])?;
    let mut runs_out = false;
    if may_run_out {
        let avoid: Vec<_> = at_once
            .deaths
            .iter()
            .map(|death| death.step.clone())
            .chain(at_once.abandoned)
            .collect();
        let in_parts = session.observe(
            &Job {
                spares_slots: true,
                ..job
            },
            &avoid,
        )?;
        let [at_once, in_parts] = [&at_once.outcome, &in_parts.outcome]
            .map(|observation| &observation.answers[Query::Instance as usize]);
        runs_out = at_once
            .iter()
            .zip(in_parts)
            .any(|answers| matches!(answers, (Answer::Null, Answer::Code(_))));
    }
    for (device, mut listed) in stack
        .capabilities
        .devices
        .iter_mut()
        .zip(at_once.outcome.listed.unwrap_or_default())
    {
        listed.retain(|name, _| !device.extensions.contains_key(name));
        device.extensions_with_surfaces = listed;
    }
    Ok(runs_out)
}
