//! Spreads trials over workers, and takes their runs in a fixed order.

use super::progress::Progress;
use crate::observe::{Executor, Job, Quarantine, TrialRun, own_bug};
use crate::shrink::SetUpCauses;
use anyhow::{Context, Result};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use vkproc_suite::{Operation, Scenario, Trial, TrialStack, batches};

pub(super) struct Scheduler<'a> {
    executor: &'a Executor<'a>,
    pub quarantine: Quarantine,
    pub causes: SetUpCauses,
    /// Deaths add to the quarantine.
    is_learning: bool,
    /// The calls that have hung in trials which add nothing to the quarantine. Each is left out only where the same components run.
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

    /// Runs the trials, and for each that cannot be created the largest that may. `inspect` gets each run with its answers.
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

    /// Stops after a run that changes what later ones must avoid, and drops the work that ran ahead.
    /// So the outcome is what one worker would give. Returns how many trials are done.
    fn run_until_change(
        &mut self,
        batches: &[Vec<Trial>],
        runs: &mut Vec<Arc<TrialRun>>,
        inspect: &mut impl FnMut(&TrialRun),
    ) -> Result<usize> {
        let (executor, causes) = (self.executor, &self.causes);
        let (avoid, hanging_calls) = (self.quarantine.avoid.clone(), self.hanging_calls.clone());
        let job = |trial: &Trial| {
            let avoid = avoid
                .iter()
                .chain(
                    hanging_calls
                        .get(&trial.stack.suspects())
                        .into_iter()
                        .flatten(),
                )
                .cloned()
                .chain(causes.hangs_in(trial))
                .collect();
            Job::new(executor.names, trial).knowing(avoid, causes.explained_in(trial))
        };
        let starts: Vec<_> = batches
            .iter()
            .scan(0, |next, batch| {
                Some(std::mem::replace(next, *next + batch.len()))
            })
            .collect();
        let total = batches.iter().map(Vec::len).sum();
        // No trial at or behind this position is started.
        let (next_batch, end) = (AtomicUsize::new(0), AtomicUsize::new(total));
        let work = |sender: mpsc::Sender<(usize, Result<TrialRun>)>| {
            let indices = std::iter::repeat_with(|| next_batch.fetch_add(1, Relaxed));
            for index in indices.take_while(|&index| {
                starts
                    .get(index)
                    .is_some_and(|&start| start < end.load(Relaxed))
            }) {
                let (mut position, last) = (starts[index], starts[index] + batches[index].len());
                let ran = executor.run_batch(batches[index].iter().map(job), |run| {
                    if run.has_hang() {
                        end.fetch_min(position + 1, Relaxed);
                    }
                    let _ = sender.send((position, Ok(run)));
                    position += 1;
                    position == last || position < end.load(Relaxed)
                });
                if let Err(error) = ran {
                    let _ = sender.send((position, Err(error)));
                    return;
                }
            }
        };
        std::thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            let start = |sender| std::thread::Builder::new().spawn_scoped(scope, || work(sender));
            let senders = std::iter::repeat_n(sender, executor.settings.jobs().min(batches.len()));
            // One thread is enough, so only the failure of all is an error.
            senders
                .map(start)
                .reduce(Result::or)
                .transpose()
                .context("cannot start a thread")?;
            let (mut waiting, mut taken) = (BTreeMap::new(), 0);
            let outcome = receiver.iter().try_for_each(|(position, run)| {
                waiting.insert(position, run.map_err(Some)?);
                while let Some(run) = waiting.remove(&taken) {
                    inspect(&run);
                    let has_grown = self.is_learning && self.quarantine.learn(executor.names, &run);
                    if !self.is_learning && run.has_hang() {
                        self.hanging_calls
                            .entry(run.trial.stack.suspects())
                            .or_default()
                            .extend(run.hanging_calls(executor.names));
                    }
                    let is_last = has_grown || run.has_hang() || causes.unexplained(&run).is_some();
                    runs.push(run.condensed());
                    self.progress.count_trial();
                    taken += 1;
                    if is_last {
                        return Err(None);
                    }
                }
                Ok(())
            });
            end.store(0, Relaxed);
            // An error of ours counts even in work that is dropped.
            let error = outcome
                .err()
                .flatten()
                .or_else(|| receiver.iter().find_map(|(_, run)| run.err()));
            match error {
                Some(error) => Err(error),
                None if taken == 0 => Err(own_bug("no trial was run")),
                None => Ok(taken),
            }
        })
    }
}
