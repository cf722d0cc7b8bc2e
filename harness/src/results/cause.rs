//! Groups findings by what causes them, so that hundreds of names make one entry.

use super::format::{Finding, KnownAs, Stack};
use crate::text;
use std::collections::{BTreeMap, BTreeSet};
use vkproc_expectations::Component;
use vkproc_suite::{Observed, Query, Severity};

/// What the findings of one cause have in common. Causes sort by component, and then with new errors first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cause {
    pub blame: Component,
    pub blamed: Option<String>,
    pub blamed_path: Option<String>,
    also_blamed: Vec<String>,
    pub severity: Severity,
    pub deviation: Option<KnownAs>,
    /// The query. It is `None` for calls, which go wrong in the same way through either pointer.
    query: Option<Query>,
    /// The rule's name. It is empty if `crash_site` is known, since that tells more than the step which crashed.
    rule: String,
    /// The library and the offset of the innermost frame inside the stack, for a crash that no entry explains.
    pub crash_site: Option<(String, u64)>,
    pub observed: Observed,
    result: Option<String>,
    pub is_flaky: bool,
    pub is_of_other_component: bool,
    /// The extensions and features with which set-up fails. Two different sets are two causes.
    needed: Vec<String>,
}

/// How many causes some findings have, and how many names they affect. All outputs use this count.
#[derive(Clone, Copy, Default)]
pub(crate) struct Count {
    pub causes: usize,
    names: usize,
}

impl Count {
    pub(crate) fn of<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> Self {
        let groups = Cause::group(findings);
        let names = BTreeSet::from_iter(groups.values().flatten().map(|finding| &finding.command));
        Self {
            causes: groups.len(),
            names: names.len(),
        }
    }

    /// The count as text, such as "2 new faults in 7 names".
    pub(crate) fn in_words(self, noun: &str) -> String {
        match self.names > self.causes {
            true => format!(
                "{} in {}",
                text::counted(self.causes, noun),
                text::counted(self.names, "name")
            ),
            false => text::counted(self.causes, noun),
        }
    }
}

impl Cause {
    pub(crate) fn of(finding: &Finding) -> Self {
        let frames = finding
            .backtrace
            .iter()
            .flat_map(|backtrace| backtrace.threads.iter().flatten());
        let site = frames
            .filter(|_| finding.observed == Observed::Crash && !finding.known)
            .find(|frame| frame.is_of_stack());
        let by_kind = Self::by_kind(finding);
        match site {
            Some(frame) => Self {
                crash_site: Some((frame.library.clone(), frame.offset)),
                query: None,
                rule: String::new(),
                needed: Vec::new(),
                ..by_kind
            },
            None => Self {
                query: by_kind.query.filter(|_| !finding.is_about_one_call()),
                ..by_kind
            },
        }
    }

    /// The cause as `diff --json` has it: one for each query and rule, whatever the backtrace.
    pub(crate) fn by_kind(finding: &Finding) -> Self {
        Self {
            blame: finding.blame,
            blamed: finding.blamed.clone(),
            blamed_path: finding.blamed_path.clone(),
            also_blamed: finding.also_blamed.clone(),
            severity: finding.severity,
            // One reason may stand in several entries.
            deviation: finding.deviation.clone().map(|known| KnownAs {
                source: String::new(),
                ..known
            }),
            query: Some(finding.query),
            crash_site: None,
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

    /// The culprit's name, with its path, where the stack has another driver of that name.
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
