//! Carries out one experiment for many faults.

use super::facts::{Experiment, ExperimentResult, Recorded};
use super::layer_decision::with_control_for;
use super::replay::{Reading, replay_and_read};
use crate::discovery::{Surveyed, Surveys};
use crate::observe::{Executor, Job, Process};
use crate::records::FaultRecord;
use crate::stack::Driver;
use anyhow::Result;
use std::collections::BTreeSet;
use vkproc_registry::{Command, ExtensionKind, Level};
use vkproc_suite::{
    BareDriver, Capabilities, Description, Drivers, Extensions, Fault, Judgement,
    MOST_REFERENCE_DRIVERS, Names, OwnLayer, Rule, Supplies, Test, TrialStack,
};

/// One outcome for each record.
pub(super) fn carry_out(
    executor: &Executor,
    surveyed: &Surveyed,
    experiment: &Experiment,
    records: &[&FaultRecord],
) -> Result<Vec<ExperimentResult>> {
    let (drivers, surveys) = (&surveyed.components.drivers, &surveyed.surveys);
    let mut changed = Vec::new();
    for &record in records {
        let stack = &record.example.stack;
        changed.push((
            record,
            match experiment {
                Experiment::PhysicalLookUp(index) => {
                    return ask_physical_look_up(executor, surveys, &drivers[*index], records);
                }
                Experiment::Enabling(extensions, inner) => {
                    let changed = Vec::from_iter(
                        records
                            .iter()
                            .map(|own| enabling(executor.names, own, extensions)),
                    );
                    return carry_out(executor, surveyed, inner, &Vec::from_iter(&changed));
                }
                Experiment::Recording(layer) => {
                    let mut on = surveyed.components.layers_of(&stack.suspects());
                    let beneath = on
                        .iter()
                        .position(|own| own == layer)
                        .map_or(on.len(), |place| place + 1);
                    on.insert(beneath, OwnLayer::Recording.name().into());
                    stack.with_other_suspects(&on, &surveyed.components.layer_names())
                }
                Experiment::Replay {
                    layer,
                    requests,
                    is_over_reference,
                } => {
                    let on =
                        with_control_for(&surveyed.components.layers_of(&stack.suspects()), layer);
                    let mut changed = with_layers(executor, surveyed, record, &on)?;
                    changed.layers.get_or_insert_default().replays = requests.clone();
                    if *is_over_reference && !stack.is_over_reference() {
                        changed.drivers = imitations(executor, surveys, drivers)?;
                    }
                    changed
                }
                Experiment::Reference => TrialStack {
                    drivers: imitations(executor, surveys, drivers)?,
                    ..stack.clone()
                },
                Experiment::Driver(index) => TrialStack {
                    is_linked: stack.is_linked,
                    ..drivers[*index].alone.clone()
                },
                Experiment::WithoutDriver(index) => {
                    let others = drivers
                        .iter()
                        .enumerate()
                        .filter(|(number, _)| number != index);
                    TrialStack {
                        drivers: Drivers::Only(
                            others.map(|(_, driver)| driver.manifest.clone()).collect(),
                        ),
                        ..stack.clone()
                    }
                }
                Experiment::Layers(on) => with_layers(executor, surveyed, record, on)?,
            },
        ));
    }
    let read: Reading = match experiment {
        Experiment::Recording(_) => read_recording,
        Experiment::Replay { .. } => read_replay,
        _ => |_, _, result, _| result,
    };
    replay_and_read(executor, surveys, &changed, read)
}

fn read_recording(
    names: &Names,
    fault: &Fault,
    result: ExperimentResult,
    judgement: &Judgement,
) -> ExperimentResult {
    let canonical = |fault: &Fault| names[fault.name].command().map(Command::canonical_name);
    let is_gone = result == ExperimentResult::Gone;
    let all = judgement.faults.iter();
    let mut breaches = all.filter(|(own, _)| own.rule.own_test() == Some(Test::LayerHandles));
    let of_command = breaches
        .clone()
        .find(|(own, _)| canonical(own) == canonical(fault));
    // A foreign handle in an earlier call of the recipe is kept from the driver, and the recipe ends there.
    let was_not_reached = result != ExperimentResult::Persists
        && fault.observed.is_death()
        && fault.rule.is_about_calls()
        && !judgement
            .calls
            .iter()
            .any(|(name, _, why_not)| *name == fault.name && why_not.is_none());
    let breach = of_command
        .or(breaches.find(|(own, _)| was_not_reached && own.rule == Rule::LayerForeignHandle));
    ExperimentResult::Recorded(Recorded {
        bad_handle: breach.and_then(|(_, detail)| detail.text.clone()),
        requests: judgement.requests.clone(),
        is_gone,
    })
}

