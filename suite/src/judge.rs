//! Holds observations against the rules, and keeps the score.

use crate::{
    Answer, Basis, Call, CallOutcome, Configuration, Expect, InstanceConfiguration, Names,
    Observed, Query, Rule, Situation, outputs,
};
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

/// One way in which one name went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fault {
    /// An index into the names.
    pub name: usize,
    pub query: Query,
    pub rule: Rule,
    pub observed: Observed,
    /// The rule of the look-up itself. It differs from `rule` when a look-up or a call misbehaved.
    pub table_rule: Rule,
}

/// The answers to one name and query under one rule.
#[derive(Debug, Clone, Copy)]
pub struct Seen {
    pub rule: Rule,
    /// Whether the configuration had a device; see `Test::covering`.
    pub with_device: bool,
    pub count: u64,
    /// Bit n is set for an answer at requested version 1.n; the last bit stands for all above.
    pub pointer_at: u32,
    pub null_at: u32,
}

#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub seen: Vec<Seen>,
    /// The module of the first required pointer.
    pub owner: Option<u16>,
    pub called: bool,
    /// Why a planned call was not made.
    pub not_called: Option<String>,
}

#[derive(Clone)]
struct Record {
    fault: Fault,
    /// The cases, by index, in which it showed.
    cases: Vec<usize>,
    /// What it looked like the first time, where there is more to say.
    detail: Detail,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Detail {
    pub text: Option<String>,
    /// The library in which a process died.
    pub library: Option<String>,
}

impl From<String> for Detail {
    fn from(text: String) -> Self {
        Self {
            text: Some(text),
            library: None,
        }
    }
}

pub struct Judge<'a> {
    basis: Basis<'a>,
    names: &'a Names<'a>,
    tallies: Vec<[Tally; 3]>,
    /// By name.
    records: Vec<Vec<Record>>,
    /// The rules of the instance query, by name. Hundreds of devices share a few instances.
    instance_rules: HashMap<Option<InstanceConfiguration>, Rc<[Rule]>>,
}

impl<'a> Judge<'a> {
    pub fn new(basis: Basis<'a>, names: &'a Names<'a>) -> Self {
        let tallies = vec![Default::default(); names.all().len()];
        Self {
            basis,
            names,
            tallies,
            records: vec![Vec::new(); names.all().len()],
            instance_rules: HashMap::new(),
        }
    }

    /// `answers` starts at the first name.
    pub fn answers(
        &mut self,
        case: usize,
        situation: &Situation,
        query: Query,
        answers: &[Answer],
    ) {
        let with_device = situation.configuration.device.is_some();
        let version_bit = self.version_bit(situation.configuration);
        let is_instance_query = query == Query::Instance && !answers.is_empty();
        let known_rules = if is_instance_query {
            self.instance_rules(situation)
        } else {
            Rc::default()
        };
        for (name, &answer) in answers
            .iter()
            .enumerate()
            .filter(|(_, answer)| **answer != Answer::NotAsked)
        {
            let rule = known_rules
                .get(name)
                .copied()
                .unwrap_or_else(|| situation.rule(query, self.names.all()[name].kind));
            let tally = &mut self.tallies[name][query as usize];
            let seen = tally.under(rule, with_device);
            *(if answer == Answer::Null {
                &mut seen.null_at
            } else {
                &mut seen.pointer_at
            }) |= version_bit;
            let (broken, observed) = match (rule.expect(), answer) {
                (Expect::Pointer, Answer::Null) => (rule, Observed::Null),
                (Expect::Pointer, Answer::NotCode) => (Rule::NotExecutable, Observed::NotCode),
                (Expect::Null, Answer::Code(_) | Answer::NotCode) => (rule, Observed::Pointer),
                (Expect::Pointer, Answer::Code(module)) => {
                    tally.owner.get_or_insert(module);
                    continue;
                }
                _ => continue,
            };
            self.record(
                case,
                Fault {
                    name,
                    query,
                    rule: broken,
                    observed,
                    table_rule: rule,
                },
                Detail::default(),
            );
        }
    }

