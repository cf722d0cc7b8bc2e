//! Plans the trials that tests declare for single components, and those of the undefined rows.

use super::layer_stacks::layer_alone;
use super::observations::Unplanned;
use crate::discovery::{Survey, Surveyed};
use crate::observe::{Executor, map_in_parallel};
use crate::results::UnderTest;
use crate::stack::{Driver, Layer};
use anyhow::Result;
use std::sync::Arc;
use vkproc_expectations::Component as Kind;
use vkproc_suite::{
    Answer, BareDriver, Description, Drivers, Fault, LOADER_SLOTS, LoaderAlone, OwnLayer, Profile,
    Rule, Selection, Slots, Subject, Test, Trial, TrialStack, Trials, undefined_trial,
};

enum Component<'a> {
    Loader,
    Driver(&'a Driver),
    Layer(&'a Layer),
}

/// The trials, and the tests that can have none.
type Planned = (Vec<Trial>, Vec<Unplanned>);

struct Planner<'a> {
    executor: &'a Executor<'a>,
    surveyed: &'a Surveyed,
    /// Those that are selected, and whose needs are met.
    tests: Vec<Test<'static>>,
}

pub(super) fn plan(
    executor: &Executor,
    surveyed: &Surveyed,
    selection: &Selection,
    under_test: &UnderTest,
) -> Result<Planned> {
    let (tested, components) = (&surveyed.profile.tested, &surveyed.components);
    let planner = |subject| {
        let offered = surveyed.offered(executor.settings);
        let is_wanted = |test: &Test| {
            !tested.is_empty() && selection.0.contains(test) && test.unmet_need(offered).is_none()
        };
        Planner {
            executor,
            surveyed,
            tests: Test::of_subject(subject).filter(is_wanted).collect(),
        }
    };
    let drivers = components
        .drivers
        .iter()
        .filter(|driver| driver.devices.iter().any(|device| tested.contains(device)));
    let drivers = drivers.filter(|driver| {
        under_test.includes(Kind::Driver, driver.name.as_deref(), Some(&driver.library))
    });
    let layers = components
        .layers
        .iter()
        .filter(|layer| under_test.includes(Kind::Layer, Some(&layer.name), None));
    let all: Vec<_> = [(planner(Subject::Loader), Component::Loader)]
        .into_iter()
        .chain(drivers.map(|driver| (planner(Subject::Driver), Component::Driver(driver))))
        .chain(layers.map(|layer| (planner(Subject::Layer), Component::Layer(layer))))
        .filter(|(planner, _)| !planner.tests.is_empty())
        .collect();
    let planned =
        map_in_parallel(
            executor.settings.jobs(),
            &all,
            |(planner, component)| match component {
                Component::Loader => planner.of_loader(),
                Component::Driver(driver) => planner.of_driver(driver),
                Component::Layer(layer) => planner.of_layer(layer),
            },
        );
    let (mut trials, mut unplanned) = (Vec::new(), Vec::new());
    for own in planned {
        let own = own?;
        trials.extend(own.0);
        unplanned.extend(own.1);
    }
    if let Some(why) = surveyed.why_no_own_parts {
        let needs_own_layer = |trial: &mut Trial| {
            trial
                .stack
                .layers
                .iter()
                .flat_map(|choice| &choice.on)
                .any(|name| OwnLayer::named(name).is_some())
        };
        unplanned.extend(
            trials
                .extract_if(.., needs_own_layer)
                .map(|trial| Unplanned {
                    tests: trial.tests,
                    why: why.into(),
                }),
        );
    }
    let mut undefined = Vec::from_iter(selection.0.iter().filter_map(|test| test.undefined_row()));
    undefined.sort();
    let undefined = undefined.into_iter().filter(|_| !tested.is_empty());
    trials.extend(undefined.filter_map(|row| {
        undefined_trial(executor.names, executor.own_stack(), &surveyed.profile, row)
    }));
    Ok((trials, unplanned))
}

