//! Answers one question for many faults, by running their trials on a changed stack.

use super::question::{Part, Question, Showing, Way};
use super::replay::{Reading, as_it_shows, replay};
use crate::discovery::Surveyed;
use crate::observe::{Executor, Job, Process};
use crate::records::FaultRecord;
use crate::stack::Driver;
use anyhow::Result;
use std::collections::BTreeSet;
use vkproc_registry::{Command, ExtensionKind, Level};
use vkproc_suite::{
    BareDriver, BuiltinLayer, Capabilities, Check, Drivers, Extensions, Fault, Judgement, Names,
    Rule, Supplies, Test, Trial, TrialStack,
};

pub(super) struct Experiments<'a> {
    pub executor: &'a Executor<'a>,
    pub surveyed: &'a Surveyed,
}

/// The stack of an experiment, or why there is none.
type Changed = Result<TrialStack, &'static str>;

impl Experiments<'_> {
    /// Answers the question for each record, in order.
    pub(super) fn answer(
        &self,
        question: Question,
        records: &[&FaultRecord],
    ) -> Result<Vec<Showing>> {
        let (names, components) = (self.executor.names, &self.surveyed.components);
        let read: Reading = match question {
            Question::Shows(Part::Driver(index), Way::PhysicalLookUp) => {
                return self.physical_look_up(&components.drivers[index], records);
            }
            Question::Shows(_, Way::Handles) => read_recording,
            Question::Shows(_, Way::Requests(_)) => read_replay,
            Question::Shows(_, Way::Routing) => read_routing,
            _ => as_it_shows,
        };
        let mut trials = Vec::new();
        for &record in records {
            let stack = self.stack_for(question, record)?.map(|stack| TrialStack {
                is_linked: record.example.stack.is_linked,
                ..stack
            });
            let mut record = record.clone();
            match question {
                Question::Shows(_, Way::Routing) => {
                    record.example.scenario.checks = vec![Check::Route(Vec::new())]
                }
                Question::Shows(_, Way::WithLayersExtensions) => {
                    record = enabling(
                        names,
                        &record,
                        &self.surveyed.profile.capabilities.enabled_by_layers,
                    )
                }
                _ => {}
            }
            trials.push((record, stack));
        }
        let possible = trials
            .iter()
            .filter_map(|(record, stack)| Some((record, stack.clone().ok()?)));
        let mut replayed = replay(
            self.executor,
            &self.surveyed.surveys,
            &Vec::from_iter(possible),
            read,
        )?
        .into_iter();
        let answers = trials.iter().filter_map(|(_, stack)| match stack {
            Ok(_) => replayed.next(),
            Err(why) => Some(Showing::CannotBeAsked((*why).into())),
        });
        Ok(answers.collect())
    }

    fn stack_for(&self, question: Question, record: &FaultRecord) -> Result<Changed> {
        use Question::*;
        let (components, stack) = (&self.surveyed.components, &record.example.stack);
        let (present, on) = (
            components.layer_names(),
            components.layers_of(&stack.suspects()),
        );
        let with_layers = |on: &[String]| stack.with_other_suspects(on, &present);
        let in_place_of = |layer: usize, others: &[&str]| {
            let names = on.iter().flat_map(|name| {
                if *name == present[layer] {
                    others.into()
                } else {
                    vec![name.as_str()]
                }
            });
            Vec::from_iter(names.map(String::from))
        };
        let control = BuiltinLayer::Control.name();
        let needs_builtin_parts = matches!(
            question,
            Shows(Part::Loader, _)
                | Shows(_, Way::Handles)
                | Replacing(Part::Driver(_) | Part::Layer(_))
        ) && question != Shows(Part::Loader, Way::WithoutLayers);
        if let Some(why) = self
            .surveyed
            .why_no_builtin_parts
            .filter(|_| needs_builtin_parts)
        {
            return Ok(Err(why));
        }
        Ok(Ok(match question {
            Shows(Part::Driver(index), _) => components.drivers[index].alone.clone(),
            Shows(Part::Layer(layer), Way::Handles) => with_layers(&in_place_of(
                layer,
                &[&present[layer], BuiltinLayer::Recording.name()],
            )),
            Shows(Part::Layer(layer), _) => {
                return self.in_host(record, layer, &components.layers[layer].with_needs());
            }
            Beneath(layer) => return self.in_host(record, layer, &components.layers[layer].needs),
            BehindLoader(layer) => self
                .executor
                .users_stack()
                .with_layers(&components.layers[layer].with_needs(), &present),
            Without(_) | Replacing(_) if !stack.has_loader() => {
                return Ok(Err("its trial has no loader"));
            }
            Shows(Part::Loader, Way::WithoutLayers) if components.drivers.is_empty() => {
                return Ok(Err("no driver was found"));
            }
            Shows(Part::Loader, Way::WithoutLayers) => with_layers(&[]),
            Shows(Part::Loader, Way::WithSoundLayer) => {
                let stack = self
                    .with_supplies(record, self.over_reference(with_layers(&[control.into()]))?)?;
                if needs_supplied_command(self.executor.names, record, &stack) {
                    return Ok(Err("only a layer implements the command"));
                }
                stack
            }
            Shows(Part::Loader, Way::Requests(layer)) => {
                let requests = match self
                    .answer(Shows(Part::Layer(layer), Way::Handles), &[record])?
                    .pop()
                {
                    Some(Showing::Recorded(_, requests)) => BTreeSet::from_iter(
                        requests
                            .into_iter()
                            .filter(|request| request.extension().is_none()),
                    ),
                    _ => BTreeSet::new(),
                };
                if requests.is_empty() {
                    return Ok(Err("the layer asks for nothing"));
                }
                let mut stack = self
                    .with_supplies(record, self.over_reference(with_layers(&[control.into()]))?)?;
                stack.layers.get_or_insert_default().replays = requests;
                stack
            }
            Shows(Part::Loader, _) => self.over_reference(with_layers(&[]))?,
            Without(Part::Layer(layer)) => with_layers(&in_place_of(layer, &[])),
            Replacing(Part::Layer(layer)) => {
                let stack =
                    self.with_supplies(record, with_layers(&in_place_of(layer, &[control])))?;
                if needs_supplied_command(self.executor.names, record, &stack) {
                    return Ok(Err("only a layer implements the command"));
                }
                stack
            }
            Without(Part::Driver(index)) if components.drivers.len() > 1 => {
                let others = components
                    .drivers
                    .iter()
                    .enumerate()
                    .filter(|(number, _)| *number != index);
                TrialStack {
                    drivers: Drivers::Only(
                        others.map(|(_, driver)| driver.manifest.clone()).collect(),
                    ),
                    ..stack.clone()
                }
            }
            Without(_) => return Ok(Err("nothing works without it")),
            Replacing(Part::Driver(_)) => self.over_reference(stack.clone())?,
            Replacing(Part::Loader) => {
                let drivers = match self.surveyed.driver_of(Some(&record.example)) {
                    Some(driver) if !stack.is_over_reference() => driver.alone.drivers.clone(),
                    _ => stack.drivers.clone(),
                };
                return Ok(components
                    .in_host(&components.layers_of(stack), drivers)
                    .ok_or(NOT_LOCATED));
            }
        }))
    }

    fn over_reference(&self, mut stack: TrialStack) -> Result<TrialStack> {
        if !stack.is_over_reference() {
            stack.drivers = self.surveyed.imitations(self.executor)?;
        }
        Ok(stack)
    }

    /// Our host with the user's layers in `on`, and with the built-in layers that the trial needs.
    fn in_host(&self, record: &FaultRecord, layer: usize, on: &[String]) -> Result<Changed> {
        let (surveyed, stack) = (self.surveyed, &record.example.stack);
        let drivers = match stack.is_over_reference() || stack.host.is_some() {
            true => Some(stack.drivers.clone()),
            false => {
                let driver = surveyed.driver_of(Some(&record.example));
                surveyed
                    .layer_in_host(self.executor, &surveyed.components.layers[layer], driver)?
                    .map(|stack| stack.drivers)
            }
        };
        let on = surveyed
            .components
            .layers_of(&stack.with_other_suspects(on, &[]));
        Ok(drivers
            .and_then(|drivers| surveyed.components.in_host(&on, drivers))
            .ok_or(NOT_LOCATED))
    }

    /// Adds the control layer to the stack, so that the extensions of the layers that are off stay available.
    fn with_supplies(&self, record: &FaultRecord, mut stack: TrialStack) -> Result<TrialStack> {
        let without = self.surveyed.surveys.of(
            self.executor,
            &TrialStack {
                drivers: stack.drivers.clone(),
                ..stack.suspects()
            },
        )?;
        stack.layers.get_or_insert_default().supplies =
            lost_extensions(&record.example.profile.capabilities, without.capabilities());
        Ok(stack)
    }

    fn physical_look_up(&self, driver: &Driver, records: &[&FaultRecord]) -> Result<Vec<Showing>> {
        let (names, survey) = (
            self.executor.names,
            self.surveyed.surveys.of(self.executor, &driver.alone)?,
        );
        let bare = BareDriver {
            names,
            stack: &driver.alone,
            profile: &survey.profile,
            interface: survey.interface.unwrap_or(1),
            makes_calls: false,
        };
        let trial = survey
            .gap
            .is_none()
            .then(|| bare.physical_look_up().pop())
            .flatten();
        let run = |trial: Trial| self.executor.run(&Job::new(names, &trial), Process::Any);
        let faults = trial
            .map(run)
            .transpose()?
            .map(|run| run.judgement.faults)
            .unwrap_or_default();
        let answer = |record: &&FaultRecord| {
            let is_physical = names[record.fault.name]
                .command()
                .is_some_and(|command| command.level == Level::PhysicalDevice);
            let misleads = faults.iter().any(|(fault, _)| match fault.rule {
                Rule::DriverPhysicalLookUpLacks | Rule::DriverPhysicalLookUpLeaks => {
                    fault.name == record.fault.name
                }
                rule => rule == Rule::DriverWithoutPhysicalLookUp && is_physical,
            });
            if misleads {
                Showing::Shows
            } else {
                Showing::Absent
            }
        };
        Ok(records.iter().map(answer).collect())
    }
}

