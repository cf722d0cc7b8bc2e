//! Finds out what the user's stack is made of, before anything is planned.

use super::driver_census::{self, Census};
use super::parallel::both;
use super::runner::{Process, Runner};
use super::session::{Job, TrialRun};
use super::survey::{Survey, survey};
use super::verify;
use super::worker::Response;
use crate::protocol::Request;
use crate::results::Stack;
use crate::stack::{Components, Layer, LoaderLog};
use crate::{host, text};
use anyhow::{Result, bail};
use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;
use std::sync::Arc;
use vkproc_suite::{
    Answer, Check, Inspection, LOADER_SLOTS, NameId, Names, Profile, Query, Scenario, Slots, Trial,
    judge, plainest,
};

pub(crate) struct Surveyed {
    pub stack: Stack,
    pub profile: Arc<Profile>,
    pub components: Components,
    pub survey: Arc<Survey>,
    /// All that it took to find this out.
    pub runs: Vec<Arc<TrialRun>>,
    pub warnings: Vec<String>,
    /// The commands whose names are nowhere in the loader's file.
    pub unknown_to_loader: BTreeSet<NameId>,
}

/// `announce` gets the stack as soon as it is known.
pub(crate) fn identify(runner: &Runner, announce: impl FnOnce(&Stack)) -> Result<Surveyed> {
    let (settings, target) = (runner.settings, runner.target);
    let (survey, log) = both(
        settings.jobs(),
        || runner.survey(runner.own_stack()),
        || loader_log(runner),
    );
    let survey = survey?;
    verify::is_loaded(&survey)?;
    // Under Wine the log is the host's, and names libraries that no worker can load.
    let log = if survey.libraries.platform == "wine" {
        LoaderLog::default()
    } else {
        log?
    };
    let mut layers = driver_census::layers(target, &survey, &log);
    let census = driver_census::drivers(runner, &survey, &log)?;
    verify::is_as_asked(runner, &survey, &layers, &census)?;

    let mut profile = with_drivers(&survey.profile, &census);
    profile.tested =
        verify::select_devices(settings.device.as_deref(), &profile.capabilities.devices)?;
    let loader = runner
        .own_stack()
        .has_loader()
        .then(|| survey.libraries.entry.clone());
    let unknown_to_loader = unknown_to_loader(loader.as_deref(), runner.names);
    let listing = list_on_fullest_instance(runner, &profile)?;
    profile.slots = slots(runner, &profile, unknown_to_loader.len())?;
    listing
        .iter()
        .for_each(|run| add_extensions_with_surfaces(&mut profile, run));
    let stack = describe(runner, &survey, &profile, loader, &census, &layers);
    announce(&stack);
    if settings.require_gpu {
        verify::require_gpu(&stack, &census.absent)?;
    }
    // One that only groups others has no code to be at fault.
    layers.retain(|layer| {
        layer
            .manifest
            .as_ref()
            .is_none_or(|manifest| manifest.library.is_some())
    });
    let broken = census
        .absent
        .iter()
        .filter(|absence| !absence.is_idle && survey.gap.is_none());
    Ok(Surveyed {
        stack,
        profile: Arc::new(profile),
        warnings: broken
            .map(|absence| text::one_line(&absence.message))
            .collect(),
        components: Components {
            drivers: census.drivers,
            layers,
        },
        runs: survey.runs.iter().cloned().chain(listing).collect(),
        survey,
        unknown_to_loader,
    })
}

/// What the loader says of one survey, however that ends.
fn loader_log(runner: &Runner) -> Result<LoaderLog> {
    if !runner.own_stack().has_loader() || !host::HAS_MANIFESTS {
        return Ok(LoaderLog::default());
    }
    let mut launch = runner.target.launch.clone();
    launch.show_output = false;
    launch
        .environment
        .push(("VK_LOADER_DEBUG".into(), Some("all".into())));
    let _turn = runner.take_turn();
    let mut worker = (runner.launcher)(&launch)?;
    // The other survey, which takes the same steps, judges them.
    let _ = survey(runner.names, &launch.stack, None, |trial| {
        let script = trial.script(runner.names);
        match worker.ask(&Request {
            script: script.clone(),
            avoid: Vec::new(),
        })? {
            Response::Done {
                trace,
                is_used_up: false,
            } if trace.fits(&script) => {
                let judgement = judge(runner.names, trial, &script, &trace);
                Ok(TrialRun {
                    trial: trial.clone(),
                    earlier: Vec::new(),
                    trace,
                    judgement,
                })
            }
            _ => bail!("the worker is gone"),
        }
    });
    Ok(LoaderLog(worker.finish()))
}

fn with_drivers(profile: &Profile, census: &Census) -> Profile {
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
        device.is_of_portability_driver = owners.iter().any(|driver| driver.is_portability_driver);
    }
    profile
}

fn describe(
    runner: &Runner,
    survey: &Survey,
    profile: &Profile,
    loader: Option<String>,
    census: &Census,
    layers: &[Layer],
) -> Stack {
    let (settings, registry) = (runner.settings, runner.names.registry);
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
        environment: Some(runner.target.environment(&libraries.collect::<Vec<_>>())),
        drivers,
        reference: runner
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

fn on_fullest_instance(runner: &Runner, profile: Profile, check: Check) -> Option<Trial> {
    let [_, fullest] = plainest(profile.basis(runner.names.registry), None);
    let scenario = Scenario::new(
        fullest.filter(|_| !profile.tested.is_empty())?,
        vec![check],
        runner.names.every_command(),
    );
    Some(Trial::new(runner.own_stack(), &Arc::new(profile), scenario))
}

fn list_on_fullest_instance(runner: &Runner, profile: &Profile) -> Result<Option<Arc<TrialRun>>> {
    let trial = on_fullest_instance(
        runner,
        profile.clone(),
        Check::Inspect(Inspection::DeviceExtensions),
    );
    trial
        .map(|trial| Ok(runner.run_planned(&trial)?.condensed()))
        .transpose()
}

/// Some drivers list further device extensions on an instance that has surfaces.
fn add_extensions_with_surfaces(profile: &mut Profile, run: &TrialRun) {
    for (device, listed) in profile
        .capabilities
        .devices
        .iter_mut()
        .zip(&run.trial.profile.capabilities.devices)
    {
        device.extensions_with_surfaces = listed.extensions.clone();
        device
            .extensions_with_surfaces
            .retain(|name, _| !device.extensions.contains_key(name));
    }
}

/// A loader runs out if one instance gives fewer pointers than several do together.
fn slots(runner: &Runner, profile: &Profile, unknown_to_loader: usize) -> Result<Slots> {
    let pointers = |slots| -> Result<usize> {
        let Some(trial) = on_fullest_instance(
            runner,
            Profile {
                slots,
                ..profile.clone()
            },
            Check::LookUp(Query::Instance),
        ) else {
            return Ok(0);
        };
        let run = runner.run(&Job::new(runner.names, &trial), Process::Any)?;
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
