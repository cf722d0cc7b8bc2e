//! Finds the name behind a death in creation, where a loader asks its layers and drivers for all that it knows.

use crate::discovery::{Surveyed, Surveys, adapted};
use crate::observe::{Executor, Job, Process, map_in_parallel};
use crate::records::FaultRecord;
use anyhow::Result;
use std::sync::Arc;
use vkproc_suite::{Action, Check, Query, Rule, Scenario, Test, TrialStack};

/// The creation commands in which a loader looks names up in its drivers.
const ASKING: [&str; 4] = [
    "vkCreateInstance",
    "vkCreateDevice",
    "vkEnumerateInstanceExtensionProperties",
    "vkEnumerateInstanceVersion",
];

/// Replaces a death in creation with the look-ups that cause it: those that kill a driver or a layer by itself.
pub(crate) fn name_crashing_look_ups(
    executor: &Executor,
    surveyed: &Surveyed,
    records: Vec<FaultRecord>,
) -> Result<Vec<FaultRecord>> {
    let mut named = Vec::<FaultRecord>::new();
    for record in records {
        let is_in_creation = record.fault.rule == Rule::SetUpDied
            && ASKING.contains(&executor.names[record.fault.name].text.as_str());

        let suspects = match is_in_creation && record.example.stack.has_loader() {
            true => stacks_alone(executor, surveyed, &record)?,
            false => Vec::new(),
        };
        let found = map_in_parallel(executor.settings.jobs(), &suspects, |stack| {
            crashing_look_ups(executor, &surveyed.surveys, stack, &record)
        });
        let found = found.into_iter().collect::<Result<Vec<_>>>()?.concat();
        if found.is_empty() {
            named.push(record);
        }
        for look_up in found {
            if !named.iter().any(|known| {
                (known.fault, &known.example.stack) == (look_up.fault, &look_up.example.stack)
            }) {
                named.push(look_up);
            }
        }
    }
    Ok(named)
}

/// A stack for each driver of the trial alone, and one for each layer that works with nothing of the user's beneath it.
fn stacks_alone(
    executor: &Executor,
    surveyed: &Surveyed,
    death: &FaultRecord,
) -> Result<Vec<TrialStack>> {
    let (components, driver) = (
        &surveyed.components,
        surveyed.driver_of(Some(&death.example)),
    );
    let on = components.layers_of(&death.example.stack);
    let mut stacks = Vec::from_iter(
        components
            .drivers
            .iter()
            .filter(|_| !death.example.stack.is_over_reference())
            .map(|driver| driver.alone.clone()),
    );
    for layer in components
        .layers
        .iter()
        .filter(|layer| layer.needs.is_empty() && on.contains(&layer.name))
    {
        stacks.extend(
            surveyed
                .layer_in_host(executor, layer, driver)?
                .filter(TrialStack::is_over_reference),
        );
    }
    Ok(stacks)
}

fn crashing_look_ups(
    executor: &Executor,
    surveys: &Surveys,
    stack: &TrialStack,
    death: &FaultRecord,
) -> Result<Vec<FaultRecord>> {
    let (names, survey) = (executor.names, surveys.of(executor, stack)?);
    let query = if names[death.fault.name].text == "vkCreateDevice" {
        Query::Device
    } else {
        Query::Instance
    };
    let mut configuration = death.example.configuration().clone();
    configuration.neighbour = None;
    let checks = [Query::NullInstance, query]
        .map(Check::LookUp)
        .into_iter()
        .filter(|check| check.fits(&configuration))
        .collect();
    let asking =
        death
            .example
            .with_scenario(Scenario::new(configuration, checks, names.every_command()));
    let mut runs = survey.runs.clone();
    if let Some(trial) = adapted(&asking, stack, &survey) {
        runs.insert(
            0,
            Arc::new(executor.run(&Job::new(names, &trial), Process::Any)?),
        );
    }
    let mut found = Vec::new();
    for (run, (fault, detail)) in runs
        .iter()
        .flat_map(|run| run.judgement.faults.iter().map(move |shown| (run, shown)))
    {
        let is_asked_there =
            fault.query == query || (fault.query, query) == (Query::NullInstance, Query::Instance);
        // Dying in the same way and in the same library is the control that it is the same death.
        let is_same_death =
            (fault.observed, &detail.library) == (death.fault.observed, &death.detail.library);
        if detail.action == Some(Action::LookUp) && is_asked_there && is_same_death {
            found.push(FaultRecord {
                fault: fault.behind_loader(names, &death.example),
                example: run
                    .trial
                    .with_scenario(fault.focus(names, &run.trial.scenario, detail)),
                first_seen_as: Some(death.fault),
                further_tests: vec![Test::SetUp],
                ..death.clone()
            });
        }
    }
    Ok(found)
}
