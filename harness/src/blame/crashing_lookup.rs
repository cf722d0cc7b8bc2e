//! Finds the name behind a death in creation, where a loader asks a driver for all that it knows.

use crate::discovery::{Surveyed, Surveys, adapted};
use crate::observe::{Executor, Job, Process, map_in_parallel};
use crate::records::FaultRecord;
use crate::stack::Driver;
use anyhow::Result;
use std::sync::Arc;
use vkproc_suite::{Action, Check, Query, Rule, Scenario, Test};

/// The set-up in which a loader asks its drivers for names.
const ASKING: [&str; 4] = [
    "vkCreateInstance",
    "vkCreateDevice",
    "vkEnumerateInstanceExtensionProperties",
    "vkEnumerateInstanceVersion",
];

/// Puts the look-ups that kill a bare driver in the place of the death that they cause.
pub(crate) fn name_crashing_look_ups(
    executor: &Executor,
    surveyed: &Surveyed,
    records: Vec<FaultRecord>,
) -> Result<Vec<FaultRecord>> {
    let mut named = Vec::<FaultRecord>::new();
    for record in records {
        let is_in_creation = record.fault.rule == Rule::SetUpDied
            && ASKING.contains(&executor.names[record.fault.name].text.as_str());
        let is_behind_loader =
            record.stack() == *executor.own_stack() && executor.own_stack().has_loader();
        let suspects = if is_in_creation && is_behind_loader {
            &surveyed.components.drivers[..]
        } else {
            &[]
        };
        let found = map_in_parallel(executor.settings.jobs(), suspects, |driver| {
            crashing_look_ups(executor, &surveyed.surveys, driver, &record)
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

fn crashing_look_ups(
    executor: &Executor,
    surveys: &Surveys,
    driver: &Driver,
    death: &FaultRecord,
) -> Result<Vec<FaultRecord>> {
    let (names, survey) = (executor.names, surveys.of(executor, &driver.alone)?);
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
    if let Some(trial) = adapted(&asking, &driver.alone, &survey) {
        runs.insert(
            0,
            Arc::new(executor.run(&Job::new(names, &trial), Process::Any)?),
        );
    }
    let mut found = Vec::new();
    for (run, (fault, detail)) in runs
        .iter()
        .flat_map(|run| run.judgement.faults.iter().map(move |own| (run, own)))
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
                is_confirmed: true,
                further_tests: vec![Test::SetUp],
                ..death.clone()
            });
        }
    }
    Ok(found)
}
