//! Plans what lies outside the matrix: each driver and layer alone, the loader over our reference drivers, and the undefined rows.

use super::identification::Surveyed;
use super::observations::Unplanned;
use super::parallel::map_in_parallel;
use super::runner::{Process, Runner};
use super::session::Job;
use super::survey::Survey;
use crate::host;
use crate::stack::{Driver, Layer};
use anyhow::Result;
use std::sync::Arc;
use vkproc_suite::{
    Answer, DRIVER_TESTS, Description, Drivers, Fault, LAYER_TESTS, LOADER_SLOTS, LOADER_TESTS,
    NameSet, Profile, REFERENCE_NAME, Row, Rule, Selection, Slots, Test, Trial, TrialStack,
    driver_trials, layer_trials, probing_trials, routing_trial, several_driver_trials,
    table_trials, undefined_trial,
};

enum Subject<'a> {
    Loader,
    Driver(&'a Driver),
    Layer(&'a Layer),
    Undefined(Row),
}

impl Subject<'_> {
    fn tests(&self) -> Vec<Test<'static>> {
        match self {
            Self::Loader => LOADER_TESTS.into(),
            Self::Driver(_) => DRIVER_TESTS.into(),
            Self::Layer(_) => LAYER_TESTS.into(),
            Self::Undefined(row) => vec![Test::Row(*row)],
        }
    }
}

/// The trials, or why there are none.
type Planned = Result<Vec<Trial>, String>;

