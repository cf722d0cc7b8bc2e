//! Gathers each fault with all the runs that showed it.

use crate::observe::TrialRun;
use crate::results::KnownAs;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use vkproc_suite::{
    Configuration, Detail, Fault, Names, Rule, Severity, Tallies, Test, Trial, TrialStack,
};

/// A fault on its way to becoming a finding.
#[derive(Clone)]
pub(crate) struct FaultRecord {
    pub fault: Fault,
    /// The runs that showed the fault, simplest first. All are on the same components.
    pub runs: Vec<Arc<TrialRun>>,
    /// The smallest trial that is known to show the fault. Blame and the reproducer use this trial.
    pub example: Trial,
    pub detail: Arc<Detail>,
    /// The death in creation that the runs showed, before its cause was found.
    pub first_seen_as: Option<Fault>,
    /// The tests that count for the fault because another record was folded into this one.
    pub further_tests: Vec<Test<'static>>,
    pub known_as: Option<KnownAs>,
    /// The indices of the expectations that are for another component than the fault's culprit.
    pub ruled_out: Vec<usize>,
    /// The severity of the fault's rule, unless `--deny` makes it an error.
    pub severity: Severity,
    /// The fault was tried again and did not show.
    pub is_flaky: bool,
    /// The fault may show in simpler or in more configurations than its runs have.
    pub is_unshrunk: bool,
}

impl FaultRecord {
    /// A record of a fault that each of the runs shows.
    fn new(names: &Names, fault: Fault, runs: Vec<Arc<TrialRun>>) -> Self {
        let (example, detail) = example(names, &fault, &runs[0]);
        Self {
            fault,
            severity: fault.rule.severity(),
            is_flaky: runs.iter().any(|run| run.judgement.flaky.contains(&fault)),
            runs,
            example,
            detail,
            first_seen_as: None,
            further_tests: Vec::new(),
            known_as: None,
            ruled_out: Vec::new(),

            is_unshrunk: false,
        }
    }

    /// This record with only some of its runs.
    pub(crate) fn narrowed_to(&self, names: &Names, runs: Vec<Arc<TrialRun>>) -> Self {
        let (example, detail) =
            match self.first_seen_as.is_some() || Arc::ptr_eq(&runs[0], &self.runs[0]) {
                true => (self.example.clone(), Arc::clone(&self.detail)),
                false => example(names, &self.fault, &runs[0]),
            };
        Self {
            runs,
            example,
            detail,
            further_tests: self.further_tests.clone(),
            known_as: self.known_as.clone(),
            ruled_out: self.ruled_out.clone(),
            ..*self
        }
    }

    pub(crate) fn configurations(&self) -> impl Iterator<Item = &Configuration> + Clone {
        self.runs.iter().map(|run| run.trial.configuration())
    }

    pub(crate) fn stack(&self) -> TrialStack {
        self.runs[0].trial.stack.suspects()
    }

    /// Whether every call of the command died, so that no other version is worth trying.
    pub(crate) fn dies_in_every_call(&self, tallies: &Tallies) -> bool {
        self.fault.rule == Rule::CallDied && !tallies.of(self.fault.name, self.fault.query).called
    }

    pub(crate) fn is_new_error(&self) -> bool {
        self.known_as.is_none() && self.severity == Severity::Error
    }

    /// The tests that the fault's trials exist for, unless a trial of the plan shows the fault too. A rule of an
    /// interface names its test itself.
    pub(crate) fn tests_of_trials(&self) -> Vec<Test<'static>> {
        let is_special = !self.fault.rule.is_of_interface()
            && self.runs.iter().all(|run| !run.trial.tests.is_empty());
        // The plan over the reference driver takes nothing from the tests of the loader.
        let counts = |run: &&Arc<TrialRun>| {
            is_special
                || !self.fault.rule.is_of_interface()
                    && run.trial.stack.is_over_reference()
                    && !is_of_plan(run)
        };
        let runs = self.runs.iter().filter(counts);
        runs.flat_map(|run| run.trial.tests.clone()).collect()
    }
}

/// Whether the run belongs to the plan, and not to a test of one component.
pub(crate) fn is_of_plan(run: &TrialRun) -> bool {
    run.trial.tests.iter().all(|test| test.subject().is_none())
}

fn example(names: &Names, fault: &Fault, run: &TrialRun) -> (Trial, Arc<Detail>) {
    let detail = run.detail_of(fault).cloned().unwrap_or_default();
    (
        run.trial
            .with_scenario(fault.focus(names, &run.trial.scenario, &detail)),
        detail,
    )
}

/// One record for each fault of the runs. `cause_of` tells apart the causes of one failure of set-up.
pub(crate) fn fault_records(
    names: &Names,
    mut runs: Vec<&Arc<TrialRun>>,
    cause_of: impl Fn(&Fault, &TrialRun) -> Option<usize>,
) -> Vec<FaultRecord> {
    runs.sort_by_cached_key(|run| run.trial.complexity());
    // A run has tens of thousands of faults, so stacks go by number.
    let stacks: Vec<_> = runs.iter().map(|run| run.trial.stack.suspects()).collect();
    let distinct = Vec::from_iter(BTreeSet::from_iter(&stacks));
    let mut groups = BTreeMap::<_, Vec<Arc<TrialRun>>>::new();
    for (run, stack) in runs.into_iter().zip(&stacks) {
        let stack = distinct.binary_search(&stack);
        for (fault, _) in &run.judgement.faults {
            let cause = fault
                .rule
                .is_about_set_up()
                .then(|| cause_of(fault, run))
                .flatten();
            let showing = groups.entry((*fault, stack, cause)).or_default();
            let is_counted = |last: &Arc<TrialRun>| {
                (last.trial.configuration(), &last.trial.stack)
                    == (run.trial.configuration(), &run.trial.stack)
            };
            if !showing
                .last()
                .is_some_and(|last| Arc::ptr_eq(last, run) || cause.is_some() && is_counted(last))
            {
                showing.push(Arc::clone(run));
            }
        }
    }
    groups
        .into_iter()
        .map(|((fault, ..), runs)| FaultRecord::new(names, fault, runs))
        .collect()
}
