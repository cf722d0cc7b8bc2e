//! Runs the selected tests, writes the reports, and shows the results. All three give one verdict.

use super::common::Exit;
use crate::console::{self, Stream};
use crate::discovery::NoVulkan;
use crate::output::{layout::Layout, reports, stack, terminal};
use crate::results::{Finding, Results, Status, Verdict};
use crate::run::{self, Request, Run, default_tests, require_conclusion};
use crate::runners::{PassedTests, Shared, libtest::Libtest};
use crate::settings::{Reports, Settings};
use crate::snapshot::SnapshotTest;
use anyhow::{Result, anyhow, bail};
use libtest_mimic::FormatSetting;
use std::collections::HashSet;
use std::time::SystemTime;
use vkproc_registry::Registry;
use vkproc_suite::{Rule, Selection};

pub(super) struct TestRun<'a> {
    pub tests: &'a Libtest<'a>,
    /// The snapshot test, if it is selected.
    pub snapshot_test: Option<SnapshotTest<'a>>,
    pub settings: &'a Settings,
    pub registry: &'a Registry,
    pub reports: &'a Reports,
    pub started: SystemTime,
}

impl TestRun<'_> {
    pub(super) fn run_and_show(&self) -> Result<Exit> {
        let tests = self.tests;
        let shared = tests
            .cargo_test
            .filter(|_| tests.chosen().all(|test| !test.is_ignored))
            .and_then(|cargo_test| Shared::of_nextest(&cargo_test.scratch, self.settings));
        let made = match &shared {
            Some(shared) => shared.get_or_make(|| {
                let mut run = self.run(true)?;
                self.write_reports(&mut run.results);
                let scratch = tests.cargo_test.map(|test| test.scratch.as_path());
                if let Some(passed) = scratch.and_then(PassedTests::of_this_process) {
                    passed.record(&run.results)?;
                }
                Ok(run)
            }),
            None => self.run(self.snapshot_test.is_some()),
        };
        let Run {
            mut results,
            snapshot,
        } = match made {
            Err(error) if error.is::<NoVulkan>() && self.may_lack_vulkan() => {
                return self.ignore_all();
            }
            made => made?,
        };
        results.stack.saved_as = self.saved_as();
        if shared.is_none() && self.snapshot_test.is_some() {
            self.keep_only_chosen(&mut results);
        }
        // A run that judged too little has only some of the answers.
        let has_all_answers = results.verdict != Verdict::Inconclusive;
        if let Some((test, answers)) = self
            .snapshot_test
            .as_ref()
            .zip(snapshot)
            .filter(|_| has_all_answers)
        {
            match test.run(&answers) {
                Ok(result) => results.add_test(result),
                Err(error) => results.note_error(&error),
            }
            self.require_something_judged(&mut results);
        }
        // The snapshot is compared only if its test is selected, so its own process adds it to shared reports.
        if shared.is_none() || self.snapshot_test.is_some() {
            self.write_reports(&mut results);
        }
        if let Err(error) = self.show(&results, shared.is_none()) {
            results.note_error(&error);
            let files = self.reports.only(reports::is_file);
            reports::write(&files, &mut results, self.registry, self.started);
        }
        if let Some(error) = &results.error {
            bail!("{error}");
        }
        require_conclusion(&results)?;
        let mut failed = results
            .tests
            .iter()
            .filter(|test| test.status == Status::Fail);
        Ok(Exit::failed_if(match shared {
            Some(_) => failed.any(|test| tests.chosen().any(|listed| listed.name == test.name)),
            None => results.verdict == Verdict::Fail,
        }))
    }

    fn stream(&self) -> Stream {
        match self.tests.arguments.format {
            Some(FormatSetting::Json) => Stream::Aside,
            _ => self.tests.stream,
        }
    }

    /// Runs the selected tests, or all tests if a snapshot or a shared run needs them.
    fn run(&self, is_whole: bool) -> Result<Run> {
        let tests = self.tests;
        let chosen = tests.chosen().filter_map(|listed| listed.test);
        let others = default_tests(self.registry).filter(|_| is_whole);
        let skipped = tests
            .listed
            .iter()
            .filter(|listed| tests.filters.skips(&listed.name));
        let skipped = HashSet::from_iter(skipped.filter_map(|listed| listed.test));
        // The tests of single components add nothing to a snapshot, and a machine may be unable to run them.
        let others = others
            .map(|(test, _)| test)
            .filter(|test| test.subject().is_none() || !skipped.contains(test));
        let request = Request {
            settings: self.settings,
            registry: self.registry,
            selection: Selection(chosen.chain(others).collect()),
            skipped: Selection(skipped),
            only_extensions: tests.filters.only_extensions(),
            show_output: tests.arguments.nocapture,
            wants_snapshot: is_whole,
        };
        let earlier = reports::earlier(self.reports);
        reports::write_failure(&earlier, "it was stopped before it ended", self.started);
        let layout = Layout::of_summary(self.stream().width());
        let mut run = run::run(&request, |surveyed| {
            self.stream().print(&stack::header(surveyed, layout))
        })
        .inspect_err(|error| {
            reports::write_failure(self.reports, &format!("{error:#}"), self.started)
        })?;
        run.results.stack.saved_as = self.saved_as();
        Ok(run)
    }

    /// Takes out the tests that were only run for the snapshot's sake, with their findings.
    fn keep_only_chosen(&self, results: &mut Results) {
        let chosen = HashSet::<_>::from_iter(self.tests.chosen().map(|listed| &listed.name));
        let count = results.tests.len();
        results.tests.retain(|test| chosen.contains(&test.name));
        if results.tests.len() == count {
            return;
        }
        // Set-up that fails costs every test but the snapshot's, which then shows a difference.
        let costs_chosen = |finding: &Finding| {
            chosen.len() > 1 && finding.broken_rule().is_some_and(Rule::is_about_set_up)
        };
        results.findings.retain(|finding| {
            finding.tests.iter().any(|test| chosen.contains(test)) || costs_chosen(finding)
        });
        let has_failed = results.tests.iter().any(|test| test.status == Status::Fail)
            || results.findings.iter().any(Finding::is_new_error);
        if results.verdict == Verdict::Fail && !has_failed {
            results.verdict = Verdict::Pass;
        }
    }

    /// Fails if the run judged nothing. Under cargo a skipped snapshot alone is no error, since the filter `snapshot`
    /// may be meant for other tests.
    fn require_something_judged(&self, results: &mut Results) {
        let mut tests = results.tests.iter();
        if self.tests.cargo_test.is_none() && tests.all(|test| test.status == Status::Skip) {
            results.note_error(&anyhow!(
                "nothing was judged: this stack has no snapshot, and no other selected test applies to it; record one with INSTA_UPDATE=always"
            ));
        }
    }

    fn saved_as(&self) -> Option<String> {
        let path = self
            .reports
            .json
            .as_deref()
            .filter(|path| reports::is_file(path))?;
        Some(std::path::absolute(path).ok()?.to_str()?.to_owned())
    }

    fn write_reports(&self, results: &mut Results) {
        reports::write(self.reports, results, self.registry, self.started);
    }

    fn show(&self, results: &Results, with_summary: bool) -> Result<()> {
        let (tests, stream) = (self.tests, self.stream());
        tests.show_run(results, self.started.elapsed().unwrap_or_default())?;
        if with_summary {
            let summary = terminal::Summary {
                results,
                program: tests.program(),
                layout: Layout::of_summary(stream.width()),
                is_quiet: tests.arguments.quiet,
            };
            stream.print_styled(&summary.text());
            stream.print(&terminal::next_step(tests.program(), results).unwrap_or_default());
        }
        console::check()
    }

    fn may_lack_vulkan(&self) -> bool {
        let settings = self.settings;
        let asks_for_stack =
            settings.names_a_stack() || settings.require_gpu || !settings.under_test.is_empty();
        !asks_for_stack
            && self
                .tests
                .cargo_test
                .is_some_and(|test| test.is_ignored_without_vulkan)
    }

    fn ignore_all(&self) -> Result<Exit> {
        self.tests.show_without_run()?;
        self.stream().print(
            "The conformance tests are ignored, as this machine has no Vulkan device; ci/suite runs them on a software driver.\n",
        );
        Ok(Exit::NothingNew)
    }
}