const NOT_LOCATED: &str = "the loader does not tell where the layer lies";

/// Whether the fault is in a call that the control layer would answer. Its functions do nothing, so they prove nothing
/// about an output.
fn needs_supplied_command(
    names: &Names,
    FaultRecord { fault, .. }: &FaultRecord,
    stack: &TrialStack,
) -> bool {
    let is_supplied = |name: &String| {
        stack.layers.iter().any(|choice| {
            choice.supplies.device.contains_key(name) || choice.supplies.instance.contains_key(name)
        })
    };
    let mut providers = names[fault.name]
        .command()
        .into_iter()
        .flat_map(|command| &command.providers);
    fault.rule.is_about_calls()
        && !fault.observed.is_death()
        && providers
            .any(|provider| is_supplied(&names.registry.extensions()[provider.extension].name))
}

fn read_recording(
    names: &Names,
    fault: &Fault,
    showing: Showing,
    judgement: &Judgement,
) -> Showing {
    let canonical = |fault: &Fault| names[fault.name].command().map(Command::canonical_name);
    let all = judgement.faults.iter();
    let mut breaches =
        all.filter(|(breach, _)| breach.rule.dedicated_test() == Some(Test::LayerHandles));
    let of_command = breaches
        .clone()
        .find(|(breach, _)| canonical(breach) == canonical(fault));
    // A foreign handle in an earlier call of the recipe is kept from the driver, and the recipe ends there.
    let was_not_reached = showing != Showing::Shows
        && fault.observed.is_death()
        && fault.rule.is_about_calls()
        && !judgement
            .calls
            .iter()
            .any(|(name, _, why_not)| *name == fault.name && why_not.is_none());
    let breach =
        of_command
            .or(breaches
                .find(|(breach, _)| was_not_reached && breach.rule == Rule::LayerForeignHandle));
    Showing::Recorded(
        breach.and_then(|(_, detail)| detail.text.clone()),
        judgement.requests.clone(),
    )
}

