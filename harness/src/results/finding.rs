//! What follows from the stored fields of a finding.

use super::format::Finding;
use vkproc_suite::{Rule, Severity, Test};

impl Finding {
    /// The rule that the finding breaks. `None` for a rule of a later release.
    pub(crate) fn broken_rule(&self) -> Option<Rule> {
        Rule::named(&self.rule, self.query)
    }

    /// The name of each culprit, or `None` for a culprit without one.
    pub(crate) fn culprits(&self) -> impl Iterator<Item = Option<&str>> {
        let others = self.also_blamed.iter().map(|name| Some(name.as_str()));
        [self.blamed.as_deref()].into_iter().chain(others)
    }

    /// Whether the finding is about a call through one pointer, so that the command's other pointer may work.
    pub(crate) fn is_about_one_call(&self) -> bool {
        self.broken_rule().is_some_and(|rule| {
            rule.is_about_calls() && rule != Rule::WrongImplementation
                || matches!(
                    rule.dedicated_test(),
                    Some(Test::Routing | Test::LayerHandles)
                )
        })
    }

    /// Whether the finding fails the run.
    pub(crate) fn is_new_error(&self) -> bool {
        !self.known && !self.of_other_component && self.severity == Severity::Error
    }

    pub(crate) fn is_over_reference(&self) -> bool {
        self.trial
            .as_ref()
            .is_some_and(|trial| trial.stack.is_over_reference())
    }

    /// Whether the finding is a wrong answer or call of its command on the user's drivers, and no breach of an interface.
    pub(crate) fn is_about_its_command(&self) -> bool {
        !self.is_over_reference()
            && self
                .broken_rule()
                .is_none_or(|rule| rule.dedicated_test().is_none())
    }

    /// The extensions and features with which set-up fails, and whether they are the device's. A known finding is not
    /// shrunk, so it has none.
    pub(crate) fn needed_for_set_up_failure(&self) -> (Vec<String>, &'static str) {
        if self.known || !self.broken_rule().is_some_and(Rule::is_about_set_up) {
            return (Vec::new(), "instance");
        }
        let of_device: Vec<_> = self
            .configuration
            .device
            .iter()
            .flat_map(|device| {
                let features = device
                    .features
                    .iter()
                    .map(|feature| format!("the feature {feature}"));
                device.extensions.iter().cloned().chain(features)
            })
            .collect();
        match of_device.is_empty() {
            true => (
                self.configuration.extensions().cloned().collect(),
                "instance",
            ),
            false => (of_device, "device"),
        }
    }
}
