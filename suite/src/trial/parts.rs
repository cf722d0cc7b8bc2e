//! The look-ups and calls of a script one by one, so that a script can be made of some of them.

use super::operation::Action;
use super::scenario::Inspection;
use super::script::{Script, Step};
use crate::{NameId, NameSet, Query};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Part {
    pub step: usize,
    /// The part's index within its step.
    pub index: usize,
    pub action: Action,
    /// The part's query. `None` in a step that makes several queries for each name.
    pub query: Option<Query>,
    pub name: NameId,
}

impl Script {
    /// The look-ups and calls, in the order in which they are made. Set-up has none.
    pub fn parts(&self) -> Vec<Part> {
        let of_step = |(step, taken): (usize, &Step)| {
            let (action, all): (_, Vec<_>) = match taken {
                Step::LookUp(_, query, names) => (
                    Action::LookUp,
                    names.iter().map(|name| (name, Some(*query))).collect(),
                ),
                Step::Call(plan) => (
                    Action::Call,
                    plan.calls
                        .iter()
                        .map(|call| (call.name, Some(call.query)))
                        .collect(),
                ),
                Step::Route(calls, _) => (
                    Action::Call,
                    calls
                        .iter()
                        .map(|&(name, query)| (name, Some(query)))
                        .collect(),
                ),
                Step::Inspect(Inspection::Layer(_) | Inspection::PhysicalLookUp) => (
                    Action::Inspect,
                    self.names.iter().map(|name| (name, None)).collect(),
                ),
                _ => (Action::SetUp, Vec::new()),
            };
            all.into_iter()
                .enumerate()
                .map(move |(index, (name, query))| Part {
                    step,
                    index,
                    action,
                    query,
                    name,
                })
        };
        self.steps.iter().enumerate().flat_map(of_step).collect()
    }

    /// The same steps with only these of their parts, which must be in order.
    pub fn with_only(&self, parts: &[Part]) -> Self {
        let mut script = self.clone();
        for (step, planned) in script.steps.iter_mut().enumerate() {
            let kept = parts.iter().filter(|part| part.step == step);
            let names = || NameSet::from_iter(kept.clone().map(|part| part.name));
            match planned {
                Step::LookUp(.., asked) => *asked = names(),
                Step::Call(plan) => plan.calls = kept.map(|part| plan.calls[part.index]).collect(),
                Step::Route(calls, _) => *calls = kept.map(|part| calls[part.index]).collect(),
                Step::Inspect(Inspection::Layer(_) | Inspection::PhysicalLookUp) => {
                    script.names = names()
                }
                _ => {}
            }
        }
        script
    }
}
