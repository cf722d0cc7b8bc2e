//! Everything that the trials of a run showed.

use super::session::TrialRun;
use super::set_up_causes::SetUpCauses;
use std::sync::Arc;
use vkproc_suite::{Operation, Tallies, Test};

pub(crate) struct Observations {
    /// The configurations of the plan, on the user's stack.
    pub matrix: Vec<Arc<TrialRun>>,
    /// The survey, the undefined rows, and the trials of single components.
    pub others: Vec<Arc<TrialRun>>,
    /// Of the matrix.
    pub tallies: Tallies,
    /// Of the answers that a snapshot holds, if one is wanted.
    pub snapshot: Option<Tallies>,
    pub causes: SetUpCauses,
    /// What killed so many workers that it was left out.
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
        self.matrix.iter().chain(&self.others)
    }
}
