//! Carries out one experiment for many faults.

use super::decision::{Experiment, Outcome};
use super::replay::replay;
use crate::observe::{FaultRecord, Job, Process, Runner, Surveyed};
use crate::stack::{CONTROL_LAYER, Driver};
use anyhow::Result;
use vkproc_registry::Level;
use vkproc_suite::{
    Capabilities, Drivers, Extensions, Rule, Supplies, Test, TrialStack, driver_trials,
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
        .filter(|name| *name != CONTROL_LAYER)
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
