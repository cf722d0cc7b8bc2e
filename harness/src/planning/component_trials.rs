//! Plans the trials that tests declare for single components, the stacks on which a component under test is alone,
//! and the undefined rows.

use super::layer_stacks::layer_alone;
use super::observations::Unplanned;
use crate::discovery::{Survey, Surveyed, add_extensions_with_surfaces, counterparts};
use crate::observe::{Executor, TrialRun, map_in_parallel};
use crate::results::UnderTest;
use crate::stack::{Driver, Layer};
use anyhow::Result;
use std::collections::BTreeSet;
use std::sync::Arc;
use vkproc_expectations::Component as Kind;
use vkproc_suite::{
    Answer, BareDriver, BuiltinLayer, Description, Drivers, Fault, LOADER_SLOTS, LayerInHost,
    LoaderAlone, NameSet, Profile, Rule, Selection, Slots, Subject, Test, Trial, TrialStack,
    Trials, undefined_trial,
};

enum Component<'a> {
    Loader,
    Driver(&'a Driver),
    Layer(&'a Layer),
}

/// A stack on which a component under test gets the whole plan, with no neighbour of the user's.
pub(super) struct StackAlone {
    pub component: Kind,
    pub stack: TrialStack,
    pub profile: Arc<Profile>,
    /// The commands that the component is not held to there.
    pub exempt: NameSet,
    /// The trial that completed the profile.
    pub listing: Option<Arc<TrialRun>>,
}

#[derive(Default)]
pub(super) struct Planned {
    pub trials: Vec<Trial>,
    pub unplanned: Vec<Unplanned>,
    pub stacks_alone: Vec<StackAlone>,
}

struct Planner<'a> {
    executor: &'a Executor<'a>,
    surveyed: &'a Surveyed,
    /// The tests that are selected, and whose needs are met.
    tests: Vec<Test<'static>>,
    /// The component is under test, and the user's stack has more than it.
    needs_stack_alone: bool,
}

