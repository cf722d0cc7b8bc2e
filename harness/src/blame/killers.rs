//! Finds the name behind a death in creation, where a loader asks a driver for all that it knows.

use super::experiment::Laboratory;
use super::replay::Variant;
use crate::observe::{Death, Observations, Origin, Sighting, Surveyed, map_in_parallel};
use crate::protocol::{Action, Job};
use vkproc_suite::{Case, Fault, Query, Rule, Test};

/// The set-up in which a loader asks its drivers for names.
const ASKING: [&str; 4] = [
    "vkCreateInstance",
    "vkCreateDevice",
    "vkEnumerateInstanceExtensionProperties",
    "vkEnumerateInstanceVersion",
];

/// Puts the look-ups that kill a bare driver in the place of the death that they cause.
pub(crate) fn name_killers(laboratory: &Laboratory, surveyed: &Surveyed, seen: &mut Observations) {
    let is_in_creation = |fault: &Fault| {
        fault.rule == Rule::SetUpDied
            && ASKING.contains(&laboratory.examiner.names.all()[fault.name].text.as_str())
    };
    let drivers: Vec<_> = (0..laboratory.parts.drivers.len())
        .filter(|_| surveyed.stack.loader.is_some())
        .collect();
    for sighting in std::mem::take(&mut seen.sightings) {
        let suspects = if is_in_creation(&sighting.fault) {
            &drivers[..]
        } else {
            &[]
        };
        let case = &seen.cases[sighting.cases[0]];
        let killers = map_in_parallel(laboratory.jobs, suspects, |&driver| {
            killers_in(laboratory, driver, case, &sighting).unwrap_or_default()
        })
        .concat();
        if killers.is_empty() {
            seen.sightings.push(sighting);
        }
        for killer in killers {
            if !seen
                .sightings
                .iter()
                .any(|known| (known.fault, known.origin) == (killer.fault, killer.origin))
            {
                seen.sightings.push(killer);
            }
        }
    }
}

fn killers_in(
    laboratory: &Laboratory,
    driver: usize,
    case: &Case,
    death: &Sighting,
) -> Option<Vec<Sighting>> {
    let examiner = laboratory.examiner;
    let mut variant = Variant::start(
        examiner,
        &laboratory
            .target
            .bare_driver(&laboratory.parts.drivers[driver].library),
    )
    .ok()?;
    let query = if examiner.names.all()[death.fault.name].text == "vkCreateDevice" {
        Query::Device
    } else {
        Query::Instance
    };
    let mut job = Job {
        queries: vec![query],
        name_count: examiner.names.command_count(),
        ..examiner.bare_job(&case.configuration)
    };
    job.configuration.neighbour = None;
    let in_survey: Vec<_> = variant
        .survey
        .deaths
        .iter()
        .map(|own| own.step.clone())
        .collect();
    let attempt = variant
        .session
        .observe(&variant.adapted(examiner, &job), &in_survey)
        .ok()?;
    // Dying in the same way and in the same library is the control that it is the same death.
    let is_it = |Death {
                     step,
                     observed,
                     library,
                     ..
                 }: &&Death| {
        let is_asked_there =
            step.query == query || step.query == Query::NullInstance && query == Query::Instance;
        step.action == Action::LookUp
            && is_asked_there
            && *observed == death.fault.observed
            && *library == death.detail.library
    };
    let situation = examiner.situation(&case.configuration);
    let killers = variant
        .survey
        .deaths
        .iter()
        .chain(&attempt.deaths)
        .filter(is_it)
        .filter_map(|own| {
            let (name, query) = (
                examiner.names.position(own.step.name.as_ref()?)?,
                own.step.query,
            );
            let table_rule = situation.rule(query, examiner.names.all()[name].kind);
            Some(Sighting {
                fault: Fault {
                    name,
                    query,
                    rule: Rule::LookUpDied,
                    observed: own.observed,
                    table_rule,
                },
                origin: Origin::Driver(driver),
                first_seen_as: Some(death.fault),
                further_tests: vec![Test::SetUp],
                ..death.clone()
            })
        });
    Some(killers.collect())
}
