//! Asks each stack about itself only once.

use super::survey::{Survey, survey};
use crate::observe::Executor;
use anyhow::Result;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use vkproc_suite::TrialStack;

type Entry = Arc<Mutex<Option<Arc<Survey>>>>;

#[derive(Default)]
pub(crate) struct Surveys(Mutex<HashMap<TrialStack, Entry>>);

impl Surveys {
    /// The survey of a stack, which is made on first use. Only the survey of the user's stack gets second attempts.
    pub(crate) fn of(&self, executor: &Executor, stack: &TrialStack) -> Result<Arc<Survey>> {
        let (stack, names) = (stack.plain(), executor.names);
        let entry = Arc::clone(
            self.0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(stack.clone())
                .or_default(),
        );
        let mut known = entry.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = &*known {
            return Ok(Arc::clone(known));
        }
        let made = survey(names, &stack, executor.settings.spec, |trial| {
            match stack == *executor.users_stack() {
                true => executor.run_planned(trial),
                false => executor.probe(trial),
            }
        })?;
        Ok(Arc::clone(known.insert(Arc::new(made))))
    }
}
