//! What the judge makes of one trace.

use super::fault::{Detail, Fault};
use crate::{Answer, Failure, LayerRequest, NameId, Profile, Query, Rule, Test};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Debug, Clone, Default)]
pub struct Judgement {
    pub faults: Vec<(Fault, Arc<Detail>)>,
    /// The faults that one attempt showed and a later one did not.
    pub flaky: Vec<Fault>,
    /// What failed on a busy GPU and worked in a later attempt, in words.
    pub forgiven: Vec<String>,
    /// Why the trial could not be finished.
    pub gap: Option<Gap>,
    /// Each answer, with the rule that it falls under.
    pub answers: Vec<(NameId, Query, Rule, Answer)>,
    /// The queries that were planned, and not made for every name.
    pub unasked: Vec<Query>,
    /// Each planned call, with why it was not made or did not work.
    pub calls: Vec<(NameId, Query, Option<String>)>,
    /// The calls that arrived at the reference driver, and those that a layer intercepts.
    pub routed: Vec<NameId>,
    pub intercepted: Vec<NameId>,
    /// What the layer above our recording layer asked for itself.
    pub requests: BTreeSet<LayerRequest>,
    /// The tests that the trial exists for, as far as they had something to judge.
    pub tests: Vec<Test<'static>>,
    /// The trial's profile with the device extensions that its instance lists, if those differ.
    pub listed: Option<Arc<Profile>>,
    pub instances: usize,
    pub devices: usize,
}

#[derive(Debug, Clone)]
pub struct Gap {
    pub failure: Failure,
    pub verdict: GapVerdict,
    /// The configuration was made, and only calls are lost.
    pub is_in_calls: bool,
}

impl Gap {
    pub(super) fn new(failure: &Failure, verdict: GapVerdict) -> Self {
        Self {
            failure: failure.clone(),
            verdict,
            is_in_calls: false,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum GapVerdict {
    Fault(Fault),
    /// This rule says why the step may fail.
    Allowed(Rule),
    /// The GPU is full, lost or forbidden to this user. That accuses nobody, and is no pass.
    Resources,
    /// A built-in driver or layer did not load. That accuses nobody, and the trace is no evidence.
    BuiltinPartMissing,
    /// The step was left out after a death, which is the fault.
    AfterDeath,
}

impl GapVerdict {
    /// Whether the gap leaves the stack unjudged, and nobody at fault.
    pub fn is_trouble(self) -> bool {
        matches!(self, Self::Resources | Self::BuiltinPartMissing)
    }
}

impl Judgement {
    pub fn has(&self, fault: &Fault) -> bool {
        self.faults.iter().any(|(shown, _)| shown == fault)
    }

    pub fn gap_verdict(&self) -> Option<GapVerdict> {
        self.gap.as_ref().map(|gap| gap.verdict)
    }

    pub fn set_up_faults(&self) -> impl Iterator<Item = &Fault> {
        self.faults
            .iter()
            .map(|(fault, _)| fault)
            .filter(|fault| fault.rule.is_about_set_up())
    }
}
