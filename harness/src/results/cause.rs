//! Groups findings by what causes them, so that hundreds of names make one entry.

use super::{Finding, KnownAs};
use std::collections::BTreeMap;
use vkproc_expectations::Component;
use vkproc_suite::{Observed, Query, Severity};

/// Sorts by component, and within it new errors first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cause {
    pub blame: Component,
    pub blamed: Option<String>,
    pub severity: Severity,
    pub deviation: Option<KnownAs>,
    pub query: Query,
    pub rule: String,
    pub observed: Observed,
}

impl Cause {
    pub(crate) fn of(finding: &Finding) -> Self {
        Self {
            blame: finding.blame,
            blamed: finding.blamed.clone(),
            severity: finding.severity,
            deviation: finding.deviation.clone(),
            query: finding.query,
            rule: finding.rule.clone(),
            observed: finding.observed,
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

    pub(crate) fn standing(&self) -> &'static str {
        match (&self.deviation, self.severity) {
            (Some(_), _) => "known",
            (None, Severity::Error) => "NEW",
            (None, Severity::Warning) => "warning",
        }
    }

    pub(crate) fn component(&self) -> String {
        self.blamed.as_ref().map_or(self.blame.to_string(), |name| {
            format!("{} {name}", self.blame)
        })
    }

    pub(crate) fn title(&self) -> String {
        format!("{} query, {}: {}", self.query, self.rule, self.observed)
    }
}
