//! Everything that the trials of a run showed.

use crate::observe::TrialRun;
use crate::shrink::SetUpCauses;
use std::collections::BTreeSet;
use std::sync::Arc;
use vkproc_expectations::Component;
use vkproc_suite::{Operation, Tallies, Test};

pub(crate) struct Observations {
    /// The configurations of the plan, on the user's stack.
    pub of_cases: Vec<Arc<TrialRun>>,
    /// The survey, the undefined rows, and all trials of single components.
    pub others: Vec<Arc<TrialRun>>,
    /// The answers and calls of the plan on the user's stack.
    pub tallies: Tallies,
    /// The answers and calls of the plans that the components under test got by themselves.
    pub tallies_alone: Tallies,
    pub tested_alone: BTreeSet<Component>,
    /// The tally of the answers that a snapshot holds, if one is wanted.
    pub snapshot: Option<Tallies>,
    /// The causes of failed set-up, for each stack that got the whole plan.
    pub causes: Vec<SetUpCauses>,
    /// The operations that killed so many workers that they were left out.
    pub quarantined: Vec<Operation>,
    pub unplanned: Vec<Unplanned>,
}

/// Tests for which no trial could be planned.
pub(crate) struct Unplanned {
    pub tests: Vec<Test<'static>>,
    pub why: String,
}

impl Observations {
    pub(crate) fn runs(&self) -> impl Iterator<Item = &Arc<TrialRun>> {
        self.of_cases.iter().chain(&self.others)
    }
}
