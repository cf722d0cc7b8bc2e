//! A broken rule, and what is known of how it broke.

use crate::{
    Action, Calls, ChainEnd, Check, NameId, NameSet, Names, Observed, Query, Recipes, ResultCode,
    Rule, Scenario, Trial,
};

/// One way in which one name went wrong. Only the judge can make one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Fault {
    pub name: NameId,
    pub query: Query,
    pub rule: Rule,
    pub observed: Observed,
    /// The rule of the look-up itself. It differs from `rule` when a look-up or a call misbehaved.
    pub table_rule: Rule,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Detail {
    /// The check in which the fault showed. `None` stands for creation or destruction.
    pub check: Option<Check>,
    /// How the end of the host's chain behaved, in a trial of a layer's duties.
    pub chain_end: Option<ChainEnd>,
    /// A text for people. No code reads it.
    pub text: Option<String>,
    pub result: Option<ResultCode>,
    /// What the process was doing when it died.
    pub action: Option<Action>,
    pub library: Option<String>,
    pub backtrace: crate::Backtrace,

    /// The later look-up or call that hangs, or that cannot be made, because of this fault.
    pub involves: Option<NameId>,
    /// The parameters of the call that were null handles.
    pub null_handles: Vec<String>,
    /// The command in which a layer passed a bad handle down, or which it called although that is not available.
    pub passed_down_in: Option<String>,
}

impl From<String> for Detail {
    fn from(text: String) -> Self {
        Self {
            text: Some(text),
            ..Self::default()
        }
    }
}

impl Fault {
    /// The part of a scenario that this fault is about: one check, and the names that it takes.
    pub fn focus(&self, names: &Names, scenario: &Scenario, detail: &Detail) -> Scenario {
        let mut focus = self.focus_of_check(names, scenario, detail);
        focus.checks.extend(detail.chain_end.map(Check::ChainEnd));
        focus
    }

    fn focus_of_check(&self, names: &Names, scenario: &Scenario, detail: &Detail) -> Scenario {
        let (check, focused) = match &detail.check {
            // A race is lost by whichever name is being asked, and it takes many to be hit.
            Some(Check::Race) => (Check::Race, scenario.names.clone()),
            &Some(Check::Call(calls)) => {
                // These two take a device through all the set-up that calls need.
                let of_set_up = ["vkQueueWaitIdle", "vkEndCommandBuffer"]
                    .into_iter()
                    .filter(|_| self.rule.is_about_set_up());
                let called = names.with_aliases(self.name).into_iter();
                (
                    Check::Call(calls.max(Calls::All)),
                    called
                        .chain(of_set_up.filter_map(|name| names.id(name)))
                        .collect(),
                )
            }
            Some(check) => (check.clone(), NameSet::Only(vec![self.name])),
            None => return Scenario::inspecting(scenario.configuration.clone(), &[]),
        };
        let focused = match detail.involves {
            Some(other) if !focused.contains(other) => focused.iter().chain([other]).collect(),
            _ => focused,
        };
        Scenario::new(scenario.configuration.clone(), vec![check], focused)
    }

    /// The fault of a bare driver's look-up, as it shows in a trial in which the loader makes that look-up.
    pub fn behind_loader(self, names: &Names, trial: &Trial) -> Self {
        match trial.configuration().queries().contains(&self.query) {
            true => Self {
                table_rule: trial
                    .configured(names)
                    .rule(self.query, names[self.name].kind),
                ..self
            },
            false => self,
        }
    }

    /// Whether a layer with this fault leaves something behind that harms later instances and devices of its process.
    pub fn harms_later_objects(&self, names: &Names) -> bool {
        matches!(self.rule, Rule::LayerStaleEntry | Rule::LayerKeepsObject)
            && ["vkDestroyInstance", "vkDestroyDevice"].contains(&names[self.name].text.as_str())
    }

    /// Whether `other`, which showed on another stack, would be the same fault as this one.
    pub fn is_repeated_by(&self, other: &Self) -> bool {
        let is_same_pointer = (self.name, self.query) == (other.name, other.query);
        match other.rule {
            Rule::Misrouted | Rule::ArgumentChanged | Rule::ResultChanged => {
                is_same_pointer && (self.rule.is_about_calls() || self.rule.is_about_set_up())
            }
            Rule::LayerForeignHandle | Rule::LayerDispatchPointer => {
                is_same_pointer
                    && (self.rule.is_about_calls()
                        || self.rule.is_about_set_up()
                        || self.rule == Rule::Misrouted)
            }
            Rule::LayerDisabledCommand => {
                is_same_pointer
                    && matches!(
                        self.rule,
                        Rule::InstanceExtensionNotEnabled | Rule::DeviceExtensionNotEnabled
                    )
            }
            Rule::ForeignHandle | Rule::LoadersSurface => {
                self.name == other.name
                    && (self.rule.is_about_calls()
                        || [other.rule, Rule::LayerForeignHandle].contains(&self.rule))
            }
            Rule::LayerLookUpDied => self.name == other.name && self.rule == Rule::LookUpDied,
            rule if rule.is_about_set_up() => {
                self.name == other.name && self.rule.is_about_set_up()
            }
            rule => is_same_pointer && (self.rule, self.observed) == (rule, other.observed),
        }
    }

    /// Whether this fault explains a death in the use of the output of `other`: the command that used it dies anyway,
    /// or the output is wrong.
    pub fn explains_failed_proof(&self, names: &Names, other: &Self) -> bool {
        let canonical = |fault: &Self| {
            names[fault.name]
                .command()
                .map_or("", |command| command.canonical_name())
        };
        let is_proof = || {
            Recipes::builtin()
                .proofs_of(canonical(other))
                .contains(&canonical(self))
        };
        match self.rule {
            Rule::WrongImplementation => (self.name, self.query) == (other.name, other.query),
            _ => self.query == Query::Instance && self.observed.is_death() && is_proof(),
        }
    }
}
