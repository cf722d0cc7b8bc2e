//! Finds out what the user's stack is made of, before anything is planned.

use super::driver_census::{self, Census};
use super::survey::{Survey, survey};
use super::surveys::Surveys;
use super::{layer_habits, preconditions};
use crate::observe::{Executor, Job, Launcher, Response, TrialRun, both};
use crate::results::Stack;
use crate::settings::Settings;
use crate::stack::{Components, Driver, Launch, Layer, LoaderLog, Target};
use crate::{machine, text};
use anyhow::{Result, bail};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use vkproc_suite::{
    Answer, Check, Inspection, LOADER_SLOTS, NameId, Names, Offered, Outcome, Profile, Query,
    Scenario, Slots, Trace, Trial, TrialStack, plainest,
};
use vkproc_worker::protocol::Request;

pub(crate) struct Surveyed {
    pub stack: Stack,
    pub profile: Arc<Profile>,
    pub components: Components,
    pub survey: Arc<Survey>,
    /// The surveys of the user's stack and of every changed stack.
    pub surveys: Surveys,
    /// The trials that identified the stack.
    pub runs: Vec<Arc<TrialRun>>,
    pub warnings: Vec<String>,
    /// Why the loader cannot be given our reference driver and our layers, if so.
    pub why_no_builtin_parts: Option<&'static str>,
    /// The commands whose names are nowhere in the loader's file.
    pub unknown_to_loader: BTreeSet<NameId>,
    /// Each layer's stack in our host, by the layer's name and the driver's library. They are made on demand.
    pub(super) layers_in_host: Mutex<HashMap<(String, Option<String>), TrialStack>>,
}

impl Surveyed {
    pub(crate) fn offered(&self, settings: &Settings) -> Offered<'_> {
        Offered {
            profile: &self.profile,
            has_layer: !self.components.layers.is_empty(),
            has_under_test: !settings.under_test.is_empty(),
            makes_calls: !settings.no_calls,
            has_global_scope: machine::HAS_GLOBAL_SCOPE,
        }
    }
}

/// Finds the layers that are given by name. A layer that is given by path would replace the loader's search folders, so
/// this is done first.
pub(crate) fn find_named_layers(
    names: &Names,
    settings: &Settings,
    target: &mut Target,
    launcher: Launcher,
) -> Result<()> {
    if target.layer_manifests.is_empty()
        || target.launch.layers.len() <= target.layer_manifests.len()
    {
        return Ok(());
    }
    let log = loader_log(
        &Executor::new(names, settings, target, launcher, &|_, _| {}),
        target.without_layers(),
    )?;
    target.keep_layer_folders(log.explicit_layer_folders())
}

/// Identifies the stack, and passes it to `announce` as soon as it is known.
pub(crate) fn identify(executor: &Executor, announce: impl FnOnce(&Stack)) -> Result<Surveyed> {
    let (settings, target) = (executor.settings, executor.target);
    let surveys = Surveys::default();
    let (survey, log) = both(
        settings.jobs(),
        || surveys.of(executor, executor.users_stack()),
        || loader_log(executor, target.launch.clone()),
    );
    let survey = survey?;
    preconditions::is_loaded(&survey)?;
    // Under Wine the log is the host's, and names libraries that no worker can load.
    let log = if survey.libraries.platform == "wine" {
        LoaderLog::default()
    } else {
        log?
    };
    target
        .layer_folders
        .get_or_init(|| log.explicit_layer_folders());
    preconditions::can_be_steered(executor, &survey, &log)?;
    let mut layers = driver_census::layers(target, &survey, &log);
    let census = driver_census::drivers(executor, &surveys, &survey, &log, &layers)?;
    preconditions::is_as_asked(executor, &surveys, &survey, &log, &layers, &census)?;

    let mut profile = with_drivers(&survey.profile, &census, !layers.is_empty());
    profile.tested =
        preconditions::select_devices(settings.device.as_deref(), &profile.capabilities.devices)?;
    let loader = executor
        .users_stack()
        .has_loader()
        .then(|| survey.libraries.entry.clone());
    let unknown_to_loader = unknown_to_loader(loader.as_deref(), executor.names);
    profile.slots = slots(executor, &profile, unknown_to_loader.len())?;
    let listing = add_extensions_with_surfaces(executor, executor.users_stack(), &mut profile)?;
    let mut stack = describe(executor, &survey, &profile, loader, &census, &layers);
    announce(&stack);
    if settings.require_gpu {
        preconditions::require_gpu(&stack, &census.absent)?;
    }
    // One that only groups others has no code to be at fault.
    layers.retain(|layer| {
        layer
            .manifest
            .as_ref()
            .is_none_or(|manifest| manifest.library.is_some())
    });
    let why_no_builtin_parts = why_no_builtin_parts(&survey, &log);
    let so_far = Arc::new(profile.clone());
    layer_habits::find_needs(executor, &surveys, &so_far, &mut layers)?;
    let mut faulty = Vec::new();
    if why_no_builtin_parts.is_none() {
        (profile.capabilities.enabled_by_layers, faulty) =
            layer_habits::enabled_by_layers(executor, &so_far, &layers)?;
        stack.capabilities = profile.capabilities.clone();
    }
    let broken = census
        .absent
        .iter()
        .filter(|absence| !absence.is_idle && survey.gap.is_none());
    Ok(Surveyed {
        stack,
        why_no_builtin_parts,
        profile: Arc::new(profile),
        warnings: broken
            .map(|absence| text::one_line(&absence.message))
            .collect(),
        components: Components {
            drivers: census.drivers,
            layers,
        },
        runs: survey
            .runs
            .iter()
            .cloned()
            .chain(listing)
            .chain(faulty)
            .collect(),
        survey,
        surveys,
        unknown_to_loader,
        layers_in_host: Mutex::default(),
    })
}

