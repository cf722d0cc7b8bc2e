//! Finds out whether trials show a fault, within a budget, and never runs one twice.

use crate::observe::{Executor, Job, Process, TrialRun};
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use vkproc_suite::{Fault, Scenario, Trial, TrialStack};

type Key = (TrialStack, Vec<Scenario>, Scenario, Process);
/// `None` if it went wrong on our side.
type Replay = Arc<OnceLock<Option<Arc<TrialRun>>>>;

/// The trials that were run, for all threads.
pub(super) struct Replays<'a> {
    executor: &'a Executor<'a>,
    made: Mutex<HashMap<Key, Replay>>,
    error: OnceLock<anyhow::Error>,
}

/// One search's use of them. A trial costs it the same whoever runs it, so results do not depend on the number of workers.
pub(super) struct Replayer<'a> {
    replays: &'a Replays<'a>,
    paid: HashSet<Key>,
    /// How many more scenarios may be run.
    budget: usize,
    /// A trial was not run for want of budget.
    pub has_refused: bool,
}

impl<'a> Replays<'a> {
    pub(super) fn new(executor: &'a Executor<'a>) -> Self {
        Self {
            executor,
            made: Mutex::default(),
            error: OnceLock::new(),
        }
    }

    pub(super) fn within(&self, budget: usize) -> Replayer<'_> {
        Replayer {
            replays: self,
            paid: HashSet::new(),
            budget,
            has_refused: false,
        }
    }

    /// A replay that went wrong on our side must not pass for one that showed nothing.
    pub(super) fn finish(self) -> Result<()> {
        self.error.into_inner().map_or(Ok(()), Err)
    }

    fn run(&self, key: Key, trial: &Trial, process: Process) -> Option<Arc<TrialRun>> {
        let replay = Arc::clone(
            self.made
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(key)
                .or_default(),
        );
        let run = || {
            let run = self.error.get().is_none().then(|| {
                self.executor
                    .run(&Job::new(self.executor.names, trial), process)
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
    pub(super) fn showing(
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
        );
        if !self.paid.contains(&key) {
            let left = self.budget.checked_sub(1 + trial.history.len());
            self.has_refused |= left.is_none();
            self.budget = left?;
            self.paid.insert(key.clone());
        }
        self.replays
            .run(key, trial, process)
            .filter(|run| run.judgement.has(fault))
    }
}
