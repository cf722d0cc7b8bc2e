//! What every part of the judge knows, and the only place where a fault is made.

use super::fault::{Detail, Fault};
use super::judgement::Judgement;
use crate::{
    Answer, ChainEnd, Check, ConfiguredStack, Expect, NameId, Names, Observed, Operation, Query,
    Rule, RuleKind, Script, Trial,
};
use std::sync::Arc;

pub(super) struct Context<'a> {
    pub names: &'a Names<'a>,
    pub trial: &'a Trial,
    /// The stack on which the script ran.
    pub stack: &'a crate::TrialStack,
    pub script: &'a Script,
    pub configured: ConfiguredStack<'a>,
    /// The configuration without its device, since the instance's table does not depend on that.
    pub without_device: ConfiguredStack<'a>,
    /// What a bare driver answered to the offer of an interface version.
    pub interface: Option<u32>,
    /// The check of the step at hand.
    pub check: Option<Check>,
    pub chain_end: Option<ChainEnd>,
    /// Each command that a layer called although the tables do not promise it, with what the application was doing.
    pub unavailable_calls: Vec<(Operation, String)>,
    pub judgement: Judgement,
}

impl Context<'_> {
    /// The rule under which a look-up falls. `None` for a query that the configuration has no object for.
    pub(super) fn table_rule(&self, name: NameId, query: Query) -> Option<Rule> {
        let kind = self.names[name].kind;
        match query {
            Query::Device => self
                .configured
                .device()
                .map(|_| self.configured.rule(query, kind)),
            _ => Some(self.without_device.rule(query, kind)),
        }
    }

    pub(super) fn fault(
        &mut self,
        name: NameId,
        query: Query,
        rule: Rule,
        observed: Observed,
        detail: impl Into<Detail>,
    ) -> Fault {
        let detail = Detail {
            check: self.check.clone(),
            chain_end: self.chain_end,
            ..detail.into()
        };
        self.add(name, query, rule, observed, Arc::new(detail))
    }

    /// Makes a fault of a command. `None` if the registry lacks the command.
    pub(super) fn fault_of(
        &mut self,
        command: &str,
        query: Query,
        rule: Rule,
        observed: Observed,
        detail: impl Into<Detail>,
    ) -> Option<Fault> {
        let name = self.names.id(command)?;
        Some(self.fault(name, query, rule, observed, detail))
    }

    fn add(
        &mut self,
        name: NameId,
        query: Query,
        rule: Rule,
        observed: Observed,
        detail: Arc<Detail>,
    ) -> Fault {
        // No rule says that a layer must bear a copy of itself. What is tried there works without the copy.
        let has_copy = self
            .stack
            .layers
            .as_ref()
            .is_some_and(|choice| choice.copy.is_some());
        let rule = if has_copy {
            Rule::LayerBesideCopy
        } else {
            rule
        };
        let is_through_table = matches!(rule.kind(), RuleKind::LookUp | RuleKind::Call);
        let table_rule = is_through_table
            .then(|| self.table_rule(name, query))
            .flatten()
            .unwrap_or(rule);
        let fault = Fault {
            name,
            query,
            rule,
            observed,
            table_rule,
        };
        self.judgement.faults.push((fault, detail));
        fault
    }

    /// Holds answers against the tables, and counts them.
    pub(super) fn answers(&mut self, answers: impl Iterator<Item = (Query, NameId, Answer)>) {
        let detail = Arc::new(Detail {
            check: self.check.clone(),
            chain_end: self.chain_end,
            ..Detail::default()
        });
        for (query, name, answer) in answers.filter(|&(.., answer)| answer != Answer::NotAsked) {
            let rule = self
                .table_rule(name, query)
                .expect("a script asks only the objects that it has");
            self.judgement.answers.push((name, query, rule, answer));
            if let Some((broken, observed)) = wrong_answer(rule, answer) {
                self.add(name, query, broken, observed, Arc::clone(&detail));
            }
        }
    }

    /// A pointer that some step needed and did not get. It is a fault if the tables require it.
    pub(super) fn missing_pointer(
        &mut self,
        name: NameId,
        query: Query,
        answer: Answer,
    ) -> Option<Fault> {
        let (rule, observed) = wrong_answer(self.table_rule(name, query)?, answer)?;
        let detail = Detail {
            check: Some(Check::LookUp(query)),
            chain_end: self.chain_end,
            ..Detail::default()
        };
        Some(self.add(name, query, rule, observed, Arc::new(detail)))
    }
}

/// The rule that the answer breaks, and how.
fn wrong_answer(rule: Rule, answer: Answer) -> Option<(Rule, Observed)> {
    match (rule.expect(), answer) {
        (Expect::Pointer, Answer::Null) => Some((rule, Observed::Null)),
        (Expect::Pointer, Answer::NotCode) => Some((Rule::NotExecutable, Observed::NotCode)),
        (Expect::Null, Answer::Code(_) | Answer::NotCode) => Some((rule, Observed::Pointer)),
        (Expect::Pointer, Answer::Code(_))
        | (Expect::Null, Answer::Null)
        | (Expect::Either, _)
        | (_, Answer::NotAsked) => None,
    }
}
