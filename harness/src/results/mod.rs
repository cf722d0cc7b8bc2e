//! The results of a run. These types are the `--json` format: fields may be added, never changed.

mod cause;
mod file;

pub(crate) use cause::Cause;
pub(crate) use file::FORMAT;

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use vkproc_expectations::{Component, When};
use vkproc_registry::Version;
use vkproc_suite::{Capabilities, Configuration, Expect, Observed, Query, Severity};

#[derive(Serialize, Deserialize)]
pub(crate) struct Results {
    pub format: u64,
    pub vkproc: String,
    pub verdict: Verdict,
    pub quick: bool,
    pub strict: bool,
    pub stack: Stack,
    pub counts: Counts,
    pub tests: Vec<TestResult>,
    pub findings: Vec<Finding>,
    pub untested: Vec<Untested>,
    pub notes: Vec<String>,
    /// The requested versions that the letters of `Answers` stand for.
    pub versions: Vec<String>,
    pub commands: BTreeMap<String, BTreeMap<Query, Answers>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Pass,
    Fail,
    /// Nothing failed, but nothing was judged either, or no device could be created.
    Inconclusive,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Stack {
    pub platform: String,
    /// `None` when a driver was asked directly.
    pub loader: Option<String>,
    pub drivers: Vec<String>,
    pub layers: Vec<(String, Version)>,
    pub capabilities: Capabilities,
    pub tested_devices: Vec<usize>,
    /// Advertised, but not in the registry, and so never enabled.
    pub unknown_extensions: Vec<String>,
    pub registry: Version,
    pub registry_file: Option<String>,
    pub spec: Version,
    /// The options that select this stack.
    pub arguments: Vec<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Counts {
    /// Those that were judged, which leaves out the *either* cases.
    pub lookups: u64,
    pub either_lookups: u64,
    pub configurations: usize,
    pub instances: usize,
    pub devices: usize,
    /// Commands for which one query gave both a pointer and null.
    pub commands_present_and_absent: usize,
    pub commands_called: usize,
    pub device_pointers: usize,
    pub device_pointers_straight_to_driver: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    Pass,
    Fail,
    Known,
    Skip,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct TestResult {
    pub name: String,
    pub status: Status,
    /// Why it was skipped, an unexpected pass, or what an undefined row did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Finding {
    pub command: String,
    pub query: Query,
    pub rule: String,
    pub expected: Expect,
    pub observed: Observed,
    pub severity: Severity,
    pub known: bool,
    pub blame: Component,
    /// The driver or the layer.
    pub blamed: Option<String>,
    pub evidence: String,
    pub row: Option<String>,
    pub why: String,
    pub providers: Vec<String>,
    pub detail: Option<String>,
    /// The simplest that shows it.
    pub configuration: Configuration,
    pub occurrences: usize,
    /// What all the configurations that show it have in common.
    pub when: When,
    pub deviation: Option<KnownAs>,
    pub tests: Vec<String>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct KnownAs {
    pub reason: String,
    pub link: Option<String>,
    pub source: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Untested {
    pub reason: String,
    pub configurations: Vec<Configuration>,
}

/// One letter for each requested version: `p` pointer, `n` null, `b` both, `-` not asked.
#[derive(Serialize, Deserialize)]
pub(crate) struct Answers {
    pub all: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub either: Option<String>,
    /// The file that holds the required pointer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub owner: Option<String>,
}

impl Answers {
    pub(crate) fn word(letter: char) -> &'static str {
        match letter {
            'p' => "pointer",
            'n' => "null",
            'b' => "both",
            _ => "-",
        }
    }
}

impl Finding {
    /// Whether it fails the run.
    pub(crate) fn is_new_error(&self) -> bool {
        !self.known && self.severity == Severity::Error
    }
}

impl Results {
    pub(crate) fn findings_by_test(&self) -> BTreeMap<&str, Vec<&Finding>> {
        let mut by_test = BTreeMap::<_, Vec<_>>::new();
        for finding in &self.findings {
            finding
                .tests
                .iter()
                .for_each(|test| by_test.entry(test.as_str()).or_default().push(finding));
        }
        by_test
    }

    pub(crate) fn count(&self, status: Status) -> usize {
        self.tests
            .iter()
            .filter(|test| test.status == status)
            .count()
    }
}
