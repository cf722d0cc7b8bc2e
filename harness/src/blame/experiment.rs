//! Carries out one experiment for many faults.

use super::decision::{Experiment, Outcome};
use super::replay::replay;
use crate::observe::{FaultRecord, Job, Process, Runner, Surveyed, adapted};
use crate::stack::Driver;
use anyhow::Result;
use vkproc_registry::Level;
use vkproc_suite::{
    Capabilities, Description, Drivers, Extensions, MOST_REFERENCE_DRIVERS, OwnLayer, Rule,
    Supplies, Test, TrialStack, driver_trials,
};

/// One outcome for each record.
pub(super) fn carry_out(
    runner: &Runner,
    surveyed: &Surveyed,
    experiment: &Experiment,
    records: &[&FaultRecord],
) -> Result<Vec<Outcome>> {
    let drivers = &surveyed.components.drivers;
    let mut changed = Vec::new();
    for &record in records {
        let stack = &record.example.stack;
        changed.push((
            record,
            match experiment {
                Experiment::PhysicalLookUp(index) => {
                    return ask_physical_look_up(runner, &drivers[*index], records);
                }
                Experiment::Probing => return ask_probing_layer(runner, surveyed, records),
                Experiment::Reference => TrialStack {
                    drivers: imitations(runner, drivers)?,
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
                Experiment::Layers(on) => with_layers(runner, surveyed, record, on)?,
            },
        ));
    }
    replay(runner, &changed)
}

fn imitations(runner: &Runner, drivers: &[Driver]) -> Result<Drivers> {
    let with_devices = drivers
        .iter()
        .filter(|driver| !driver.is_idle)
        .take(MOST_REFERENCE_DRIVERS);
    let imitation = |driver: &Driver| {
        Ok(Description::imitating(
            runner.survey(&driver.alone)?.capabilities(),
        ))
    };
    with_devices
        .map(imitation)
        .collect::<Result<_>>()
        .map(Drivers::Reference)
}

fn ask_probing_layer(
    runner: &Runner,
    surveyed: &Surveyed,
    records: &[&FaultRecord],
) -> Result<Vec<Outcome>> {
    let outcome = |FaultRecord { example, .. }: &FaultRecord| {
        let stack = example.stack.with_layers(
            &[OwnLayer::Probing.name().into()],
            &surveyed.components.layer_names(),
        );
        let survey = runner.survey(&stack)?;
        let Some(trial) = adapted(example, &stack, &survey) else {
            return Ok(Outcome::NoDevice);
        };
        let faults = runner
            .run(&Job::new(runner.names, &trial), Process::Fresh)?
            .judgement
            .faults;
        let is_mistreated = faults
            .iter()
            .any(|(fault, _)| matches!(fault.rule, Rule::NextLookUpLeadsUp | Rule::NextLookUpDied));
        Ok(if is_mistreated {
            Outcome::Persists
        } else {
            Outcome::Gone
        })
    };
    records.iter().map(|record| outcome(record)).collect()
}

/// The control layer brings the extensions that went with the layers that are off.
fn with_layers(
    runner: &Runner,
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
        let without = runner.survey(&record.example.stack.with_layers(&others, &present))?;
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
    runner: &Runner,
    driver: &Driver,
    records: &[&FaultRecord],
) -> Result<Vec<Outcome>> {
    let (names, survey) = (runner.names, runner.survey(&driver.alone)?);
    let trials = survey.gap.is_none().then(|| {
        driver_trials(
            names,
            &driver.alone,
            &survey.profile,
            survey.interface.unwrap_or(1),
            false,
        )
    });
    let Some(trial) = trials
        .into_iter()
        .flatten()
        .find(|trial| trial.tests.contains(&Test::DriverPhysicalLookUp))
    else {
        return Ok(vec![
            Outcome::Unasked("it has no such look-up".into());
            records.len()
        ]);
    };
    let run = runner.run(&Job::new(names, &trial), Process::Any)?;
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
            Outcome::Persists
        } else {
            Outcome::Gone
        }
    };
    Ok(records.iter().map(outcome).collect())
}