pub(super) fn plan(
    executor: &Executor,
    surveyed: &Surveyed,
    selection: &Selection,
    under_test: &UnderTest,
) -> Result<Planned> {
    let (tested, components) = (&surveyed.profile.tested, &surveyed.components);
    let may_be_alone = !under_test.is_whole_stack()
        && !tested.is_empty()
        && executor.users_stack().has_loader()
        && !surveyed.survey.libraries.loader_is_driver;
    let is_loader_alone = surveyed.stack.tests_no_real_driver() && components.layers.is_empty();
    let planner = |subject| {
        let offered = surveyed.offered(executor.settings);
        let is_wanted = |test: &Test| {
            !tested.is_empty() && selection.0.contains(test) && test.unmet_need(offered).is_none()
        };
        Planner {
            executor,
            surveyed,
            tests: Test::of_subject(subject).filter(is_wanted).collect(),
            needs_stack_alone: may_be_alone
                && match subject {
                    Subject::Loader => under_test.has_any(Kind::Loader) && !is_loader_alone,
                    Subject::Driver | Subject::Layer => true,
                },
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
        .filter(|(planner, _)| !planner.tests.is_empty() || planner.needs_stack_alone)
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
    let (mut trials, mut unplanned, mut stacks_alone) = (Vec::new(), Vec::new(), Vec::new());
    for of_component in planned {
        let of_component = of_component?;
        trials.extend(of_component.trials);
        unplanned.extend(of_component.unplanned);
        stacks_alone.extend(of_component.stacks_alone);
    }
    if let Some(why) = surveyed.why_no_builtin_parts {
        let needs_builtin_layer = |trial: &mut Trial| {
            trial
                .stack
                .layers
                .iter()
                .flat_map(|choice| &choice.on)
                .any(|name| BuiltinLayer::named(name).is_some())
        };
        unplanned.extend(
            trials
                .extract_if(.., needs_builtin_layer)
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
        undefined_trial(
            executor.names,
            executor.users_stack(),
            &surveyed.profile,
            row,
        )
    }));
    Ok(Planned {
        trials,
        unplanned,
        stacks_alone,
    })
}

impl Planner<'_> {
    /// The trials that the tests declare. One that several tests declare is run once, for them all.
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
        Planned {
            unplanned: vec![Unplanned { tests, why }],
            ..Planned::default()
        }
    }

    /// The trials of a component: first those of its survey that went wrong, so that they are repeated and judged, and
    /// then the declared ones.
    /// A component whose survey found no device gets no declared trials.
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
        let no_device = survey.gap.iter().filter(|_| self.needs_stack_alone);
        let unplanned = no_device.map(|gap| Unplanned {
            tests: Vec::new(),
            why: gap.failure.to_string(),
        });
        Planned {
            trials: failed.chain(declared).collect(),
            unplanned: unplanned.collect(),
            stacks_alone: Vec::new(),
        }
    }

    fn of_loader(&self) -> Result<Planned> {
        let (executor, surveyed) = (self.executor, self.surveyed);
        if let Some(why) = surveyed.why_no_builtin_parts {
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
            makes_calls: !executor.settings.no_calls,
            with_layers: layers.map(|layers| {
                (
                    executor.users_stack().with_layers(&present, &present),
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
        let mut planned = self.after_survey(&survey, |trials| match trials {
            Trials::OfLoader(plan) => Some(plan(&loader)),
            _ => None,
        });
        if self.needs_stack_alone && survey.gap.is_none() {
            let commands = executor.names.commands().map(|(id, _)| id);
            planned.stacks_alone.push(StackAlone {
                component: Kind::Loader,
                exempt: commands
                    .filter(|&id| !loader.commands.contains(id))
                    .collect(),
                profile: loader.profile,
                stack,
                listing: None,
            });
        }
        Ok(planned)
    }

    /// Whether there are `commands`, and the loader gives null for all of them.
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
        let bare = BareDriver {
            names: self.executor.names,
            stack: &driver.alone,
            profile: &survey.profile,
            interface: survey.interface.unwrap_or(1),
            makes_calls: !self.executor.settings.no_calls,
        };
        let mut planned = self.after_survey(&survey, |trials| match trials {
            Trials::OfDriver(plan) => Some(plan(&bare)),
            _ => None,
        });
        if self.needs_stack_alone && survey.gap.is_none() {
            let (whole, mut profile) = (&self.surveyed.profile, Profile::clone(&survey.profile));
            let numbers = counterparts(&whole.capabilities.devices, &profile.capabilities.devices);
            let tested = whole
                .tested
                .iter()
                .filter(|device| driver.devices.contains(device));
            profile.tested = BTreeSet::from_iter(tested.filter_map(|&device| numbers[device]))
                .into_iter()
                .collect();
            planned.stacks_alone.push(StackAlone {
                component: Kind::Driver,
                listing: add_extensions_with_surfaces(self.executor, &driver.alone, &mut profile)?,
                stack: driver.alone.clone(),
                profile: Arc::new(profile),
                exempt: NameSet::default(),
            });
        }
        Ok(planned)
    }

    fn of_layer(&self, layer: &Layer) -> Result<Planned> {
        let Some(library) = layer.library() else {
            return Ok(self.unplanned(format!(
                "the loader does not tell where {} lies",
                layer.name
            )));
        };
        let (alone, unplanned) =
            layer_alone(self.executor, self.surveyed, layer, library, &self.tests)?;
        let trials = self.declared(|trials| match trials {
            Trials::OfLayer(plan) => Some(plan(&alone)),
            _ => None,
        });
        let needs_host = self.needs_stack_alone || self.tests.iter().any(|test| test.needs_host());
        let mut planned = if needs_host {
            self.in_host(layer)?
        } else {
            Planned::default()
        };
        planned.trials.extend(trials);
        planned.unplanned.extend(unplanned);
        Ok(planned)
    }

    fn in_host(&self, layer: &Layer) -> Result<Planned> {
        let (executor, surveyed) = (self.executor, self.surveyed);
        let Some(stack) = surveyed.layer_in_host(executor, layer, surveyed.driver_of(None))? else {
            return Ok(Planned::default());
        };
        let survey = surveyed.surveys.of(executor, &stack)?;
        let mut planned = if self.needs_stack_alone {
            self.after_survey(&survey, |_| None)
        } else {
            Planned::default()
        };
        // What goes wrong in the host is a fault of set-up, and none of the layer's interface.
        planned
            .trials
            .iter_mut()
            .for_each(|trial| trial.tests.clear());
        if let Some(gap) = &survey.gap {
            planned.unplanned.push(Unplanned {
                tests: self
                    .tests
                    .iter()
                    .copied()
                    .filter(|test| test.needs_host())
                    .collect(),
                why: format!("{} cannot work in our host: {}", layer.name, gap.failure),
            });
            return Ok(planned);
        }
        let in_host = LayerInHost {
            names: executor.names,
            stack: &stack,
            profile: &survey.profile,
            makes_calls: !executor.settings.no_calls,
        };
        planned.trials.extend(self.declared(|trials| match trials {
            Trials::InHost(plan) => Some(plan(&in_host)),
            _ => None,
        }));
        if self.needs_stack_alone {
            let mut profile = Profile::clone(&survey.profile);
            profile.capabilities.enabled_by_layers =
                surveyed.profile.capabilities.enabled_by_layers.clone();
            planned.stacks_alone.push(StackAlone {
                component: Kind::Layer,
                listing: add_extensions_with_surfaces(executor, &stack, &mut profile)?,
                stack,
                profile: Arc::new(profile),
                exempt: NameSet::default(),
            });
        }
        Ok(planned)
    }
}