fn why_no_builtin_parts(survey: &Survey, log: &LoaderLog) -> Option<&'static str> {
    [
        (survey.libraries.platform == "wine", "Wine's own loader takes its drivers from the host"),
        (!machine::HAS_MANIFESTS, "this system's loader has its drivers built in"),
        (survey.libraries.loader_is_driver, "this library is its own driver, and loads no other"),
        (log.is_elevated(), "this process is elevated, so the loader takes no driver or layer of ours; run it without administrator rights"),
    ]
    .into_iter()
    .find_map(|(holds, why)| holds.then_some(why))
}

/// The loader's log of one survey, even if that survey fails.
fn loader_log(executor: &Executor, mut launch: Launch) -> Result<LoaderLog> {
    if !executor.users_stack().has_loader() || !machine::HAS_MANIFESTS {
        return Ok(LoaderLog::default());
    }

    launch.show_output = false;
    launch
        .environment
        .push(("VK_LOADER_DEBUG".into(), Some("all".into())));
    let turn = executor.take_turn();
    let (mut worker, mut died) = ((executor.launcher)(&launch)?, None);
    // The other survey takes the same steps, and judges all but a crash of this worker.
    let _ = survey(executor.names, &launch.stack, None, |trial| {
        let job = Job::new(executor.names, trial);
        match worker.ask(&Request {
            script: job.script.clone(),
            avoid: Vec::new(),
            expected_to_hang: None,
        })? {
            Response::Done {
                trace,
                is_used_up: false,
            } if trace.fits(&job.script) => Ok(job.judged_once(executor.names, trace)),
            Response::Died(step, death) => {
                died = Some((job, step, death));
                bail!("the worker is gone")
            }
            Response::Done { .. } => bail!("the worker is used up"),
        }
    });
    let log = LoaderLog(worker.finish());
    drop((worker, turn));
    if let Some((job, step, death)) = died {
        let trace = Trace {
            outcomes: vec![(step, Outcome::Died(death))],
            ..Trace::default()
        };
        executor.keeping_flaky_crash(&job, job.judged_once(executor.names, trace))?;
    }
    Ok(log)
}

fn with_drivers(profile: &Profile, census: &Census, has_layer: bool) -> Profile {
    let mut profile = profile.clone();
    for (index, device) in profile.capabilities.devices.iter_mut().enumerate() {
        let owners: Vec<_> = census
            .drivers
            .iter()
            .filter(|driver| driver.devices.contains(&index))
            .collect();
        device.driver_path = owners
            .first()
            .filter(|_| owners.len() == 1)
            .map(|driver| driver.library.clone());
        // A layer may have changed it, and what is known of a driver goes by its name.
        if let [
            Driver {
                name: Some(name),
                devices,
                ..
            },
        ] = owners[..]
            && has_layer
            && devices.len() == 1
        {
            device.driver_name.clone_from(name);
        }
        device.is_of_portability_driver = owners.iter().any(|driver| driver.is_portability_driver);
    }
    profile
}

