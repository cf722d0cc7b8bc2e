//! Selects tests, and shows a finished run, as libtest does.

use super::{CargoTest, Filters};
use crate::console::Stream;
use crate::files;
use crate::output::{explanation, layout::Layout};
use crate::results::{Finding, Results, SNAPSHOT_TEST, Status};

use anyhow::{Context, Result};
use libtest_mimic::{Arguments, ColorSetting, Completion, Failed, FormatSetting, Trial};
use std::collections::{HashMap, HashSet};
use std::panic::{self, AssertUnwindSafe};

use std::time::Duration;
use vkproc_registry::Registry;
use vkproc_suite::Test;

/// A test as libtest sees it. The snapshot has no `test`.
pub(crate) struct Listed<'a> {
    pub test: Option<Test<'a>>,
    pub name: String,
    pub is_ignored: bool,
    pub is_filtered_out: bool,
    /// The test is not ignored, or an option such as `--ignored` lets it run.
    pub is_runnable: bool,
}

pub(crate) struct Libtest<'a> {
    pub arguments: &'a Arguments,
    pub listed: Vec<Listed<'a>>,
    pub cargo_test: Option<&'a CargoTest>,
    pub stream: Stream,
    pub filters: Filters<'a>,
}

type Runner = Box<dyn FnOnce() -> Result<Completion, Failed> + Send>;

impl<'a> Libtest<'a> {
    /// Applies the filters here, since libtest takes several and libtest-mimic only one.
    pub(crate) fn new(
        arguments: &'a Arguments,
        more_filters: &[String],
        registry: &'a Registry,
        cargo_test: Option<&'a CargoTest>,
        has_snapshot: bool,
        stream: Stream,
    ) -> Self {
        let filters = Filters {
            words: Vec::from_iter(arguments.filter.iter().chain(more_filters).cloned()),
            skipped: &arguments.skip,
            is_exact: arguments.exact,
            registry,
        };
        let without_filters = Arguments {
            filter: None,
            skip: Vec::new(),
            ..arguments.clone()
        };
        let tests = Test::all(registry)
            .into_iter()
            .map(|(test, name)| (Some(test), name));
        let listed = tests
            .chain(has_snapshot.then(|| (None, SNAPSHOT_TEST.into())))
            .map(|(test, name)| {
                let is_ignored = test.is_some_and(|test| test.undefined_row().is_some());
                let trial = Trial::test(&name, || Ok(())).with_ignored_flag(is_ignored);
                let is_of_other_kind = without_filters.is_filtered_out(&trial);
                let is_filtered_out = is_of_other_kind || !filters.selects(&name);
                Listed {
                    test,
                    name,
                    is_ignored,
                    is_filtered_out,
                    is_runnable: !is_of_other_kind && !arguments.is_ignored(&trial),
                }
            });
        Self {
            arguments,
            listed: listed.collect(),
            cargo_test,
            stream,
            filters,
        }
    }

