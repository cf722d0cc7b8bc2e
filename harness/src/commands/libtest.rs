//! Shows a finished run, or the list of tests, as libtest does.

use crate::output::explanation;
use crate::results::{Finding, Results, Status};
use crate::{CargoTest, run::Run};
use libtest_mimic::{Completion, Trial};
use std::collections::HashMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use vkproc_suite::Test;

/// A test as libtest sees it. The snapshot has no `test`.
pub(super) struct Listed<'a> {
    pub test: Option<Test<'a>>,
    pub name: String,
    pub is_ignored: bool,
    pub is_filtered_out: bool,
}

impl Listed<'_> {
    /// For libtest-mimic's filters, which never run it.
    pub(super) fn placeholder(&self) -> Trial {
        self.trial(|| Ok(Completion::ignored()))
    }

    fn trial(
        &self,
        runner: impl FnOnce() -> Result<Completion, libtest_mimic::Failed> + Send + 'static,
    ) -> Trial {
        Trial::ignorable_test(&self.name, runner).with_ignored_flag(self.is_ignored)
    }
}

type Runner = Box<dyn FnOnce() -> Result<Completion, libtest_mimic::Failed> + Send>;

/// For `--list`, and for a run in which nothing is selected.
pub(super) fn show_without_run(libtest: &libtest_mimic::Arguments, listed: &[Listed]) {
    show(libtest, listed, |_| Box::new(|| Ok(Completion::ignored())));
}

/// Returns whether the snapshot differs.
pub(super) fn show_run(
    libtest: &libtest_mimic::Arguments,
    listed: &[Listed],
    run: &Run,
    cargo_test: Option<&CargoTest>,
) -> bool {
    let mut outcomes = outcomes(
        &run.results,
        if cargo_test.is_some() {
            "cargo run -q --"
        } else {
            "vkproc"
        },
    );
    let snapshot_failed = Arc::new(AtomicBool::new(false));
    show(libtest, listed, |test| {
        match (
            test.test,
            run.snapshot.clone().filter(|_| test.test.is_none()),
            cargo_test,
        ) {
            (None, Some(snapshot), Some(&CargoTest { check_snapshot, .. })) => {
                let failed = Arc::clone(&snapshot_failed);
                Box::new(move || {
                    // insta reports a difference by panicking.
                    failed.store(true, Relaxed);
                    let checked = check_snapshot(&snapshot.name, &snapshot.text);
                    failed.store(false, Relaxed);
                    Ok(checked.map_or_else(Completion::ignored_with, |()| Completion::Completed))
                })
            }
            _ => {
                let outcome = outcomes
                    .remove(test.name.as_str())
                    .unwrap_or(Ok(Completion::ignored()));
                Box::new(|| outcome.map_err(Into::into))
            }
        }
    });
    snapshot_failed.load(Relaxed)
}

fn outcomes<'a>(
    results: &'a Results,
    program: &str,
) -> HashMap<&'a str, Result<Completion, String>> {
    let by_test = results.findings_by_test();
    let outcomes = results.tests.iter().map(|test| {
        let findings = by_test
            .get(test.name.as_str())
            .map_or(&[][..], Vec::as_slice);
        let outcome = match test.status {
            Status::Pass | Status::Known => Ok(Completion::Completed),
            Status::Skip => Ok(Completion::Ignored {
                reason: test.reason.clone(),
            }),
            Status::Fail => Err(explanation::of_test(
                program,
                &results.stack,
                test,
                findings,
                Finding::is_new_error,
            )),
        };
        (test.name.as_str(), outcome)
    });
    outcomes.collect()
}

fn show(
    libtest: &libtest_mimic::Arguments,
    listed: &[Listed],
    mut runner: impl FnMut(&Listed) -> Runner,
) {
    let trials = listed.iter().map(|test| test.trial(runner(test))).collect();
    let skip = listed
        .iter()
        .filter(|test| test.is_filtered_out)
        .map(|test| test.name.clone())
        .collect();
    // The work is done by now, and one thread keeps the order.
    let libtest = libtest_mimic::Arguments {
        filter: None,
        skip,
        exact: true,
        test_threads: Some(1),
        ..libtest.clone()
    };
    // libtest-mimic panics when its reader closes the pipe, which is no error of ours.
    let default_hook = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !info.to_string().contains("BrokenPipe") {
            default_hook(info);
        }
    }));
    let _ = panic::catch_unwind(AssertUnwindSafe(|| libtest_mimic::run(&libtest, trials)));
}
