//! Everything that was seen in a run.

use crate::protocol::Step;
use crate::results::{KnownAs, Untested};
use std::collections::{BTreeSet, HashMap, HashSet};
use vkproc_suite::{Breach, Case, Configuration, Detail, Fault, Judge, Query, Severity, Test};

pub(crate) struct Observations<'a> {
    pub judge: Judge<'a>,
    /// It gets only the answers that a snapshot holds.
    pub snapshot_judge: Option<Judge<'a>>,
    /// Those of the matrix, and after them those that a sighting brought along.
    pub cases: Vec<Case>,
    pub planned: usize,
    pub sightings: Vec<Sighting>,
    /// The paths that the judge's owners refer to.
    pub modules: Vec<String>,
    pub instances: usize,
    pub devices: usize,
    /// The physical devices on which a device was made.
    pub devices_made_on: BTreeSet<usize>,
    /// The queries that a case had planned and could not make.
    pub unasked: Vec<(usize, Query)>,
    pub untested: Vec<Untested>,
    /// Tests of whole cases or of interfaces that had something to judge, and why others had not.
    pub judged: HashSet<Test<'static>>,
    pub unjudged: HashMap<Test<'static>, String>,
    pub commands_routed: usize,
    pub commands_intercepted: usize,
    /// Steps that killed so many workers that they were no longer taken.
    pub quarantined: Vec<Step>,
    /// Whether deaths cost whole queries or configurations.
    pub gave_up: bool,
}

/// One fault with all the cases that show it, on its way to becoming a finding.
#[derive(Clone)]
pub(crate) struct Sighting {
    pub fault: Fault,
    /// Simplest first.
    pub cases: Vec<usize>,
    pub detail: Detail,
    pub origin: Origin,
    /// The death in creation that it showed as, before its name was found.
    pub first_seen_as: Option<Fault>,
    /// Beside those that follow from the fault.
    pub further_tests: Vec<Test<'static>>,
    pub known_as: Option<KnownAs>,
}

/// Where a fault was seen, and so how it can be seen again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    Matrix,
    Survey,
    Routing,
    /// In this driver or layer by itself, by its number among the parts.
    Driver(usize),
    Layer(usize),
}

impl Sighting {
    pub(super) fn new(fault: Fault, cases: Vec<usize>, detail: Detail, origin: Origin) -> Self {
        Self {
            fault,
            cases,
            detail,
            origin,
            first_seen_as: None,
            further_tests: Vec::new(),
            known_as: None,
        }
    }

    pub(crate) fn is_new_error(&self) -> bool {
        self.known_as.is_none() && self.fault.rule.severity() == Severity::Error
    }
}

impl<'a> Observations<'a> {
    pub(super) fn new(judge: Judge<'a>, snapshot_judge: Option<Judge<'a>>) -> Self {
        Self {
            judge,
            snapshot_judge,
            cases: Vec::new(),
            planned: 0,
            sightings: Vec::new(),
            modules: Vec::new(),
            instances: 0,
            devices: 0,
            devices_made_on: BTreeSet::new(),
            unasked: Vec::new(),
            untested: Vec::new(),
            judged: HashSet::new(),
            unjudged: HashMap::new(),
            commands_routed: 0,
            commands_intercepted: 0,
            quarantined: Vec::new(),
            gave_up: false,
        }
    }

    pub(crate) fn add_case(&mut self, case: Case) -> usize {
        self.cases.push(case);
        self.cases.len() - 1
    }

    /// A breach that only repeats a fault of the matrix adds its test to that one.
    pub(super) fn add_breach(
        &mut self,
        breach: Breach,
        library: Option<String>,
        configuration: Configuration,
        origin: Origin,
        repeats: impl Fn(&Fault) -> bool,
    ) {
        let fault = breach.fault;
        let is_twin = |known: &&mut Sighting| {
            known.origin == Origin::Matrix
                && (known.fault.name, known.fault.query) == (fault.name, fault.query)
                && repeats(&known.fault)
        };
        if let Some(twin) = self.sightings.iter_mut().find(is_twin) {
            return twin.further_tests.extend(Test::of_rule(fault.rule));
        }
        // One inspection can find hundreds of breaches, all in one large configuration.
        let case = Case::new(configuration);
        if self.cases[self.planned..].last() != Some(&case) {
            self.cases.push(case);
        }
        let case = self.cases.len() - 1;
        self.sightings.push(Sighting::new(
            fault,
            vec![case],
            Detail {
                text: Some(breach.detail),
                library,
            },
            origin,
        ));
    }

    pub(super) fn note_untested(&mut self, reason: String, configuration: Option<Configuration>) {
        let index = self
            .untested
            .binary_search_by(|known| known.reason.cmp(&reason))
            .unwrap_or_else(|index| {
                self.untested.insert(
                    index,
                    Untested {
                        reason,
                        configurations: Vec::new(),
                    },
                );
                index
            });
        self.untested[index].configurations.extend(configuration);
    }
}
