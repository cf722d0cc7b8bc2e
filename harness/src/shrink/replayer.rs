//! Finds out whether trials show a fault, within a budget, and never runs one twice.

use crate::observe::{Executor, Job, Process, TrialRun};
use crate::records::FaultRecord;
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use vkproc_suite::{Fault, Observed, Scenario, Trial, TrialStack};

/// How many processes the searches for all deaths share in each stage. Each replay of a death costs a process.
const RUNS_FOR_ALL_DEATHS: usize = 130;
/// The fewest processes for one death: enough for the first guess, the whole trial, and its history.
const LEAST_RUNS_FOR_A_DEATH: usize = 3;
/// How many unexpected hangs end a search. A crash may turn into a hang in a smaller trial, and each hang costs a whole
/// timeout.
const MOST_UNWANTED_HANGS: usize = 2;

/// What identifies a replay. It includes the death at which the replay ends, since such a replay serves no other fault.
type Key = (TrialStack, Vec<Scenario>, Scenario, Process, Option<Fault>);
/// The run of a replay, once it is made. `None` if it went wrong on our side.
type Replay = Arc<OnceLock<Option<Arc<TrialRun>>>>;

/// The replays that all threads have made.
pub(crate) struct Replays<'a> {
    executor: &'a Executor<'a>,
    /// How many processes the search for one death may start.
    runs_for_a_death: usize,
    made: Mutex<HashMap<Key, Replay>>,
    error: OnceLock<anyhow::Error>,
}

/// The replays of one search. A trial costs the same whichever search ran it first, so results do not depend on the
/// number of workers.
pub(crate) struct Replayer<'a> {
    replays: &'a Replays<'a>,
    paid: HashSet<Key>,
    /// How many more scenarios may be run.
    budget: usize,
    /// How many trials hung although the fault is no hang.
    unwanted_hangs: usize,
    /// Some trial was not run because the budget was used up.
    pub has_refused: bool,
}

impl<'a> Replays<'a> {
    pub(crate) fn new(executor: &'a Executor<'a>, records: &[FaultRecord]) -> Self {
        let deaths = records
            .iter()
            .filter(|record| record.is_new_error() && record.fault.observed.is_death())
            .count();
        Self {
            executor,
            runs_for_a_death: (RUNS_FOR_ALL_DEATHS / deaths.max(1)).max(LEAST_RUNS_FOR_A_DEATH),
            made: Mutex::default(),
            error: OnceLock::new(),
        }
    }

    pub(crate) fn within(&self, budget: usize) -> Replayer<'_> {
        Replayer {
            replays: self,
            paid: HashSet::new(),
            budget,
            unwanted_hangs: 0,
            has_refused: false,
        }
    }

    /// Fails if a replay went wrong on our side, since that must not pass for one that showed nothing.
    pub(crate) fn finish(self) -> Result<()> {
        self.error.into_inner().map_or(Ok(()), Err)
    }

    fn run(
        &self,
        key: Key,
        trial: &Trial,
        fault: &Fault,
        process: Process,
    ) -> Option<Arc<TrialRun>> {
        let replay = Arc::clone(
            self.made
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(key)
                .or_default(),
        );
        let run = || {
            let job = Job::showing(self.executor.names, trial, fault);
            let run = self.error.get().is_none().then(|| {
                let run = self.executor.run(&job, process)?;
                self.executor
                    .keep_stray_crash(|| job.clone(), &run, fault)
                    .map(|()| run)
            })?;
            run.map(TrialRun::condensed)
                .map_err(|error| self.error.set(error))
                .ok()
        };
        replay.get_or_init(run).clone()
    }
}

impl Replayer<'_> {
    /// The run of the trial, if that shows the fault.
    pub(crate) fn showing(
        &mut self,
        trial: &Trial,
        fault: &Fault,
        process: Process,
    ) -> Option<Arc<TrialRun>> {
        let key = (
            trial.stack.clone(),
            trial.history.clone(),
            trial.scenario.clone(),
            process,
            Some(*fault).filter(|fault| fault.observed.is_death()),
        );
        let is_unpaid = !self.paid.contains(&key);
        if is_unpaid {
            let has_run_left =
                !fault.observed.is_death() || self.paid.len() < self.replays.runs_for_a_death;
            let left = self
                .budget
                .checked_sub(1 + trial.history.len())
                .filter(|_| has_run_left && self.unwanted_hangs < MOST_UNWANTED_HANGS);
            self.has_refused |= left.is_none();
            self.budget = left?;
            self.paid.insert(key.clone());
        }
        let run = self.replays.run(key, trial, fault, process)?;
        self.unwanted_hangs +=
            usize::from(is_unpaid && run.has_hang() && fault.observed != Observed::Timeout);
        run.shows(self.replays.executor.names, fault).then_some(run)
    }
}

/// Splits searches into two rounds: the first member of each cause, and then each other member with the index of its
/// first.
pub(crate) fn first_and_others(
    causes: impl Iterator<Item = Vec<usize>>,
) -> [Vec<(usize, Option<usize>)>; 2] {
    let mut rounds = [Vec::new(), Vec::new()];
    for members in causes {
        rounds[0].push((members[0], None));
        rounds[1].extend(members[1..].iter().map(|&index| (index, Some(members[0]))));
    }
    rounds
}
