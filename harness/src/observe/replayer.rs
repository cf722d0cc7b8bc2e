//! Finds out whether trials show a fault, within a budget, and never runs one twice.

use super::runner::{Process, Runner};
use super::session::{Job, TrialRun};
use anyhow::Result;
use std::collections::HashMap;
use std::sync::Arc;
use vkproc_suite::{Fault, Scenario, Trial, TrialStack};

pub(crate) struct Replayer<'a> {
    runner: &'a Runner<'a>,
    made: HashMap<(TrialStack, Vec<Scenario>, Scenario, Process), Arc<TrialRun>>,
    /// How many more scenarios may be run.
    budget: usize,
    /// How often a trial was not run for want of budget.
    pub refusals: usize,
    error: Option<anyhow::Error>,
}

impl<'a> Replayer<'a> {
    pub(crate) fn new(runner: &'a Runner<'a>, budget: usize) -> Self {
        Self {
            runner,
            made: HashMap::new(),
            budget,
            refusals: 0,
            error: None,
        }
    }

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
        );
        if !self.made.contains_key(&key) {
            let Some(left) = self.budget.checked_sub(1 + trial.history.len()) else {
                self.refusals += 1;
                return None;
            };
            self.budget = left;
            match self
                .runner
                .run(&Job::new(self.runner.names, trial), process)
            {
                Ok(run) => _ = self.made.insert(key.clone(), run.condensed()),
                Err(error) => (self.error, self.budget) = (Some(error), 0),
            }
        }
        self.made
            .get(&key)
            .filter(|run| run.judgement.has(fault))
            .cloned()
    }

    /// A replay that went wrong on our side must not pass for one that showed nothing.
    pub(crate) fn finish(self) -> Result<()> {
        self.error.map_or(Ok(()), Err)
    }
}