fn read_replay(
    _: &Names,
    fault: &Fault,
    result: ExperimentResult,
    judgement: &Judgement,
) -> ExperimentResult {
    let breaks = |rule| judgement.faults.iter().any(|(own, _)| own.rule == rule);
    match result {
        ExperimentResult::Persists => result,
        // Our own layer tells a death in its look-up from the creation around it.
        _ if fault.rule == Rule::SetUpDied && breaks(Rule::NextLookUpDied) => {
            ExperimentResult::Persists
        }
        _ if [
            Rule::NextLookUpLeadsUp,
            Rule::NextLookUpDied,
            Rule::ForeignHandle,
        ]
        .into_iter()
        .any(breaks) =>
        {
            ExperimentResult::Mistreated
        }
        _ => result,
    }
}

/// The same fault in a trial whose application enables these extensions too.
fn enabling(names: &Names, record: &FaultRecord, extensions: &BTreeSet<String>) -> FaultRecord {
    let of_kind = |kind| {
        let is_of_kind = move |name: &&String| {
            names
                .registry
                .extension(name)
                .is_some_and(|own| own.kind == kind)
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

fn imitations(executor: &Executor, surveys: &Surveys, drivers: &[Driver]) -> Result<Drivers> {
    let with_devices = drivers
        .iter()
        .filter(|driver| !driver.is_idle)
        .take(MOST_REFERENCE_DRIVERS);
    let imitation = |driver: &Driver| {
        Ok(Description::imitating(
            surveys.of(executor, &driver.alone)?.capabilities(),
        ))
    };
    with_devices
        .map(imitation)
        .collect::<Result<_>>()
        .map(Drivers::Reference)
}

/// The control layer brings the extensions that went with the layers that are off.
fn with_layers(
    executor: &Executor,
    surveyed: &Surveyed,
    record: &FaultRecord,
    on: &[String],
) -> Result<TrialStack> {
    let (present, original) = (
        surveyed.components.layer_names(),
        &record.example.profile.capabilities,
    );
    let mut stack = record.example.stack.with_other_suspects(on, &present);
    let others: Vec<_> = on
        .iter()
        .filter(|name| *name != OwnLayer::Control.name())
        .cloned()
        .collect();
    if let Some(choice) = stack.layers.as_mut().filter(|_| others != on) {
        let without = surveyed.surveys.of(
            executor,
            &record.example.stack.with_layers(&others, &present),
        )?;
        choice.supplies = lost_extensions(original, without.capabilities());
    }
    Ok(stack)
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

fn ask_physical_look_up(
    executor: &Executor,
    surveys: &Surveys,
    driver: &Driver,
    records: &[&FaultRecord],
) -> Result<Vec<ExperimentResult>> {
    let (names, survey) = (executor.names, surveys.of(executor, &driver.alone)?);
    let bare = BareDriver {
        names,
        stack: &driver.alone,
        profile: &survey.profile,
        interface: survey.interface.unwrap_or(1),
        makes_calls: false,
    };
    let Some(trial) = survey
        .gap
        .is_none()
        .then(|| bare.physical_look_up().pop())
        .flatten()
    else {
        return Ok(vec![
            ExperimentResult::Unasked(
                "it has no such look-up".into()
            );
            records.len()
        ]);
    };
    let run = executor.run(&Job::new(names, &trial), Process::Any)?;
    let outcome = |record: &&FaultRecord| {
        let is_physical = names[record.fault.name]
            .command()
            .is_some_and(|command| command.level == Level::PhysicalDevice);
        let misleads = run
            .judgement
            .faults
            .iter()
            .any(|(fault, _)| match fault.rule {
                Rule::DriverPhysicalLookUpLacks | Rule::DriverPhysicalLookUpLeaks => {
                    fault.name == record.fault.name
                }
                rule => rule == Rule::DriverWithoutPhysicalLookUp && is_physical,
            });
        if misleads {
            ExperimentResult::Persists
        } else {
            ExperimentResult::Gone
        }
    };
    Ok(records.iter().map(outcome).collect())
}