impl Planner<'_> {
    /// A trial that several tests declare is run once, for them all.
    fn declared(&self, of: impl Fn(Trials) -> Option<Vec<Trial>>) -> Vec<Trial> {
        let mut all = Vec::<Trial>::new();
        for &test in &self.tests {
            for trial in test.trials().and_then(&of).into_iter().flatten() {
                match all.iter_mut().find(|known| {
                    (&known.stack, &known.history, &known.scenario)
                        == (&trial.stack, &trial.history, &trial.scenario)
                }) {
                    Some(known) => known.tests.push(test),
                    None => all.push(trial.for_tests(&[test])),
                }
            }
        }
        all
    }

    fn unplanned(&self, why: String) -> Planned {
        let tests = self.tests.clone();
        (Vec::new(), vec![Unplanned { tests, why }])
    }

    /// The trials in which the survey went wrong, so that they get their second attempt and their verdict,
    /// and after them the declared ones, if the survey found a device.
    fn after_survey(&self, survey: &Survey, of: impl Fn(Trials) -> Option<Vec<Trial>>) -> Planned {
        let failed = survey.runs.iter().filter(|run| {
            // A refused version has a trial of its own, unless nothing could be planned.
            let is_planned = |(fault, _): &(Fault, _)| {
                fault.rule == Rule::DriverRefusesVersion && survey.gap.is_none()
            };
            let faults = &run.judgement.faults;
            !faults.iter().all(is_planned) || faults.is_empty() && run.judgement.gap.is_some()
        });
        let declared = if survey.gap.is_none() {
            self.declared(of)
        } else {
            Default::default()
        };
        let failed = failed.map(|run| run.trial.clone().for_tests(&self.tests));
        (failed.chain(declared).collect(), Vec::new())
    }

    fn of_loader(&self) -> Result<Planned> {
        let (executor, surveyed) = (self.executor, self.surveyed);
        if let Some(why) = surveyed.why_no_own_parts {
            return Ok(self.unplanned(why.into()));
        }
        let (drivers, present) = (
            Drivers::Reference(vec![Description::default()]),
            surveyed.components.layer_names(),
        );
        let stack = TrialStack {
            drivers,
            ..TrialStack::default()
        }
        .with_layers(&[], &present);
        let survey = surveyed.surveys.of(executor, &stack)?;
        if let Some((layer, _)) = survey.active_layers.first() {
            return Ok(self.unplanned(format!("{layer} cannot be turned off")));
        }
        // Layers lie over the reference driver only where the user put them there.
        let layers: Option<Vec<_>> = surveyed
            .components
            .layers
            .iter()
            .map(Layer::library)
            .collect();
        let layers =
            layers.filter(|layers| !layers.is_empty() && surveyed.stack.tests_no_real_driver());
        let mut loader = LoaderAlone {
            names: executor.names,
            stack: &stack,
            profile: Arc::clone(&survey.profile),
            commands: surveyed.unknown_to_loader.iter().copied().collect(),
            with_layers: layers.map(|layers| {
                (
                    executor.own_stack().with_layers(&present, &present),
                    &surveyed.profile,
                    layers,
                )
            }),
        };
        // A loader may be built without support for commands that are newer than itself. Then only a real driver's count against it.
        loader.commands = match survey.gap.is_none() && self.resolves_none(&loader)? {
            true => executor
                .names
                .commands()
                .map(|(id, _)| id)
                .filter(|&id| !loader.commands.contains(id))
                .collect(),
            false => executor.names.every_command(),
        };
        // This driver has every command, so each name that the loader does not know takes a slot.
        if surveyed.unknown_to_loader.len() > LOADER_SLOTS {
            loader.profile = Arc::new(Profile {
                slots: Slots::TooFew,
                ..Profile::clone(&survey.profile)
            });
        }
        Ok(self.after_survey(&survey, |trials| match trials {
            Trials::OfLoader(plan) => Some(plan(&loader)),
            _ => None,
        }))
    }

    /// Whether the loader gives null for all of its `commands`, if it has any.
    fn resolves_none(&self, loader: &LoaderAlone) -> Result<bool> {
        let trials = loader.commands.iter().next().map(|_| loader.tables());
        let Some(trial) = trials.into_iter().flatten().next() else {
            return Ok(false);
        };
        let run = self.executor.probe(&trial)?;
        Ok(run
            .judgement
            .answers
            .iter()
            .all(|(.., answer)| *answer == Answer::Null))
    }

    fn of_driver(&self, driver: &Driver) -> Result<Planned> {
        let survey = self.surveyed.surveys.of(self.executor, &driver.alone)?;
        let driver = BareDriver {
            names: self.executor.names,
            stack: &driver.alone,
            profile: &survey.profile,
            interface: survey.interface.unwrap_or(1),
            makes_calls: !self.executor.settings.no_calls,
        };
        Ok(self.after_survey(&survey, |trials| match trials {
            Trials::OfDriver(plan) => Some(plan(&driver)),
            _ => None,
        }))
    }

    fn of_layer(&self, layer: &Layer) -> Result<Planned> {
        let Some(library) = layer.library() else {
            return Ok(self.unplanned(format!(
                "the loader does not tell where {} lies",
                layer.name
            )));
        };
        let (layer, unplanned) =
            layer_alone(self.executor, self.surveyed, layer, library, &self.tests)?;
        let trials = self.declared(|trials| match trials {
            Trials::OfLayer(plan) => Some(plan(&layer)),
            _ => None,
        });
        Ok((trials, unplanned))
    }
}