fn read_replay(_: &Names, fault: &Fault, showing: Showing, judgement: &Judgement) -> Showing {
    let breaks = |rule| judgement.faults.iter().any(|(other, _)| other.rule == rule);
    let mut mistreatments = [
        Rule::NextLookUpLeadsUp,
        Rule::NextLookUpDied,
        Rule::ForeignHandle,
    ]
    .into_iter();
    match showing {
        // Our own layer tells a death in its look-up from the creation around it.
        _ if fault.rule == Rule::SetUpDied && breaks(Rule::NextLookUpDied) => Showing::Shows,
        _ if showing != Showing::Shows && mistreatments.any(breaks) => Showing::Mistreats,
        _ => showing,
    }
}

fn read_routing(names: &Names, fault: &Fault, _: Showing, judgement: &Judgement) -> Showing {
    // Two names of one command disagree whichever of them is misrouted.
    let aliases = names.with_aliases(fault.name);
    let is_misrouted = |(other, _): &(Fault, _)| {
        aliases.contains(&other.name)
            && matches!(
                other.rule,
                Rule::Misrouted | Rule::ArgumentChanged | Rule::ResultChanged
            )
    };
    if judgement.faults.iter().any(is_misrouted) {
        Showing::Shows
    } else {
        Showing::Absent
    }
}

/// A copy of the record, in a trial whose application enables these extensions too.
fn enabling(names: &Names, record: &FaultRecord, extensions: &BTreeSet<String>) -> FaultRecord {
    let of_kind = |kind| {
        let is_of_kind = move |name: &&String| {
            names
                .registry
                .extension(name)
                .is_some_and(|extension| extension.kind == kind)
        };
        extensions.iter().filter(is_of_kind).cloned()
    };
    let mut record = record.clone();
    let configuration = &mut record.example.scenario.configuration;
    if let Some(instance) = &mut configuration.instance {
        instance.extensions.extend(of_kind(ExtensionKind::Instance));
    }
    if let Some(device) = &mut configuration.device {
        device.extensions.extend(of_kind(ExtensionKind::Device));
    }
    record
}

fn lost_extensions(original: &Capabilities, without: &Capabilities) -> Supplies {
    let lost = |all: &Extensions| -> Extensions {
        all.clone()
            .into_iter()
            .filter(|(name, _)| without.advertised().all(|kept| kept != name))
            .collect()
    };
    let of_device = |device: &vkproc_suite::DeviceCapabilities| {
        lost(&device.extensions)
            .into_iter()
            .filter(|(name, _)| !device.extensions_with_surfaces.contains_key(name))
            .collect::<Vec<_>>()
    };
    Supplies {
        instance: lost(&original.instance_extensions),
        device: original.devices.iter().flat_map(of_device).collect(),
    }
}
