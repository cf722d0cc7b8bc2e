//! Tries each new error again in a fresh process, and where that is not enough, after what came before it.

use super::question::Showing;
use super::replay::{as_it_shows, replay};
use crate::discovery::Surveys;
use crate::observe::{Executor, Process, map_in_parallel};
use crate::records::FaultRecord;
use crate::shrink::{Guessed, Replayer, Replays, first_and_others};
use anyhow::Result;
use std::collections::BTreeMap;
use vkproc_suite::{Check, NameSet, Names, Observed, Rule, Trial, shrunk_history};

/// How many scenarios the first finding of a cause may replay. A history can be as long as the plan, and is replayed
/// several times.
const BUDGET_OF_FIRST: usize = 4000;
/// How many scenarios each further finding of a cause may replay. That is enough to try its history once.
const BUDGET_OF_OTHERS: usize = 1000;

/// Gives each new error an example that shows it in a fresh process, or else marks the error as flaky.
pub(crate) fn confirm(
    executor: &Executor,
    surveys: &Surveys,
    guessed: Vec<Guessed>,
) -> Result<Vec<FaultRecord>> {
    let (mut records, by_guess): (Vec<_>, Vec<_>) = guessed
        .into_iter()
        .map(|guessed| (guessed.record, guessed.is_confirmed))
        .unzip();
    // A traced death, a flaky fault and a hang in set-up have had a second attempt.
    let is_confirmed = |record: &FaultRecord| {
        record.first_seen_as.is_some()
            || record.is_flaky
            || record.fault.rule.is_about_set_up()
                && record.fault.observed == Observed::Timeout
                && record.runs[0].earlier.is_empty()
    };
    let replays = Replays::new(executor, &records);
    let fatal = NameSet::from_iter(
        records
            .iter()
            .filter(|record| record.fault.rule == Rule::CallDied)
            .map(|record| record.fault.name),
    );
    let mut doubtful: Vec<_> = records
        .iter_mut()
        .zip(by_guess)
        .filter(|(record, by_guess)| record.is_new_error() && !by_guess && !is_confirmed(record))
        .map(|(record, _)| record)
        .collect();
    let outcomes = replay(
        executor,
        surveys,
        &Vec::from_iter(
            doubtful
                .iter()
                .map(|record| (&**record, record.example.stack.clone())),
        ),
        as_it_shows,
    )?;
    let mut causes = BTreeMap::<_, Vec<_>>::new();
    for (index, _) in outcomes
        .iter()
        .enumerate()
        .filter(|(_, outcome)| **outcome != Showing::Shows)
    {
        let FaultRecord { fault, example, .. } = &*doubtful[index];
        causes
            .entry((fault.rule, fault.observed, example.stack.clone()))
            .or_default()
            .push(index);
    }
    for round in first_and_others(causes.into_values()) {
        let found = map_in_parallel(executor.settings.jobs(), &round, |&(index, first)| {
            let first = first.map(|first| &*doubtful[first]);
            let mut replayer = replays.within(if first.is_some() {
                BUDGET_OF_OTHERS
            } else {
                BUDGET_OF_FIRST
            });
            (
                with_what_it_needs(
                    executor.names,
                    &mut replayer,
                    doubtful[index],
                    first,
                    &fatal,
                ),
                replayer.has_refused,
            )
        });
        for (&(index, _), (trial, has_refused)) in round.iter().zip(found) {
            doubtful[index].is_unshrunk |= has_refused;
            match trial {
                Some(trial) => doubtful[index].example = trial,
                None => doubtful[index].is_flaky = true,
            }
        }
    }
    replays.finish().map(|()| records)
}

/// The smallest trial that shows the fault once it includes the work that its first process had done before.
/// `first` is a finding of the same cause, whose history is tried first.
/// The `fatal` names are not called, since they would end a reproducer before it reaches the fault.
fn with_what_it_needs(
    names: &Names,
    replayer: &mut Replayer,
    record: &FaultRecord,
    first: Option<&FaultRecord>,
    fatal: &NameSet,
) -> Option<Trial> {
    let mut shows = |trial: &Trial| {
        replayer
            .showing(trial, &record.fault, Process::Fresh)
            .is_some()
    };
    let borrowed = first.filter(|first| !first.is_flaky).map(|first| {
        let mut trial = Trial {
            history: first.example.history.clone(),
            ..record.example.clone()
        };
        let aliases = names.with_aliases(first.fault.name);
        let needed = first
            .example
            .scenario
            .names
            .iter()
            .filter(|name| !aliases.contains(name));
        trial.scenario.names = trial.scenario.names.iter().chain(needed).collect();
        trial
    });
    if let Some(trial) = borrowed.filter(&mut shows) {
        return Some(trial);
    }
    let run = &record.runs[0];
    let without_fatal_calls = |mut trial: Trial| {
        let scenarios = trial.history.iter_mut().chain([&mut trial.scenario]);
        for scenario in scenarios.filter(|scenario| {
            scenario
                .checks
                .iter()
                .any(|check| matches!(check, Check::Call(_)))
        }) {
            scenario.names = scenario
                .names
                .iter()
                .filter(|&name| {
                    !fatal.contains(name) || record.example.scenario.names.contains(name)
                })
                .collect();
        }
        trial
    };
    let mut whole = [run.trial.clone(), run.with_history()]
        .into_iter()
        .map(without_fatal_calls)
        .find(&mut shows)?;
    whole.scenario.keeps_instance = false;
    // Each trial that hangs costs a whole timeout.
    if record.fault.observed == Observed::Timeout {
        return Some(whole);
    }
    Some(shrunk_history(
        names,
        &whole,
        &record.example.scenario,
        shows,
    ))
}
