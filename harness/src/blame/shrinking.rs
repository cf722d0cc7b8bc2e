//! Makes a new error's configuration the simplest that shows it, and finds the versions at which it does.

use super::experiment::Laboratory;
use super::replay::job_for;
use crate::observe::{Examiner, Observations, Origin, Session, Sighting};
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use vkproc_suite::{
    Calls, Case, Configuration, Fault, Judge, Observed, Rule, at_every_version, restricted, shrunk,
};

/// About two full runs. A stack with more to shrink than that has other worries.
const MOST_TRIALS: usize = 700;

struct Trials<'a> {
    examiner: &'a Examiner<'a>,
    session: Session,
    /// One trial serves all the look-ups that survive it.
    harmless: Vec<Fault>,
    /// The faults that a configuration showed, by whether it is linked and whether the trial was of the harmless.
    made: HashMap<(Configuration, bool, bool), HashSet<Fault>>,
    left: usize,
}

/// `is_known` says whether an expectation covers the sighting in a configuration.
pub(crate) fn shrink_new_errors(
    laboratory: &Laboratory,
    seen: &mut Observations,
    is_quick: bool,
    is_known: impl Fn(&Sighting, &Configuration) -> bool,
) -> Result<()> {
    // A hang would cost a timeout for each trial.
    let is_worth_it = |sighting: &Sighting| {
        let simplest = &seen.cases[sighting.cases[0]].configuration;
        sighting.is_new_error()
            && sighting.origin == Origin::Matrix
            && sighting.fault.rule != Rule::Refused
            && sighting.fault.observed != Observed::Timeout
            && simplest.fate() != Some(vkproc_suite::Fate::Churning)
            && (simplest.extensions().next().is_some()
                || simplest.neighbour.is_some()
                || sighting.fault.rule.is_about_calls())
    };
    let chosen: Vec<_> = (0..seen.sightings.len())
        .filter(|&index| is_worth_it(&seen.sightings[index]))
        .collect();
    if chosen.is_empty() {
        return Ok(());
    }
    let harmless = chosen
        .iter()
        .map(|&index| seen.sightings[index].fault)
        .filter(is_harmless)
        .collect();
    let mut trials = Trials {
        examiner: laboratory.examiner,
        session: Session::new(&laboratory.target.launch)?,
        harmless,
        made: HashMap::new(),
        left: MOST_TRIALS,
    };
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
        if !trials.turn_to(&sighting.fault) {
            continue;
        }
        let case = seen.cases[sighting.cases[0]].clone();
        let basis = laboratory.examiner.basis_for(&case.configuration);
        let in_plan = |configuration: &Configuration| {
            planned
                .get(&(configuration.clone(), case.is_linked))
                .copied()
        };
        let mut shows = |configuration: &Configuration| match in_plan(configuration) {
            Some(known) if sighting.cases.contains(&known) => true,
            Some(known)
                if is_harmless(&sighting.fault)
                    && (seen.cases[known].near_misses || !case.near_misses) =>
            {
                false
            }
            _ => {
                !is_known(&sighting, configuration)
                    && trials.shows(&case.on(configuration.clone()), sighting.fault)
            }
        };
        // What all the cases have in common is mostly the answer already.
        let is_common = |name: &str| {
            !name.starts_with("VK_")
                || sighting
                    .cases
                    .iter()
                    .all(|&other| seen.cases[other].configuration.enables(name))
        };
        let guess = Some(restricted(basis, &case.configuration, &is_common))
            .filter(|guess| case.configuration.neighbour.is_none() && shows(guess));
        let smallest = shrunk(
            basis,
            guess.as_ref().unwrap_or(&case.configuration),
            &mut shows,
        );
        let has_untried_versions =
            is_quick || smallest != case.configuration || sighting.fault.rule.is_about_calls();
        let mut found = if has_untried_versions {
            at_every_version(basis, &smallest)
        } else {
            Vec::new()
        };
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
    Ok(())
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
        configuration.fate(),
        configuration.device.is_some(),
        configuration.extensions().count() + of_neighbour.sum::<usize>(),
    )
}

fn is_harmless(fault: &Fault) -> bool {
    fault.rule.row().is_some() || fault.rule == Rule::NotExecutable
}

impl Trials<'_> {
    /// Forgets the trials that served one other fault. False if nothing more can be learnt of this one.
    fn turn_to(&mut self, fault: &Fault) -> bool {
        self.made.retain(|&(.., is_shared), _| is_shared);
        self.left > 0 || is_harmless(fault)
    }

    fn shows(&mut self, case: &Case, fault: Fault) -> bool {
        let key = (
            case.configuration.clone(),
            case.is_linked,
            is_harmless(&fault),
        );
        if !self.made.contains_key(&key) && self.left > 0 {
            self.left -= 1;
            let faults = if is_harmless(&fault) {
                &self.harmless[..]
            } else {
                &[fault]
            };
            let case = Case {
                near_misses: true,
                calls: if case.calls == Calls::Few {
                    Calls::All
                } else {
                    case.calls
                },
                ..case.clone()
            };
            let (job, mut judge) = (
                job_for(self.examiner, &case, faults),
                Judge::new(self.examiner.basis, self.examiner.names),
            );
            if let Ok(attempt) = self.session.observe(&job, &[]) {
                self.examiner.judge(&mut judge, 0, &job, &attempt);
            }
            self.made
                .insert(key.clone(), judge.faults().into_keys().collect());
        }
        self.made
            .get(&key)
            .is_some_and(|faults| faults.contains(&fault))
    }
}
