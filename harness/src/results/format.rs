//! The fields of a results file.

use super::trial::StoredTrial;
use crate::stack::Environment;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use vkproc_expectations::{Component, Deviation, StackIdentity, When};
use vkproc_registry::{Registry, Version};
use vkproc_suite::{Capabilities, Configuration, Expect, Observed, Query, Severity, Support};

pub(crate) const FORMAT: u64 = 1;
pub(crate) const SNAPSHOT_TEST: &str = "snapshot::answers";

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Results {
    pub format: u64,
    pub vkproc: String,
    /// When the run started, in the form of RFC 3339. Older results lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub made_at: Option<String>,
    pub verdict: Verdict,
    pub quick: bool,
    pub strict: bool,
    #[serde(default, skip_serializing_if = "UnderTest::is_whole_stack")]
    pub under_test: UnderTest,
    /// The kinds of component that got the whole plan by themselves.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tested_alone: Vec<Component>,
    /// The rules that were given to `--deny`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub denied: Vec<String>,
    /// The filters, if all of them were names of extensions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub only_extensions: Vec<String>,
    pub stack: Stack,
    pub counts: Counts,
    pub tests: Vec<TestResult>,
    /// The tests that were not selected, and whose trials were run for the selected commands.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub run_for_commands: Vec<String>,
    #[serde(deserialize_with = "read_findings")]
    pub findings: Vec<Finding>,
    pub untested: Vec<Untested>,
    /// What this platform cannot do at all, and what was therefore skipped.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub impossible: Vec<String>,
    /// Deaths or failures cost the run whole queries, or all devices. It is `None` until older results are upgraded.
    #[serde(default)]
    pub gave_up: Option<bool>,
    pub notes: Vec<String>,
    /// The requested versions that the letters of `Answers` stand for.
    pub versions: Vec<String>,
    pub commands: BTreeMap<String, BTreeMap<Query, Answers>>,
    #[serde(default)]
    pub no_calls: bool,
    /// Whether each command was called. Older results leave it empty.
    #[serde(default)]
    pub calls: BTreeMap<String, Called>,
    /// What is wrong with the machine, and does not fail the run.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// How many new errors may show in simpler or in more configurations than they name.
    #[serde(default)]
    pub unshrunk: usize,
    /// The built-in expectations that were tried and did not happen. Our nightly matrix prints them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unused_expectations: Vec<String>,
    /// The user's entries that no longer happen, each with only the commands for which that holds.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stale_expectations: Vec<Deviation>,
    /// Why the run could not be made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Called {
    pub called: bool,
    /// Why the command was not called.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Pass,
    Fail,
    /// Nothing failed, but too little was judged, or the run could not be made.
    #[default]
    Inconclusive,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Stack {
    pub platform: String,
    /// The architecture, as Rust names it. Older results lack it.
    #[serde(default)]
    pub architecture: Option<String>,
    /// The loader's library. `None` if a driver was asked directly.
    pub loader: Option<String>,
    pub drivers: Vec<String>,
    /// The reference drivers that the user chose.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reference: Vec<vkproc_suite::Description>,
    /// The manifests of drivers that work, and find none of their hardware.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub idle_drivers: Vec<String>,
    pub layers: Vec<(String, Version)>,
    /// For each layer, the other names that its manifest gives to the functions of the interface.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub layer_functions: BTreeMap<String, BTreeMap<String, String>>,
    pub capabilities: Capabilities,
    pub tested_devices: Vec<usize>,
    /// The extensions that are advertised but not in the registry, and so never enabled.
    pub unknown_extensions: Vec<String>,
    pub registry: Version,
    pub registry_file: Option<String>,
    pub spec: Version,
    /// The options that select this stack.
    pub arguments: Vec<String>,
    /// The variables and files that select this stack for any other program. Older results lack them.
    #[serde(default)]
    pub environment: Option<Environment>,
    /// Freed memory was overwritten wherever a component ran by itself.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub poisons_freed_memory: bool,
    /// The file that these results go to, from which a reproducer can be written with no further run.
    #[serde(skip)]
    pub saved_as: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Counts {
    /// The look-ups that were judged, which leaves out the *either* cases.
    pub lookups: u64,
    pub either_lookups: u64,
    /// By the test of each row of the tables, the judged look-ups that count for a selected test.
    #[serde(default)]
    pub lookups_by_row: BTreeMap<String, u64>,
    pub configurations: usize,
    pub instances: usize,
    pub devices: usize,
    /// Commands for which one query gave both a pointer and null.
    pub commands_present_and_absent: usize,
    pub commands_called: usize,
    /// Commands in whose calls anything went wrong, also outside the selected tests.
    #[serde(default)]
    pub commands_failed: usize,
    /// Commands for which a pointer was required in some configuration.
    #[serde(default)]
    pub commands_required: usize,
    pub device_pointers: usize,
    pub device_pointers_straight_to_driver: usize,
    /// How many commands arrived at the reference driver, and how many were left out because a layer intercepts them.
    #[serde(default)]
    pub commands_routed: usize,
    #[serde(default)]
    pub commands_intercepted: usize,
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
    /// Why the test was skipped, why its pass was unexpected, what an undefined row did, or how the snapshot compares.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The test was skipped because trials that it needs could not be finished.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unfinished: bool,
    /// The expectations file whose entry for this test no longer happens.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stale_in: Option<String>,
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
    /// The fault was tried again, and did not show.
    #[serde(default)]
    pub flaky: bool,
    /// The finding's culprit is not under test, so it fails nothing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub of_other_component: bool,
    pub blame: Component,
    /// The name of the driver or the layer that is the culprit.
    pub blamed: Option<String>,
    /// The culprit's library.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blamed_path: Option<String>,
    /// Further layers that the fault needs beside `blamed`. Only results up to 0.3 have any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub also_blamed: Vec<String>,
    /// For an unknown culprit, the components that are not cleared. Older results lack the list, and clear none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub suspects: Vec<Chosen>,
    pub evidence: String,
    /// The fault shows only when its culprit runs by itself.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub only_alone: bool,
    /// The library in which the process crashed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crashed_in: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backtrace: Option<vkproc_suite::Backtrace>,
    #[serde(skip)]
    pub relations: Relations,
    pub row: Option<String>,
    pub why: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remedy: Option<String>,
    pub providers: Vec<String>,
    /// The changes of the registry that concern the command, each with whether the stack is older or newer.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub history: Vec<String>,
    pub detail: Option<String>,
    /// The parameters of the call that were null handles.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub null_handles: Vec<String>,
    /// The command in which a layer passed a bad handle down.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub passed_down_in: Option<String>,
    /// The later command that hangs, or cannot be called, because of the finding's command.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blocks: Option<String>,
    /// The command of set-up whose death was traced to this look-up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_seen_in: Option<String>,
    /// The error that a command returned.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub result: Option<String>,
    /// The simplest configuration that shows the fault.
    pub configuration: Configuration,
    /// The fault shows only with the loader in the global scope.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub linked: bool,
    /// The checks that are made in `configuration`, and the stack on which they run. `None` for a rule that this vkproc
    /// lacks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trial: Option<StoredTrial>,
    pub occurrences: usize,
    /// What all configurations that show the fault have in common.
    pub when: When,
    pub deviation: Option<KnownAs>,
    pub tests: Vec<String>,
}

/// How a finding stands to the others of its run. It is worked out again whenever results are read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Relations {
    /// The device's pointer of the command is missing, or its call goes wrong.
    pub device_pointer_fails: bool,
    /// The finding's number among those with the same command, query and rule, counted from 1. `None` if it is the only
    /// one.
    pub number: Option<usize>,
}

pub(crate) fn with_relations(mut findings: Vec<Finding>) -> Vec<Finding> {
    let mut by_command = BTreeMap::<_, Vec<_>>::new();
    for finding in &mut findings {
        by_command
            .entry(finding.command.clone())
            .or_default()
            .push(finding);
    }
    for mut all in by_command.into_values() {
        let device_pointer_fails = all
            .iter()
            .any(|finding| finding.query == Query::Device && finding.observed != Observed::Pointer);
        let kinds = Vec::from_iter(
            all.iter()
                .map(|finding| (finding.query, finding.rule.clone())),
        );
        for (index, finding) in all.iter_mut().enumerate() {
            let count = |among: &[_]| among.iter().filter(|&kind| *kind == kinds[index]).count();
            let number = (count(&kinds) > 1).then(|| count(&kinds[..=index]));
            finding.relations = Relations {
                device_pointer_fails,
                number,
            };
        }
    }
    findings
}

fn read_findings<'a, D: serde::Deserializer<'a>>(source: D) -> Result<Vec<Finding>, D::Error> {
    Vec::deserialize(source).map(with_relations)
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct KnownAs {
    pub reason: String,
    pub link: Option<String>,
    pub source: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Untested {
    pub reason: String,
    pub configurations: Vec<Configuration>,
    /// The name that was left out after it kept killing workers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The GPU was full, lost or forbidden.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub for_lack_of_resources: bool,
    /// A driver or a layer of ours did not load.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub for_lack_of_own_part: bool,
}

/// One letter for each requested version: `p` pointer, `n` null, `b` both, `-` not asked.
#[derive(Serialize, Deserialize)]
pub(crate) struct Answers {
    pub all: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub either: Option<String>,
    /// The letters, by the name of the rule that the look-ups fell under.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub by_rule: BTreeMap<String, String>,
    /// The file that holds the required pointer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub owner: Option<String>,
}

impl KnownAs {
    /// The source of a built-in entry starts so.
    pub(crate) const BUILT_IN: &str = "built-in ";
}

impl Status {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Known => "known",
            Self::Skip => "skip",
        }
    }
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

impl Stack {
    pub(crate) fn support<'a>(&'a self, registry: &'a Registry) -> Support<'a> {
        Support {
            registry,
            capabilities: &self.capabilities,
            spec: self.spec,
            direct: self.loader.is_none(),
        }
    }

    pub(crate) fn identity(&self) -> StackIdentity<'_> {
        StackIdentity {
            platform: &self.platform,
            architecture: self.architecture.as_deref(),
            has_loader: self.loader.is_some(),
            capabilities: &self.capabilities,
            layers: &self.layers,
        }
    }

    pub(crate) fn tests_no_real_driver(&self) -> bool {
        let is_reference = |&index: &usize| {
            self.capabilities
                .devices
                .get(index)
                .is_some_and(|device| device.name == vkproc_suite::REFERENCE_NAME)
        };
        !self.reference.is_empty() && self.tested_devices.iter().all(is_reference)
    }

    pub(crate) fn tests_only_cpus(&self) -> bool {
        let is_cpu = |&index: &usize| {
            self.capabilities
                .devices
                .get(index)
                .is_some_and(|device| device.is_cpu == Some(true))
        };
        !self.tested_devices.is_empty() && self.tested_devices.iter().all(is_cpu)
    }
}

impl Results {
    pub(crate) fn of_error(error: String) -> Self {
        Self {
            format: FORMAT,
            vkproc: env!("CARGO_PKG_VERSION").into(),
            stack: Stack {
                platform: std::env::consts::OS.into(),
                ..Stack::default()
            },
            untested: vec![Untested {
                reason: format!("anything, since the run could not be made: {error}"),
                ..Untested::default()
            }],
            error: Some(error),
            ..Self::default()
        }
    }

    /// Why the run judged too little, if it did.
    pub(crate) fn doubt(&self) -> Option<String> {
        let untested = || {
            self.untested
                .first()
                .map(|untested| untested.reason.clone())
        };
        (self.verdict == Verdict::Inconclusive).then(|| {
            self.error
                .clone()
                .or_else(untested)
                .unwrap_or("every selected test was skipped".into())
        })
    }

    pub(crate) fn snapshot_test(&self) -> Option<&TestResult> {
        self.tests.iter().find(|test| test.name == SNAPSHOT_TEST)
    }

    pub(crate) fn add_test(&mut self, test: TestResult) {
        if test.status == Status::Fail {
            self.verdict = Verdict::Fail;
        }
        self.tests.push(test);
    }

    /// Notes an error after the tests have run. The findings stay.
    pub(crate) fn note_error(&mut self, error: &anyhow::Error) {
        self.verdict = Verdict::Inconclusive;
        self.error
            .get_or_insert(crate::text::printable(&format!("{error:#}")));
    }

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

    #[cfg(test)]
    pub(crate) fn count(&self, status: Status) -> usize {
        self.tests
            .iter()
            .filter(|test| test.status == status)
            .count()
    }
}

/// The components that `--under-test` names. With none, the whole stack is under test.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct UnderTest(pub Vec<Chosen>);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Chosen {
    pub component: Component,
    /// The component's name. `None` stands for every component of the kind.
    pub name: Option<String>,
    /// A driver's library, where the user named that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
}