pub(super) fn plan(
    runner: &Runner,
    surveyed: &Surveyed,
    selection: &Selection,
) -> Result<(Vec<Trial>, Vec<Unplanned>)> {
    let tested = &surveyed.profile.tested;
    let drivers = surveyed
        .components
        .drivers
        .iter()
        .filter(|driver| driver.devices.iter().any(|device| tested.contains(device)));
    let undefined = Row::ALL
        .iter()
        .filter_map(|&row| Test::Row(row).undefined_row());
    let is_selected = |tests: &[Test<'static>]| tests.iter().any(|test| selection.0.contains(test));
    let subjects: Vec<_> = [Subject::Loader]
        .into_iter()
        .chain(drivers.map(Subject::Driver))
        .chain(surveyed.components.layers.iter().map(Subject::Layer))
        .chain(undefined.map(Subject::Undefined))
        .filter(|subject| !tested.is_empty() && is_selected(&subject.tests()))
        .collect();
    let planned = map_in_parallel(runner.settings.jobs(), &subjects, |subject| match subject {
        Subject::Loader => of_loader(runner, surveyed, selection),
        Subject::Driver(driver) => of_driver(runner, driver),
        Subject::Layer(layer) => Ok(of_layer(runner, surveyed, layer)),
        Subject::Undefined(row) => Ok(Ok(Vec::from_iter(undefined_trial(
            runner.names,
            runner.own_stack(),
            &surveyed.profile,
            *row,
        )))),
    });
    let (mut trials, mut unplanned) = (Vec::new(), Vec::new());
    for (subject, planned) in subjects.iter().zip(planned) {
        match planned? {
            Ok(own) => trials.extend(own),
            Err(why) => unplanned.push(Unplanned {
                tests: subject.tests(),
                why,
            }),
        }
    }
    trials.retain(|trial| {
        is_selected(&trial.tests) && (host::HAS_GLOBAL_SCOPE || !trial.stack.is_linked)
    });
    Ok((trials, unplanned))
}

/// The trials in which the survey went wrong, so that they get their second attempt and their verdict,
/// and after them those that `plan` makes of a survey that found a device.
fn after_survey(
    survey: &Survey,
    tests: &[Test<'static>],
    plan: impl FnOnce() -> Vec<Trial>,
) -> Planned {
    let failed = survey.runs.iter().filter(|run| {
        // A refused version has a trial of its own, unless nothing could be planned.
        let is_planned = |(fault, _): &(Fault, _)| {
            fault.rule == Rule::DriverRefusesVersion && survey.gap.is_none()
        };
        let faults = &run.judgement.faults;
        !faults.iter().all(is_planned) || faults.is_empty() && run.judgement.gap.is_some()
    });
    let planned = survey.gap.is_none().then(plan).unwrap_or_default();
    Ok(failed
        .map(|run| run.trial.clone().for_tests(tests))
        .chain(planned)
        .collect())
}

fn of_loader(runner: &Runner, surveyed: &Surveyed, selection: &Selection) -> Result<Planned> {
    if !runner.own_stack().has_loader() {
        return Ok(Err("it needs a loader".into()));
    }
    let drivers = Drivers::Reference(vec![Description::default()]);
    let stack = TrialStack {
        drivers,
        ..TrialStack::default()
    }
    .with_layers(&[], &surveyed.components.layer_names());
    let survey = runner.survey(&stack)?;
    if let Some((layer, _)) = survey.active_layers.first() {
        return Ok(Err(format!("{layer} cannot be turned off")));
    }
    let has_other_device = survey
        .capabilities()
        .devices
        .iter()
        .any(|device| device.name != REFERENCE_NAME);
    if !survey.libraries.has_reference && !survey.is_broken() || has_other_device {
        let why = survey.gap.as_ref().map(|gap| format!(": {}", gap.failure));
        return Ok(Err(format!(
            "this loader does not load our reference driver in place of the others{}",
            why.unwrap_or_default()
        )));
    }
    let commands = commands_of_loader(runner, surveyed, &stack, &survey.profile)?;
    Ok(after_survey(&survey, &LOADER_TESTS, || {
        loader_trials(
            runner,
            surveyed,
            selection,
            (&stack, &survey.profile),
            &commands,
        )
    }))
}

/// A loader may be built without support for commands that are newer than itself. Then only a real driver's count against it.
fn commands_of_loader(
    runner: &Runner,
    surveyed: &Surveyed,
    stack: &TrialStack,
    profile: &Arc<Profile>,
) -> Result<NameSet> {
    let (names, unknown) = (runner.names, &surveyed.unknown_to_loader);
    let trials = (!unknown.is_empty() && !profile.tested.is_empty())
        .then(|| table_trials(names, stack, profile, &unknown.iter().copied().collect()));
    let Some(trial) = trials.into_iter().flatten().next() else {
        return Ok(names.every_command());
    };
    let answers = runner
        .run(&Job::new(names, &trial), Process::Any)?
        .judgement
        .answers;
    let resolves_any = answers.iter().any(|(.., answer)| *answer != Answer::Null);
    Ok(names
        .commands()
        .map(|(id, _)| id)
        .filter(|id| resolves_any || !unknown.contains(id))
        .collect())
}

fn loader_trials(
    runner: &Runner,
    surveyed: &Surveyed,
    selection: &Selection,
    (stack, profile): (&TrialStack, &Profile),
    commands: &NameSet,
) -> Vec<Trial> {
    let (names, makes_calls) = (runner.names, !runner.settings.no_calls);
    // This driver has every command, so each name that the loader does not know takes a slot.
    let slots = if surveyed.unknown_to_loader.len() > LOADER_SLOTS {
        Slots::TooFew
    } else {
        Slots::Plenty
    };
    let profile = Arc::new(Profile {
        slots,
        ..profile.clone()
    });
    let mut trials = Vec::new();
    for test in LOADER_TESTS
        .into_iter()
        .filter(|test| selection.0.contains(test))
    {
        match test {
            Test::LoaderTables => trials.extend(table_trials(names, stack, &profile, commands)),
            Test::LoaderLayers => trials.extend(probing_trials(names, stack, &profile)),
            _ if !makes_calls => {}
            Test::LoaderDrivers => trials.extend(several_driver_trials(names, stack, &profile)),
            _ => {
                trials.extend(routing_trial(names, stack, &profile, Vec::new()));
                // Layers lie over the reference driver only where the user put them there.
                let layers: Option<Vec<_>> = surveyed
                    .components
                    .layers
                    .iter()
                    .map(Layer::library)
                    .collect();
                if let Some(layers) = layers
                    .filter(|layers| !layers.is_empty() && surveyed.stack.tests_no_real_driver())
                {
                    trials.extend(routing_trial(
                        names,
                        runner.own_stack(),
                        &surveyed.profile,
                        layers,
                    ));
                }
            }
        }
    }
    trials
}

fn of_driver(runner: &Runner, driver: &Driver) -> Result<Planned> {
    let survey = runner.survey(&driver.alone)?;
    let trials = || {
        driver_trials(
            runner.names,
            &driver.alone,
            &survey.profile,
            survey.interface.unwrap_or(1),
            !runner.settings.no_calls,
        )
    };
    Ok(after_survey(&survey, &DRIVER_TESTS, trials))
}

fn of_layer(runner: &Runner, surveyed: &Surveyed, layer: &Layer) -> Planned {
    let library = layer
        .library()
        .ok_or_else(|| format!("the loader does not tell where {} lies", layer.name))?;
    let stack = runner.own_stack().with_layers(
        std::slice::from_ref(&layer.name),
        &surveyed.components.layer_names(),
    );
    Ok(layer_trials(
        runner.names,
        &stack,
        &surveyed.profile,
        library,
    ))
}
