//! Tries whether a fault shows in a configuration, within a budget.

use super::replay::job_for;
use crate::observe::{Examiner, Session};
use std::collections::{HashMap, HashSet};
use vkproc_suite::{Calls, Case, Configuration, Fault, Judge, Rule};

/// About two full runs. A stack with more to shrink than that has other worries.
const MOST_TRIALS: usize = 700;
const FEW_EXTENSIONS: usize = 8;

/// The faults that one trial serves together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Party {
    /// Wrong answers to look-ups, which every case of the plan asks.
    Answers,
    /// Calls that go wrong and return.
    Calls,
    Alone,
}

impl Party {
    pub(super) fn of(fault: &Fault) -> Self {
        if fault.rule.row().is_some() || fault.rule == Rule::NotExecutable {
            Self::Answers
        } else if fault.rule.is_about_calls() && !fault.observed.is_death() {
            Self::Calls
        } else {
            Self::Alone
        }
    }
}

pub(super) struct Trials<'a> {
    examiner: &'a Examiner<'a>,
    session: Session,
    faults: Vec<Fault>,
    /// What each configuration showed, with whether it was linked and which calls it made.
    made: HashMap<(Party, Configuration, bool, Calls), HashSet<Fault>>,
    left: usize,
    /// The faults that do not repeat, or that wanted a trial when none was left.
    pub given_up: HashSet<Fault>,
}

impl<'a> Trials<'a> {
    pub(super) fn new(examiner: &'a Examiner<'a>, session: Session, faults: Vec<Fault>) -> Self {
        Self {
            examiner,
            session,
            faults,
            made: HashMap::new(),
            left: MOST_TRIALS,
            given_up: HashSet::new(),
        }
    }

    /// Forgets the trials that served another fault alone. False if it is no use to shrink this one.
    pub(super) fn turn_to(&mut self, case: &Case, fault: Fault) -> bool {
        self.made.retain(|(party, ..), _| *party != Party::Alone);
        let is_in_time = self.left > 0 || Party::of(&fault) == Party::Answers;
        // A fault that does not repeat would cost two trials for each extension.
        let is_small = case.configuration.extensions().count() <= FEW_EXTENSIONS;
        let is_of_use = is_in_time && (is_small || self.shows(case, fault));
        self.given_up.extend((!is_of_use).then_some(fault));
        is_of_use
    }

    pub(super) fn shows(&mut self, case: &Case, fault: Fault) -> bool {
        if fault.rule.is_about_calls() && !makes_call(self.examiner, case, fault) {
            return false;
        }
        let (party, case) = (Party::of(&fault), thorough(case));
        let calls = if party == Party::Answers {
            Calls::None
        } else {
            case.calls
        };
        let key = (party, case.configuration.clone(), case.is_linked, calls);
        if let Some(faults) = self.made.get(&key) {
            return faults.contains(&fault);
        }
        if self.left == 0 {
            self.given_up.insert(fault);
            return false;
        }
        self.left -= 1;
        let mut faults = self.faults.clone();
        faults
            .retain(|other| *other == fault || party != Party::Alone && Party::of(other) == party);
        let job = job_for(self.examiner, &case, &faults);
        let mut judge = Judge::new(self.examiner.basis, self.examiner.names);
        if let Ok(attempt) = self.session.observe(&job, &[]) {
            self.examiner.judge(&mut judge, 0, &job, &attempt);
        }
        self.made.insert(key, judge.faults().into_keys().collect());
        judge.has(&fault)
    }
}

/// Whether a trial of this case would make the call at fault. To tell that takes no worker.
pub(super) fn makes_call(examiner: &Examiner, case: &Case, fault: Fault) -> bool {
    let situation = examiner.situation(&case.configuration);
    let planned = situation.calls(examiner.names, thorough(case).calls).calls;
    planned
        .iter()
        .any(|call| (call.name, call.query) == (fault.name, fault.query))
}

fn thorough(case: &Case) -> Case {
    Case {
        near_misses: true,
        calls: if case.calls == Calls::Few {
            Calls::All
        } else {
            case.calls
        },
        ..case.clone()
    }
}
