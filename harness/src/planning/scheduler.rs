//! Runs trials, and learns from each what the later ones must avoid.

use super::in_order::run_in_order;
use super::progress::Progress;
use crate::observe::{Executor, Job, Quarantine, TrialRun, our_bug};
use crate::shrink::SetUpCauses;
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use vkproc_suite::{Operation, Scenario, Trial, TrialStack, batches};

pub(super) struct Scheduler<'a> {
    executor: &'a Executor<'a>,
    pub quarantine: Quarantine,
    pub causes: SetUpCauses,
    /// Whether deaths add to the quarantine.
    is_learning: bool,
    /// The calls that hung while `is_learning` was off. Each is left out only on stacks with the same components.
    pub hanging_calls: HashMap<TrialStack, Vec<Operation>>,
    planned: HashSet<(TrialStack, Vec<Scenario>, Scenario)>,
    progress: Progress,
}

impl<'a> Scheduler<'a> {
    pub(super) fn new(executor: &'a Executor<'a>, expected: usize) -> Result<Self> {
        Ok(Self {
            executor,
            quarantine: Quarantine::default(),
            causes: SetUpCauses::default(),
            is_learning: true,
            hanging_calls: HashMap::new(),
            planned: HashSet::new(),
            progress: Progress::new(expected)?,
        })
    }

    /// Runs the trials. One that cannot be created is followed by the largest part of it that may work. `inspect` gets
    /// each run with its answers.
    pub(super) fn run(
        &mut self,
        mut trials: Vec<Trial>,
        mut inspect: impl FnMut(&TrialRun),
    ) -> Result<Vec<Arc<TrialRun>>> {
        let (names, mut runs) = (self.executor.names, Vec::new());
        while !trials.is_empty() {
            trials.retain(|trial| {
                self.planned.insert((
                    trial.stack.clone(),
                    trial.history.clone(),
                    trial.scenario.clone(),
                ))
            });
            let (mut left, first) = (batches(names, trials), runs.len());
            while !left.is_empty() {
                let mut taken = self.run_until_change(&left, &mut runs, &mut inspect)?;
                left.retain_mut(|batch| {
                    taken -= batch.drain(..taken.min(batch.len())).count();
                    !batch.is_empty()
                });
                if let Some((run, fault)) = runs
                    .last()
                    .and_then(|run| Some((run, self.causes.unexplained(run)?)))
                {
                    self.causes.find(self.executor, run, fault)?;
                }
            }
            trials = runs[first..]
                .iter()
                .filter_map(|run| self.causes.replacement(names, run))
                .collect();
        }
        Ok(runs)
    }

    /// Runs trials that change the stack, so that a death in one says nothing about the others.
    pub(super) fn run_without_learning(
        &mut self,
        trials: Vec<Trial>,
    ) -> Result<Vec<Arc<TrialRun>>> {
        self.is_learning = false;
        self.run(trials, |_| {})
    }

    /// Runs the batches on all workers, until a run changes what later ones must avoid. Work that ran ahead of that is dropped,
    /// so the outcome is what one worker would give. Returns how many trials are done.
    fn run_until_change(
        &mut self,
        batches: &[Vec<Trial>],
        runs: &mut Vec<Arc<TrialRun>>,
        inspect: &mut impl FnMut(&TrialRun),
    ) -> Result<usize> {
        let (executor, causes) = (self.executor, &self.causes);
        let (avoid, hanging_calls) = (self.quarantine.avoid.clone(), self.hanging_calls.clone());
        let job = |trial: &Trial| {
            let of_components = hanging_calls
                .get(&trial.stack.suspects())
                .into_iter()
                .flatten();
            let avoid = avoid
                .iter()
                .chain(of_components)
                .cloned()
                .chain(causes.hangs_in(trial));
            Job::new(executor.names, trial).knowing(avoid.collect(), causes.explained_in(trial))
        };
        let before = runs.len();
        run_in_order(executor, batches, job, |run| {
            inspect(&run);
            let has_grown = self.is_learning && self.quarantine.learn(executor.names, &run);
            if !self.is_learning && run.has_hang() {
                self.hanging_calls
                    .entry(run.trial.stack.suspects())
                    .or_default()
                    .extend(run.hanging_calls(executor.names));
            }
            let goes_on = !has_grown && !run.has_hang() && causes.unexplained(&run).is_none();
            runs.push(run.condensed());
            self.progress.count_trial();
            goes_on
        })?;
        match runs.len() - before {
            0 => Err(our_bug("no trial was run")),
            taken => Ok(taken),
        }
    }
}
