//! Plans what lies outside the matrix: each driver and layer alone, the loader's routing, and the undefined rows.

use super::identification::Surveyed;
use super::observations::Unplanned;
use super::parallel::map_in_parallel;
use super::runner::Runner;
use super::survey::Survey;
use crate::host;
use crate::stack::{Driver, Layer};
use anyhow::Result;
use vkproc_suite::{
    DRIVER_TESTS, Drivers, Fault, LAYER_TESTS, Row, Rule, Selection, Test, Trial, TrialStack,
    driver_trials, layer_trials, routing_trial, undefined_trial,
};

enum Subject<'a> {
    Routing,
    Driver(&'a Driver),
    Layer(&'a Layer),
    Undefined(Row),
}

impl Subject<'_> {
    fn tests(&self) -> Vec<Test<'static>> {
        match self {
            Self::Routing => vec![Test::Routing],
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
    let subjects: Vec<_> = [Subject::Routing]
        .into_iter()
        .chain(drivers.map(Subject::Driver))
        .chain(surveyed.components.layers.iter().map(Subject::Layer))
        .chain(undefined.map(Subject::Undefined))
        .filter(|subject| !tested.is_empty() && is_selected(&subject.tests()))
        .collect();
    let planned = map_in_parallel(runner.settings.jobs(), &subjects, |subject| match subject {
        Subject::Routing => of_routing(runner, surveyed),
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

fn of_routing(runner: &Runner, surveyed: &Surveyed) -> Result<Planned> {
    if !runner.own_stack().has_loader() {
        return Ok(Err("it needs a loader".into()));
    }
    if runner.settings.no_calls {
        return Ok(Err("calls were turned off".into()));
    }
    let stack = TrialStack {
        drivers: Drivers::Reference,
        ..TrialStack::default()
    }
    .with_layers(&[], &surveyed.components.layer_names());
    let survey = runner.survey(&stack)?;
    if let Some((layer, _)) = survey.active_layers.first() {
        return Ok(Err(format!("{layer} cannot be turned off")));
    }
    if !survey.libraries.has_reference && !survey.is_broken() {
        let why = survey.gap.as_ref().map(|gap| format!(": {}", gap.failure));
        return Ok(Err(format!(
            "this loader does not load our reference driver{}",
            why.unwrap_or_default()
        )));
    }
    let routing = || {
        Vec::from_iter(routing_trial(
            runner.names,
            &stack,
            &survey.profile,
            Vec::new(),
        ))
    };
    Ok(after_survey(&survey, &[Test::Routing], routing))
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