    pub(crate) fn chosen(&self) -> impl Iterator<Item = &Listed<'a>> + Clone {
        self.listed
            .iter()
            .filter(|test| test.is_runnable && !test.is_filtered_out)
    }

    /// How the user starts vkproc.
    pub(crate) fn program(&self) -> &str {
        self.cargo_test.map_or("vkproc", |test| &test.program)
    }

    /// Prints what libtest would for `--list`, or for a run in which nothing is selected.
    pub(crate) fn show_without_run(&self) -> Result<()> {
        let shown = self
            .listed
            .iter()
            .filter(|test| !test.is_filtered_out && (test.is_ignored || !self.arguments.ignored));
        self.emit(&match self.arguments.list {
            true => shown.map(|test| format!("{}: test\n", test.name)).collect(),
            false => self.transcript(|_| false, |_| Box::new(|| Ok(Completion::ignored())))?,
        })
    }

    pub(crate) fn show_run(&self, results: &Results, duration: Duration) -> Result<()> {
        let layout = Layout(
            self.stream
                .width()
                .filter(|_| self.arguments.logfile.is_none()),
        );
        let mut outcomes = outcomes(results, self.program(), layout);
        let failures = outcomes.iter().filter(|(_, outcome)| outcome.is_err());
        let failed: HashSet<_> = failures.map(|(name, _)| *name).collect();
        let may_fail = |test: &Listed| failed.contains(test.name.as_str());
        let mut transcript = self.transcript(may_fail, |test| {
            let outcome = outcomes
                .remove(test.name.as_str())
                .unwrap_or(Ok(Completion::ignored()));
            Box::new(|| outcome.map_err(Into::into))
        })?;
        // libtest-mimic times only its own showing.
        for (before, after) in [("finished in ", "s"), ("\"exec_time\": ", " }")] {
            if let Some(start) = transcript
                .trim_end()
                .rfind(before)
                .filter(|&start| !transcript[start..].trim_end().contains('\n'))
            {
                let end = start
                    + before.len()
                    + transcript[start + before.len()..].find(after).unwrap_or(0);
                transcript.replace_range(
                    start + before.len()..end,
                    &format!("{:.2}", duration.as_secs_f64()),
                );
            }
        }
        // The summary then explains each cause once.
        if self.arguments.quiet
            && let Some((start, end)) = transcript
                .find("\nfailures:\n")
                .zip(transcript.rfind("\ntest result: "))
        {
            transcript.replace_range(start..end, "");
        }
        self.emit(&fitted(&transcript, layout))
    }

    fn emit(&self, transcript: &str) -> Result<()> {
        match &self.arguments.logfile {
            Some(path) => files::write(
                path.as_ref(),
                &anstream::adapter::strip_str(transcript).to_string(),
            ),
            None => {
                self.stream.print_styled(transcript);
                Ok(())
            }
        }
    }

    /// What libtest-mimic prints. It goes through a file, since it would panic on a stream that fails.
    fn transcript(
        &self,
        may_fail: impl Fn(&Listed) -> bool,
        mut runner: impl FnMut(&Listed) -> Runner,
    ) -> Result<String> {
        let file =
            tempfile::NamedTempFile::with_prefix("vkproc-").context(files::TEMPORARY_REMEDY)?;
        let shown = self.listed.iter().filter(|test| !test.is_filtered_out);
        let width = shown.map(|test| test.name.len()).max().unwrap_or(0);
        let is_pretty = !self.arguments.quiet
            && self.arguments.format.unwrap_or_default() == FormatSetting::Pretty;
        let trial = |test: &Listed| {
            // libtest-mimic would pad with one system call for each space. It prints a failure's name twice more.
            let name = match is_pretty && !test.is_filtered_out && !may_fail(test) {
                true => format!("{:width$}", test.name),
                false => test.name.clone(),
            };
            Trial::ignorable_test(name, runner(test)).with_ignored_flag(test.is_ignored)
        };
        let trials = self.listed.iter().map(trial).collect();
        let arguments = Arguments {
            filter: None,
            skip: self
                .listed
                .iter()
                .filter(|test| test.is_filtered_out)
                .map(|test| test.name.clone())
                .collect(),
            exact: true,
            // The work is done by now, and one thread keeps the order.
            test_threads: Some(1),
            logfile: Some(
                file.path()
                    .to_str()
                    .context(files::TEMPORARY_REMEDY)?
                    .into(),
            ),
            color: Some(if self.stream.has_colour() {
                ColorSetting::Always
            } else {
                ColorSetting::Never
            }),
            ..self.arguments.clone()
        };
        let default_hook = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !info
                .location()
                .is_some_and(|location| location.file().contains("libtest-mimic"))
            {
                default_hook(info);
            }
        }));
        let _ = panic::catch_unwind(AssertUnwindSafe(|| libtest_mimic::run(&arguments, trials)))
            .ok()
            .context(files::TEMPORARY_REMEDY)?;
        std::fs::read_to_string(file.path()).context(files::TEMPORARY_REMEDY)
    }
}

fn outcomes<'a>(
    results: &'a Results,
    program: &str,
    layout: Layout,
) -> HashMap<&'a str, Result<Completion, String>> {
    let by_test = results.findings_by_test();
    let outcomes = results.tests.iter().map(|test| {
        let findings = by_test
            .get(test.name.as_str())
            .map_or(&[][..], Vec::as_slice);
        let outcome = match test.status {
            Status::Pass | Status::Known => Ok(Completion::Completed),
            Status::Skip => Ok(Completion::Ignored {
                reason: test.reason.as_deref().map(crate::text::one_line),
            }),
            Status::Fail => Err(explanation::of_test(
                program,
                &results.stack,
                test,
                findings,
                Finding::is_new_error,
                layout,
            )),
        };
        (test.name.as_str(), outcome)
    });
    outcomes.collect()
}

/// The transcript in the terminal's width. libtest-mimic pads every name to the longest, and puts all its dots on one
/// line.
fn fitted(transcript: &str, layout: Layout) -> String {
    let width = Layout::of_summary(layout.0).0.unwrap_or(usize::MAX);
    let fit = |line: &str| {
        let plain = anstream::adapter::strip_str(line).to_string();
        match line.split_once(" ... ") {
            Some((name, outcome)) if line.starts_with("test ") && layout.0.is_some() => {
                format!("{} ... {outcome}\n", name.trim_end())
            }
            _ if plain.len() > width && plain.chars().all(|c| ".Fi".contains(c)) => {
                let marks: Vec<_> = line.split_inclusive(['.', 'F', 'i']).collect();
                marks.chunks(width).map(|row| row.concat() + "\n").collect()
            }
            // In a log, programs read this line.
            _ if plain.starts_with("test result: ")
                && layout.0.is_some_and(|width| plain.len() > width) =>
            {
                line.replacen(" measured; ", " measured;\n  ", 1) + "\n"
            }
            _ => format!("{line}\n"),
        }
    };
    transcript.lines().map(fit).collect()
}
