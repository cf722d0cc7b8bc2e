//! Decides which operations have killed enough workers to be left out of the rest of the run.

use super::session::{TrialRun, operations_to_avoid};
use std::collections::{BTreeMap, BTreeSet};
use vkproc_suite::{Action, Death, Names, Observed, Operation};

/// How many crashes put an operation into quarantine. One hang is enough, since each costs a whole timeout.
const MOST_CRASHES: usize = 3;
/// How many hangs put creation into quarantine if it has worked before. It probably fails with one extension only, and
/// every trial needs it.
const MOST_HANGS_OF_WORKING_CREATION: usize = 4;

#[derive(Default)]
pub(crate) struct Quarantine {
    deaths: BTreeMap<Operation, usize>,
    /// The operations that were left out, as the user is told of them.
    pub operations: Vec<Operation>,
    /// The operations to leave out, with their aliases and other pointers.
    pub avoid: BTreeSet<Operation>,
    /// The part of `avoid` that is there for a hang.
    hanging: BTreeSet<Operation>,
    instance_was_created: bool,
    device_was_created: bool,
}

impl Quarantine {
    /// Counts the deaths of a run, and returns whether an operation was added. Runs must come in the order of the plan.
    pub(crate) fn learn(&mut self, names: &Names, run: &TrialRun) -> bool {
        let before = self.operations.len();
        self.instance_was_created |= run.judgement.instances > 0;
        self.device_was_created |= run.judgement.devices > 0;
        for death in run.trace().deaths() {
            if self.is_once_too_often(death) {
                let operations = operations_to_avoid(names, death);
                if death.observed == Observed::Timeout {
                    self.hanging.extend(operations.iter().cloned());
                }
                self.add(&death.operation, operations);
            }
        }
        for group in &run.trace().abandoned {
            self.add(group, vec![group.clone()]);
        }
        self.operations.len() > before
    }

    /// Leaves out each look-up that has died once, so that it does not die again on other stacks.
    pub(crate) fn avoid_fatal_look_ups(&mut self) {
        self.avoid.extend(
            self.deaths
                .keys()
                .filter(|operation| operation.action == Action::LookUp)
                .cloned(),
        );
    }

    /// Releases the operations that crashed. A crash costs little, so later tests may meet it again and fail by
    /// themselves.
    pub(crate) fn avoid_only_hangs(&mut self) {
        self.avoid = self.hanging.clone();
    }

    fn is_once_too_often(
        &mut self,
        Death {
            operation,
            observed,
            ..
        }: &Death,
    ) -> bool {
        let has_worked = self.device_was_created
            || self.instance_was_created && operation.name.as_deref() == Some("vkCreateInstance");
        let most = match (
            has_worked && operation.is_needed_for_creation(),
            *observed == Observed::Timeout,
        ) {
            (true, false) => return false,
            (true, true) => MOST_HANGS_OF_WORKING_CREATION,
            (false, false) => MOST_CRASHES,
            (false, true) => 1,
        };
        let count = self.deaths.entry(operation.clone()).or_default();
        *count += 1;
        *count >= most
    }

    fn add(&mut self, operation: &Operation, avoid: Vec<Operation>) {
        if !self.avoid.contains(operation) {
            self.operations.push(operation.clone());
        }
        self.avoid.extend(avoid);
    }
}
