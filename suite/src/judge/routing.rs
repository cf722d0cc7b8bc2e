//! Where a call through the loader must arrive.

use super::context::Context;
use crate::{Arrival, Observed, Rule, Step, Test};
use vkproc_registry::Registry;

impl Context<'_> {
    pub(super) fn arrivals(&mut self, step: &Step, arrivals: &[Arrival]) {
        let Step::Route(calls, _) = step else { return };
        for (&(name, query), arrival) in calls.iter().zip(arrivals) {
            let canonical = Registry::builtin()
                .command(&self.names[name].text)
                .map_or("", |command| command.canonical_name());
            match arrival {
                // The look-up, and any death in the call, are judged by themselves.
                Arrival::NoPointer(_) | Arrival::NotCalled => {}
                Arrival::Intercepted => self.judgement.intercepted.push(name),
                Arrival::At(functions) if functions.contains(&(canonical.into(), true)) => {
                    self.judgement.routed.push(name)
                }
                Arrival::At(functions) => {
                    let text = match functions.last() {
                        None => "it arrived nowhere".into(),
                        Some((function, _)) if function == canonical => {
                            "it arrived with a handle that is not the driver's".into()
                        }
                        Some((function, _)) => format!("it arrived at {function}"),
                    };
                    self.fault(name, query, Rule::Misrouted, Observed::WrongOutput, text);
                }
            }
        }
        if self.judgement.routed.is_empty() {
            self.judgement.tests.retain(|test| *test != Test::Routing);
        }
    }
}