fn describe(
    executor: &Executor,
    survey: &Survey,
    profile: &Profile,
    loader: Option<String>,
    census: &Census,
    layers: &[Layer],
) -> Stack {
    let (settings, registry) = (executor.settings, executor.names.registry);
    let mut drivers = survey.libraries.drivers.clone();
    // A loader unloads its drivers when creation fails.
    if drivers.is_empty() {
        drivers.extend(census.drivers.iter().map(|driver| driver.library.clone()));
    }
    let manifests = || layers.iter().filter_map(|layer| layer.manifest.as_ref());
    let libraries = drivers
        .iter()
        .map(PathBuf::from)
        .chain(manifests().filter_map(|manifest| manifest.library.clone()));
    let advertised = profile.capabilities.with_surfaces();
    let unknown = advertised
        .advertised()
        .filter(|name| registry.extension(name).is_none());
    let renamed = manifests().filter(|manifest| !manifest.functions.is_empty());
    Stack {
        platform: Some(survey.libraries.platform.clone())
            .filter(|name| !name.is_empty())
            .unwrap_or(std::env::consts::OS.into()),
        architecture: Some(std::env::consts::ARCH.into()),
        loader,
        environment: Some(executor.target.environment(&libraries.collect::<Vec<_>>())),
        drivers,
        reference: executor
            .target
            .drivers
            .iter()
            .filter_map(|driver| driver.reference.clone())
            .collect(),
        idle_drivers: census
            .absent
            .iter()
            .filter(|absence| absence.is_idle)
            .map(|absence| absence.path.clone())
            .collect(),
        layers: layers
            .iter()
            .map(|layer| (layer.name.clone(), layer.version))
            .collect(),
        layer_functions: renamed
            .map(|manifest| (manifest.name.clone(), manifest.functions.clone()))
            .collect(),
        capabilities: profile.capabilities.clone(),
        tested_devices: profile.tested.clone(),
        unknown_extensions: BTreeSet::from_iter(unknown.cloned()).into_iter().collect(),
        registry: registry.header(),
        registry_file: settings
            .registry
            .as_ref()
            .map(|path| path.display().to_string()),
        spec: profile.spec,
        arguments: settings.arguments(),
        poisons_freed_memory: executor.target.poisons_freed_memory,
        saved_as: None,
    }
}

fn unknown_to_loader(loader: Option<&str>, names: &Names) -> BTreeSet<NameId> {
    let Some(Ok(file)) = loader.map(std::fs::read) else {
        return BTreeSet::new();
    };
    let strings = file
        .split(|&byte| byte == 0)
        .filter(|text| text.len() > 4 && text.is_ascii());
    let stems: HashSet<_> = strings
        .map(|text| text.strip_prefix(b"vk").unwrap_or(text))
        .collect();
    let unknown = names
        .commands()
        .filter(|(_, command)| !stems.contains(command.name.trim_start_matches("vk").as_bytes()));
    unknown.map(|(id, _)| id).collect()
}

fn on_fullest_instance(
    names: &Names,
    stack: &TrialStack,
    profile: Profile,
    check: Check,
) -> Option<Trial> {
    let [_, fullest] = plainest(profile.support(names.registry), None);
    let scenario = Scenario::new(
        fullest.filter(|_| !profile.tested.is_empty())?,
        vec![check],
        names.every_command(),
    );
    Some(Trial::new(stack, &Arc::new(profile), scenario))
}

/// Some drivers list further device extensions on an instance that has surfaces. Returns the run that asked.
pub(crate) fn add_extensions_with_surfaces(
    executor: &Executor,
    stack: &TrialStack,
    profile: &mut Profile,
) -> Result<Option<Arc<TrialRun>>> {
    let listing = Check::Inspect(Inspection::DeviceExtensions);
    let Some(trial) = on_fullest_instance(executor.names, stack, profile.clone(), listing) else {
        return Ok(None);
    };
    let run = executor.run_planned(&trial)?.condensed();
    let listed = &run.trial.profile.capabilities.devices;
    for (device, listed) in profile.capabilities.devices.iter_mut().zip(listed) {
        device.extensions_with_surfaces = listed.extensions.clone();
        device
            .extensions_with_surfaces
            .retain(|name, _| !device.extensions.contains_key(name));
    }
    Ok(Some(run))
}

/// Whether the loader has enough slots for the names that it does not know. It has too few if one instance gives fewer
/// pointers than several do.
fn slots(executor: &Executor, profile: &Profile, unknown_to_loader: usize) -> Result<Slots> {
    let pointers = |slots| -> Result<usize> {
        let Some(trial) = on_fullest_instance(
            executor.names,
            executor.users_stack(),
            Profile {
                slots,
                ..profile.clone()
            },
            Check::LookUp(Query::Instance),
        ) else {
            return Ok(0);
        };
        let run = executor.probe(&trial)?;
        Ok(run
            .judgement
            .answers
            .iter()
            .filter(|(.., answer)| matches!(answer, Answer::Code(_)))
            .count())
    };
    Ok(match unknown_to_loader {
        count if count > LOADER_SLOTS && pointers(Slots::TooFew)? > pointers(Slots::Plenty)? => {
            Slots::TooFew
        }
        count if count > LOADER_SLOTS / 2 => Slots::Scarce,
        _ => Slots::Plenty,
    })
}
