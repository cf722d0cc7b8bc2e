//! Adds up what each name answered under each rule, over the trials of a run.

use crate::{Answer, Configuration, Expect, Judgement, NameId, Names, Query, Rule};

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
    /// The library of the first required pointer.
    pub owner: Option<String>,
    pub called: bool,
    /// Why a planned call was not made.
    pub not_called: Option<String>,
}

pub struct Tallies {
    by_name: Vec<[Tally; 3]>,
    /// The bit for any version above the registry's.
    last_bit: u32,
}

impl Tallies {
    pub fn new(names: &Names) -> Self {
        Self {
            by_name: vec![Default::default(); names.all().len()],
            last_bit: names.registry.header().minor + 1,
        }
    }

    pub fn of(&self, name: NameId, query: Query) -> &Tally {
        &self.by_name[name.index()][query as usize]
    }

    /// Adds the answers and calls of one judgement. `modules` are those of its trace.
    pub fn add(
        &mut self,
        configuration: &Configuration,
        judgement: &Judgement,
        modules: &[String],
    ) {
        self.add_answers(configuration, judgement.answers.iter().copied());
        for &(name, query, rule, answer) in &judgement.answers {
            if let (Answer::Code(module), Expect::Pointer) = (answer, rule.expect()) {
                let owner = &mut self.by_name[name.index()][query as usize].owner;
                if owner.is_none() {
                    *owner = modules.get(usize::from(module)).cloned();
                }
            }
        }
        for (name, query, why_not) in &judgement.calls {
            let tally = &mut self.by_name[name.index()][*query as usize];
            tally.called |= why_not.is_none();
            tally.not_called = tally.not_called.take().or_else(|| why_not.clone());
        }
    }

    pub fn add_answers(
        &mut self,
        configuration: &Configuration,
        answers: impl Iterator<Item = (NameId, Query, Rule, Answer)>,
    ) {
        let with_device = configuration.device.is_some();
        let bit = 1
            << configuration
                .requested()
                .map_or(0, |version| version.minor.min(self.last_bit));
        for (name, query, rule, answer) in answers {
            let all = &mut self.by_name[name.index()][query as usize].seen;
            let known = all
                .iter()
                .position(|seen| (seen.rule, seen.with_device) == (rule, with_device));
            let index = known.unwrap_or_else(|| {
                all.push(Seen {
                    rule,
                    with_device,
                    count: 0,
                    pointer_at: 0,
                    null_at: 0,
                });
                all.len() - 1
            });
            let seen = &mut all[index];
            seen.count += 1;
            *(if answer == Answer::Null {
                &mut seen.null_at
            } else {
                &mut seen.pointer_at
            }) |= bit;
        }
    }
}
