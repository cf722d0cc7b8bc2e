//! Decides which steps have killed enough workers to be left out of the rest of the run.

use super::session::Attempt;
use crate::protocol::{Action, Observation, Step};
use std::collections::BTreeMap;
use vkproc_suite::Observed;

/// Crashes. A hang counts as this many, since each costs a whole timeout.
const STRIKES: usize = 3;
/// Set-up that has worked before probably dies with one extension only, so the rest is worth more tries.
const STRIKES_FOR_PROVEN_SET_UP: usize = 40;

#[derive(Default)]
pub(crate) struct Quarantine {
    strikes: BTreeMap<Step, usize>,
    steps: Vec<Step>,
    instance_was_created: bool,
    device_was_created: bool,
}

impl Quarantine {
    pub(crate) fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Takes attempts in the order of the plan. Returns whether a step was added.
    pub(super) fn learn(&mut self, attempt: &Attempt<Observation>) -> bool {
        let before = self.steps.len();
        self.instance_was_created |= attempt.outcome.instances > 0;
        self.device_was_created |= attempt.outcome.devices > 0;
        for death in &attempt.deaths {
            self.strike(
                &death.step,
                if death.observed == Observed::Timeout {
                    STRIKES
                } else {
                    1
                },
            );
        }
        for group in &attempt.abandoned {
            self.strike(group, STRIKES);
        }
        self.steps.len() > before
    }

    fn strike(&mut self, step: &Step, weight: usize) {
        let is_proven = self.device_was_created
            || self.instance_was_created && step.name.as_deref() == Some("vkCreateInstance");
        let limit = if step.action == Action::SetUp && step.is_essential() && is_proven {
            STRIKES_FOR_PROVEN_SET_UP
        } else {
            STRIKES
        };
        let strikes = self.strikes.entry(step.clone()).or_default();
        *strikes += weight;
        if *strikes >= limit && !self.steps.contains(step) {
            self.steps.push(step.clone());
        }
    }
}
