//! Groups findings by what causes them, so that hundreds of names make one entry.

use super::format::{Finding, KnownAs, Stack};
use crate::text;
use std::collections::BTreeMap;
use vkproc_expectations::Component;
use vkproc_suite::{Observed, Query, Severity};

/// Sorts by component, and within it new errors first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cause {
    pub blame: Component,
    pub blamed: Option<String>,
    pub blamed_path: Option<String>,
    also_blamed: Vec<String>,
    pub severity: Severity,
    pub deviation: Option<KnownAs>,
    pub query: Query,
    pub rule: String,
    pub observed: Observed,
    result: Option<String>,
    pub is_flaky: bool,
    pub is_of_other_component: bool,
    /// Set-up that fails for two different extensions has two causes.
    needed: Vec<String>,
}

impl Cause {
    pub(crate) fn of(finding: &Finding) -> Self {
        Self {
            blame: finding.blame,
            blamed: finding.blamed.clone(),
            blamed_path: finding.blamed_path.clone(),
            also_blamed: finding.also_blamed.clone(),
            severity: finding.severity,
            deviation: finding.deviation.clone(),
            query: finding.query,
            rule: finding.rule.clone(),
            observed: finding.observed,
            result: finding.result.clone(),
            is_flaky: finding.flaky,
            is_of_other_component: finding.of_other_component,
            needed: finding.needed_for_set_up_failure().0,
        }
    }

    pub(crate) fn group<'a>(
        findings: impl IntoIterator<Item = &'a Finding>,
    ) -> BTreeMap<Self, Vec<&'a Finding>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for finding in findings {
            groups.entry(Self::of(finding)).or_default().push(finding);
        }
        groups
    }

    pub(crate) fn status(&self) -> &'static str {
        match (&self.deviation, self.severity) {
            (Some(_), _) => "known",
            _ if self.is_of_other_component => "other",
            (None, Severity::Error) => "NEW",
            (None, Severity::Warning) => "warning",
        }
    }

    pub(crate) fn is_new_error(&self) -> bool {
        self.deviation.is_none() && !self.is_of_other_component && self.severity == Severity::Error
    }

    pub(crate) fn component(&self) -> String {
        let kind = self.blame.to_string();
        match self
            .blamed
            .as_deref()
            .or(self.blamed_path.as_deref().map(text::file_name))
        {
            Some(name) if !self.also_blamed.is_empty() => {
                format!("layers {name} and {}", self.also_blamed.join(" and "))
            }
            Some(name) if name.to_lowercase().split(' ').any(|word| word == kind) => name.into(),
            Some(name) => format!("{kind} {name}"),
            None => kind,
        }
    }

    /// With its path, where the stack has another driver of that name.
    pub(crate) fn culprit(&self, stack: &Stack) -> String {
        let namesakes = stack
            .capabilities
            .devices
            .iter()
            .filter(|device| Some(&device.driver_name) == self.blamed.as_ref());
        match &self.blamed_path {
            Some(path)
                if namesakes
                    .filter(|device| device.driver_path.as_ref() != Some(path))
                    .count()
                    > 0 =>
            {
                format!("{} ({path})", self.component())
            }
            _ => self.component(),
        }
    }
}
