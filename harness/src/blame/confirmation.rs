//! Tries each new error again in a fresh process, and where that is not enough, after what came before it.

use super::decision::ExperimentResult;
use super::replay::replay;
use super::replayer::{Replayer, Replays};
use crate::discovery::Surveys;
use crate::observe::{Executor, Process};
use crate::records::FaultRecord;
use anyhow::Result;
use vkproc_suite::{Names, Observed, Trial, shrunk_history};

/// A history can be as long as the plan, and is replayed a few times over.
const MOST_SCENARIOS: usize = 4000;

/// Each new error's example then shows it in a fresh process, or it is marked as flaky.
pub(crate) fn confirm(
    executor: &Executor,
    surveys: &Surveys,
    mut records: Vec<FaultRecord>,
) -> Result<Vec<FaultRecord>> {
    // A flaky fault and a hang in set-up have had a second attempt, and a crashing look-up was found in a trial of its own.
    let is_confirmed = |record: &FaultRecord| {
        record.is_flaky
            || record.first_seen_as.is_some()
            || record.fault.rule.is_about_set_up()
                && record.fault.observed == Observed::Timeout
                && record.runs[0].earlier.is_empty()
    };
    let mut doubtful: Vec<_> = records
        .iter_mut()
        .filter(|record| record.is_new_error() && !is_confirmed(record))
        .collect();
    let outcomes = replay(
        executor,
        surveys,
        &Vec::from_iter(
            doubtful
                .iter()
                .map(|record| (&**record, record.example.stack.clone())),
        ),
    )?;
    let replays = Replays::new(executor);
    let (mut replayer, mut found) = (replays.within(MOST_SCENARIOS), Vec::new());
    for (record, _) in doubtful
        .iter_mut()
        .zip(outcomes)
        .filter(|(_, outcome)| *outcome != ExperimentResult::Persists)
    {
        match with_what_it_needs(executor.names, &mut replayer, record, &found) {
            Some(trial) => {
                found.extend(
                    (!found
                        .iter()
                        .any(|known: &Trial| known.history == trial.history))
                    .then(|| trial.clone()),
                );
                record.example = trial;
            }
            None => record.is_flaky = true,
        }
    }
    replays.finish().map(|()| records)
}

/// The smallest trial that shows the fault with more of the run that first showed it. `found` served other faults.
fn with_what_it_needs(
    names: &Names,
    replayer: &mut Replayer,
    record: &FaultRecord,
    found: &[Trial],
) -> Option<Trial> {
    let mut shows = |trial: &Trial| {
        replayer
            .showing(trial, &record.fault, Process::Fresh)
            .is_some()
    };
    let borrowed = found
        .iter()
        .filter(|other| !other.history.is_empty() && other.stack == record.example.stack);
    if let Some(trial) = borrowed
        .map(|other| Trial {
            history: other.history.clone(),
            ..record.example.clone()
        })
        .find(&mut shows)
    {
        return Some(trial);
    }
    let first = &record.runs[0];
    let mut whole = [first.trial.clone(), first.with_history()]
        .into_iter()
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