    pub fn calls(
        &mut self,
        case: usize,
        situation: &Situation,
        calls: &[Call],
        outcomes: &[CallOutcome],
    ) {
        for (call, outcome) in calls.iter().zip(outcomes) {
            let tally = &mut self.tallies[call.name][call.query as usize];
            match outcome {
                CallOutcome::NotCalled(why) => {
                    _ = tally.not_called.get_or_insert_with(|| why.clone())
                }
                _ => tally.called = true,
            }
        }
        for (call, rule, observed, detail) in outputs::faults(self.names, calls, outcomes) {
            self.misbehaved(
                case,
                situation,
                (call.name, call.query),
                rule,
                observed,
                detail.map(Detail::from).unwrap_or_default(),
            );
        }
    }

    /// Records a fault that is not in the answer of a look-up: a death, or a call gone wrong.
    pub fn misbehaved(
        &mut self,
        case: usize,
        situation: &Situation,
        (name, query): (usize, Query),
        rule: Rule,
        observed: Observed,
        detail: Detail,
    ) {
        let has_query = query != Query::Device || situation.device().is_some();
        let table_rule = if matches!(rule, Rule::SetUpDied | Rule::Misrouted) || !has_query {
            rule
        } else {
            situation.rule(query, self.names.all()[name].kind)
        };
        self.record(
            case,
            Fault {
                name,
                query,
                rule,
                observed,
                table_rule,
            },
            detail,
        );
    }

    pub fn tally(&self, name: usize, query: Query) -> &Tally {
        &self.tallies[name][query as usize]
    }

    /// Each fault with the cases that show it, and what it looked like the first time.
    pub fn faults(&self) -> BTreeMap<Fault, (&[usize], &Detail)> {
        let records = self.records.iter().flatten();
        records
            .map(|record| (record.fault, (&record.cases[..], &record.detail)))
            .collect()
    }

    pub fn faults_of(&self, name: usize) -> impl Iterator<Item = &Fault> {
        self.records[name].iter().map(|record| &record.fault)
    }

    pub fn has(&self, fault: &Fault) -> bool {
        self.faults_of(fault.name).any(|own| own == fault)
    }

    fn instance_rules(&mut self, situation: &Situation) -> Rc<[Rule]> {
        let commands = &self.names.all()[..self.names.command_count()];
        let rules = || {
            commands
                .iter()
                .map(|name| situation.rule(Query::Instance, name.kind))
                .collect()
        };
        self.instance_rules
            .entry(situation.configuration.instance.clone())
            .or_insert_with(rules)
            .clone()
    }

    fn record(&mut self, case: usize, fault: Fault, detail: Detail) {
        let records = &mut self.records[fault.name];
        match records.iter_mut().find(|record| record.fault == fault) {
            Some(record) if record.cases.last() == Some(&case) => {}
            Some(record) => record.cases.push(case),
            None => records.push(Record {
                fault,
                cases: vec![case],
                detail,
            }),
        }
    }

    fn version_bit(&self, configuration: &Configuration) -> u32 {
        let above_all = self.basis.registry.header().minor + 1;
        1 << configuration
            .requested()
            .map_or(0, |version| version.minor.min(above_all))
    }
}

impl Tally {
    /// Counts one more answer under the rule.
    fn under(&mut self, rule: Rule, with_device: bool) -> &mut Seen {
        let index = self
            .seen
            .iter()
            .position(|seen| (seen.rule, seen.with_device) == (rule, with_device));
        let index = index.unwrap_or_else(|| {
            self.seen.push(Seen {
                rule,
                with_device,
                count: 0,
                pointer_at: 0,
                null_at: 0,
            });
            self.seen.len() - 1
        });
        self.seen[index].count += 1;
        &mut self.seen[index]
    }
}
