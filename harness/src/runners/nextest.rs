//! nextest starts a process for each test. Once one has made the run, a test that passed needs no registry and no results.

use super::shared::{NEXTEST_FOLDER, key};
use crate::results::{Results, Status, Verdict};
use crate::{files, text};
use anyhow::Result;
use libtest_mimic::{Arguments, Completion, Trial};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// A file with a line for each test that does not fail: its name, a tab, and why it was skipped, if it was.
pub(crate) struct PassedTests {
    path: PathBuf,
    /// The test that this process was started for.
    test: String,
}

impl PassedTests {
    /// The list of this nextest run. `None` unless nextest started this process for one test, with no option that could
    /// change the run.
    pub(crate) fn of_this_process(scratch: &Path) -> Option<Self> {
        let run = env::var_os("NEXTEST_RUN_ID")?;
        let arguments = env::args_os().skip(1);
        let mut others = arguments.filter(|word| word != "--exact" && word != "--nocapture");
        let test = others.next().filter(|_| others.next().is_none())?;
        Some(Self {
            path: scratch
                .join(NEXTEST_FOLDER)
                .join(format!("{}.passed", key(run))),
            test: test.into_string().ok()?,
        })
    }

    pub(crate) fn record(&self, results: &Results) -> Result<()> {
        let tests = results
            .tests
            .iter()
            .filter(|_| results.verdict != Verdict::Inconclusive);
        let lines = tests.filter_map(|test| {
            let why_skipped = match test.status {
                Status::Fail => return None,
                Status::Pass | Status::Known => String::new(),
                Status::Skip => text::one_line(test.reason.as_deref().unwrap_or("skipped")),
            };
            Some(format!("{}\t{why_skipped}\n", test.name))
        });
        files::write(&self.path, &lines.collect::<String>())
    }

    /// Shows this process's test as libtest does, if it is listed. Returns whether it is.
    pub(crate) fn show_if_listed(self) -> bool {
        let lines = fs::read_to_string(&self.path).unwrap_or_default();
        let start = format!("{}\t", self.test);
        let Some(why_skipped) = lines.lines().find_map(|line| line.strip_prefix(&start)) else {
            return false;
        };
        let completion = match why_skipped {
            "" => Completion::Completed,
            why => Completion::ignored_with(why),
        };
        let arguments = Arguments {
            test_threads: Some(1),
            ..Arguments::default()
        };
        let trial = Trial::ignorable_test(self.test, || Ok(completion));
        !libtest_mimic::run(&arguments, vec![trial]).has_failed()
    }
}
