//! Makes a new error's configuration the simplest that shows it, and finds the versions at which it does.

use super::experiment::Laboratory;
use super::trials::{Party, Trials, makes_call};
use crate::observe::{Examiner, Observations, Origin, Session, Sighting};
use anyhow::Result;
use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use vkproc_suite::{
    Calls, Case, Configuration, Depth, Lifetime, Observed, Rule, at_every_version, plan,
    restricted, shrunk,
};

/// `is_known` says whether an expectation covers the sighting in a configuration.
/// Returns the number of errors that it gave up on.
pub(crate) fn shrink_new_errors(
    laboratory: &Laboratory,
    seen: &mut Observations,
    is_quick: bool,
    is_known: impl Fn(&Sighting, &Configuration) -> bool,
) -> Result<usize> {
    let examiner = laboratory.examiner;
    let chosen: Vec<_> = (0..seen.sightings.len())
        .filter(|&index| is_worth_shrinking(&seen.sightings[index], &seen.cases))
        .collect();
    if chosen.is_empty() {
        return Ok(0);
    }
    let faults = chosen.iter().map(|&index| seen.sightings[index].fault);
    let mut trials = Trials::new(
        examiner,
        Session::new(&laboratory.target.launch)?,
        faults.collect(),
    );
    let callers = LazyCell::new(|| callers_of_full_run(examiner));
    let lost: HashSet<_> = seen.unasked.iter().map(|(case, _)| *case).collect();
    let planned: HashMap<_, _> = (0..seen.planned)
        .filter(|index| !lost.contains(index))
        .map(|index| {
            (
                (
                    seen.cases[index].configuration.clone(),
                    seen.cases[index].is_linked,
                ),
                index,
            )
        })
        .collect();
    for index in chosen {
        let sighting = seen.sightings[index].clone();
        let fault = sighting.fault;
        let case = seen.cases[sighting.cases[0]].clone();
        if !trials.turn_to(&case, fault) {
            continue;
        }
        let in_plan = |configuration: &Configuration| {
            planned
                .get(&(configuration.clone(), case.is_linked))
                .copied()
        };
        let mut shows = |configuration: &Configuration| match in_plan(configuration) {
            Some(known) if sighting.cases.contains(&known) => true,
            Some(known)
                if Party::of(&fault) == Party::Answers
                    && (seen.cases[known].near_misses || !case.near_misses) =>
            {
                false
            }
            _ => {
                !is_known(&sighting, configuration)
                    && trials.shows(&case.on(configuration.clone()), fault)
            }
        };
        let smallest = smallest(examiner, &sighting, &seen.cases, &mut shows);
        let mut found = Vec::new();
        if is_quick || smallest != case.configuration || fault.rule.is_about_calls() {
            found = at_every_version(examiner.basis_for(&case.configuration), &smallest);
        }
        if is_quick && fault.rule.is_about_calls() && smallest.neighbour.is_none() {
            for caller in callers.iter() {
                let is_new = *caller != smallest && !found.contains(caller);
                if is_new && physical_device(caller) == physical_device(&smallest) {
                    found.push(caller.clone());
                }
            }
        }
        found.retain(|configuration| shows(configuration));
        found.push(smallest);
        found.retain(|configuration| {
            in_plan(configuration).is_none_or(|known| !sighting.cases.contains(&known))
        });
        let mut cases = sighting.cases;
        cases.extend(
            found
                .into_iter()
                .map(|configuration| seen.add_case(case.on(configuration))),
        );
        cases.sort_by_cached_key(|&case| {
            (
                seen.cases[case].is_linked,
                size(&seen.cases[case].configuration),
                seen.cases[case].configuration.complexity(),
            )
        });
        seen.sightings[index].cases = cases;
    }
    Ok(trials.given_up.len())
}

fn is_worth_shrinking(sighting: &Sighting, cases: &[Case]) -> bool {
    let simplest = &cases[sighting.cases[0]].configuration;
    sighting.is_new_error()
        && sighting.origin == Origin::Matrix
        && sighting.fault.rule != Rule::Refused
        // A hang would cost a timeout for each trial.
        && sighting.fault.observed != Observed::Timeout
        && simplest.lifetime() != Some(Lifetime::OnAnotherThread)
        && (simplest.extensions().next().is_some()
            || simplest.neighbour.is_some()
            || sighting.fault.rule.is_about_calls())
}

/// At Vulkan 1.0 a command may come from another extension than the one that a quick run is left with.
fn callers_of_full_run(examiner: &Examiner) -> Vec<Configuration> {
    let cases = plan(examiner.basis, examiner.tested, Depth::Full).into_iter();
    let callers = cases.filter(|case| case.calls == Calls::All);
    callers
        .map(|case| examiner.as_listed(case).configuration)
        .collect()
}

fn physical_device(configuration: &Configuration) -> Option<usize> {
    Some(configuration.device.as_ref()?.physical_device)
}

fn smallest(
    examiner: &Examiner,
    sighting: &Sighting,
    cases: &[Case],
    mut shows: impl FnMut(&Configuration) -> bool,
) -> Configuration {
    let (fault, case) = (sighting.fault, &cases[sighting.cases[0]]);
    let basis = examiner.basis_for(&case.configuration);
    // What all the cases have in common is mostly the answer already, and for a call the least that allows it.
    let is_common = |name: &str| {
        !name.starts_with("VK_")
            || sighting
                .cases
                .iter()
                .all(|&other| cases[other].configuration.enables(name))
    };
    let allows_call = |configuration: &Configuration| {
        makes_call(examiner, &case.on(configuration.clone()), fault)
    };
    let mut guesses = Vec::new();
    if case.configuration.neighbour.is_none() {
        guesses.extend(
            fault
                .rule
                .is_about_calls()
                .then(|| shrunk(basis, &case.configuration, allows_call)),
        );
        guesses.push(restricted(basis, &case.configuration, &is_common));
    }
    let guess = guesses.into_iter().find(&mut shows);
    shrunk(basis, guess.as_ref().unwrap_or(&case.configuration), shows)
}

/// A plan's order leaves a neighbour's extensions out of account.
fn size(configuration: &Configuration) -> impl Ord + use<> {
    let of_neighbour = configuration.neighbour.iter().map(|neighbour| {
        neighbour
            .instance
            .iter()
            .map(|instance| instance.extensions.len())
            .sum::<usize>()
            + neighbour
                .device
                .iter()
                .map(|device| device.extensions.len())
                .sum::<usize>()
    });
    (
        configuration.lifetime(),
        configuration.device.is_some(),
        configuration.extensions().count() + of_neighbour.sum::<usize>(),
    )
}
