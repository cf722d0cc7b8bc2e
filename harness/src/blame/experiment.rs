//! Carries out one experiment for many faults.

use super::decision::{Experiment, ExperimentResult};
use super::replay::replay;
use crate::discovery::{Surveyed, Surveys, adapted};
use crate::observe::{Executor, Job, Process};
use crate::records::FaultRecord;
use crate::stack::Driver;
use anyhow::Result;
use vkproc_registry::Level;
use vkproc_suite::{
    BareDriver, Capabilities, Description, Drivers, Extensions, MOST_REFERENCE_DRIVERS, OwnLayer,
    Rule, Supplies, TrialStack,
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
                Experiment::Probing => return ask_probing_layer(executor, surveyed, records),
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
    replay(executor, surveys, &changed)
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

fn ask_probing_layer(
    executor: &Executor,
    surveyed: &Surveyed,
    records: &[&FaultRecord],
) -> Result<Vec<ExperimentResult>> {
    let outcome = |FaultRecord { example, .. }: &FaultRecord| {
        let stack = example.stack.with_layers(
            &[OwnLayer::Probing.name().into()],
            &surveyed.components.layer_names(),
        );
        let survey = surveyed.surveys.of(executor, &stack)?;
        let Some(trial) = adapted(example, &stack, &survey) else {
            return Ok(ExperimentResult::NoDevice);
        };
        let faults = executor
            .run(&Job::new(executor.names, &trial), Process::Fresh)?
            .judgement
            .faults;
        let is_mistreated = faults
            .iter()
            .any(|(fault, _)| matches!(fault.rule, Rule::NextLookUpLeadsUp | Rule::NextLookUpDied));
        Ok(if is_mistreated {
            ExperimentResult::Persists
        } else {
            ExperimentResult::Gone
        })
    };
    records.iter().map(|record| outcome(record)).collect()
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
    let mut stack = record.example.stack.with_layers(on, &present);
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
