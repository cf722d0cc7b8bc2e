//! The default command: selects tests, runs them, and writes the reports.

use super::common::{Exit, check_outputs};
use super::options::{ReportOptions, RunOptions};
use super::unmatched::require_each_selects;
use crate::console::Stream;
use crate::files;
use crate::output::{layout::Layout, reports, stack, terminal};
use crate::results::{Status, Verdict};
use crate::run::{self, Request, default_tests, require_conclusion};
use crate::runners::libtest::Libtest;
use crate::runners::{CargoTest, Shared, SnapshotOutcome, SnapshotTest};
use crate::settings::{Reports, Settings};
use anyhow::{Result, ensure};
use libtest_mimic::{ColorSetting, FormatSetting};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use vkproc_registry::Registry;
use vkproc_suite::Selection;

const SNAPSHOT_DIFFERS: &str = "FAIL: the answers differ from the snapshot, as is shown above\n";

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Arguments {
    #[command(flatten)]
    libtest: libtest_mimic::Arguments,
    #[arg(value_name = "FILTER")]
    more_filters: Vec<String>,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    reports: ReportOptions,
    /// Compare the answers with the stack's snapshot in this folder; INSTA_UPDATE=always records it
    #[arg(long, env = "VKPROC_SNAPSHOTS", value_name = "DIR")]
    snapshots: Option<PathBuf>,
}

pub(super) fn main(
    arguments: Arguments,
    cargo_test: Option<CargoTest>,
    subcommands: &[String],
) -> Result<Exit> {
    let (started, libtest) = (SystemTime::now(), &arguments.libtest);
    let (settings, mut reports) = (
        Settings::from(arguments.run),
        Reports::from(arguments.reports),
    );
    match libtest.color {
        Some(ColorSetting::Always) => anstream::ColorChoice::Always.write_global(),
        Some(ColorSetting::Never) => anstream::ColorChoice::Never.write_global(),
        _ => {}
    }
    if libtest.list {
        reports = Reports::default();
    }
    let outputs = || {
        reports
            .paths()
            .chain(libtest.logfile.as_deref().map(Path::new))
    };
    let inputs = crate::stack::inputs(&settings);
    // An earlier run's report is no input, however wrong the rest is.
    let give_up = |reports: &Reports, error: anyhow::Error| {
        reports::write_failure(reports, &format!("{error:#}"), started);
        error
    };
    let unharmed = |path: &Option<PathBuf>| {
        path.clone()
            .filter(|path| !inputs.iter().any(|input| files::is_same_file(input, path)))
    };
    let Reports { json, junit, html } = &reports::earlier(&reports);
    let earlier = Reports {
        json: unharmed(json),
        junit: unharmed(junit),
        html: unharmed(html),
    };
    let registry = settings
        .load_registry()
        .map_err(|error| give_up(&earlier, error))?;
    let stream = if reports.paths().any(files::is_stdout) {
        Stream::Aside
    } else {
        Stream::Out
    };
    let snapshots = arguments
        .snapshots
        .as_ref()
        .or(cargo_test.as_ref().map(|own| &own.snapshots));
    let tests = Libtest::new(
        libtest,
        &arguments.more_filters,
        &registry,
        cargo_test.as_ref(),
        snapshots.is_some(),
        stream,
    );
    // Cargo passes its filter to every test target, so there it may well match nothing.
    if libtest.list || tests.chosen().next().is_none() && cargo_test.is_some() {
        check_outputs(libtest.logfile.as_deref().map(Path::new), || inputs.clone())?;
        return tests.show_without_run().map(|()| Exit::NothingNew);
    }
    check_outputs(outputs(), || inputs.clone()).map_err(|error| give_up(&earlier, error))?;
    if cargo_test.is_none() {
        require_selection(&tests, subcommands).map_err(|error| give_up(&reports, error))?;
    }
    let snapshots = snapshots.filter(|_| tests.chosen().any(|listed| listed.test.is_none()));
    let snapshot_test = snapshots
        .map(|folder| SnapshotTest::new(folder))
        .transpose()
        .map_err(|error| give_up(&reports, error))?;
    run_and_show(
        &tests,
        snapshot_test,
        &settings,
        &registry,
        &reports,
        started,
    )
}

fn run_and_show(
    tests: &Libtest,
    snapshot_test: Option<SnapshotTest>,
    settings: &Settings,
    registry: &Registry,
    reports: &Reports,
    started: SystemTime,
) -> Result<Exit> {
    let stream = if tests.arguments.format == Some(FormatSetting::Json) {
        Stream::Aside
    } else {
        tests.stream
    };
    let layout = Layout::of_summary(stream.width());
    let shared = tests
        .cargo_test
        .filter(|_| tests.chosen().all(|test| !test.is_ignored))
        .and_then(|own| Shared::of_nextest(&own.scratch, settings));
    let wants_snapshot = shared.is_some() || snapshot_test.is_some();
    let mut selection: HashSet<_> = tests.chosen().filter_map(|listed| listed.test).collect();
    let chosen = selection.len();
    selection.extend(
        default_tests(registry)
            .map(|(test, _)| test)
            .filter(|_| wants_snapshot),
    );
    let judges_more_than_chosen = selection.len() > chosen;
    let request = Request {
        settings,
        registry,
        selection: Selection(selection),
        skipped: Selection(
            tests
                .listed
                .iter()
                .filter(|listed| tests.filters.skips(&listed.name))
                .filter_map(|listed| listed.test)
                .collect(),
        ),
        only_extensions: tests.filters.only_extensions(),
        show_output: tests.arguments.nocapture,
        wants_snapshot,
    };
    let saved_as = reports
        .json
        .as_deref()
        .filter(|path| !files::is_stdout(path) && !files::is_stream(path));
    let saved_as =
        saved_as.and_then(|path| Some(std::path::absolute(path).ok()?.to_str()?.to_owned()));
    let perform = || {
        reports::write_failure(
            &reports::earlier(reports),
            "it was stopped before it ended",
            started,
        );
        let run = run::run(&request, |own| stream.print(&stack::header(own, layout)));
        let mut run = run
            .inspect_err(|error| reports::write_failure(reports, &format!("{error:#}"), started))?;
        run.results.stack.saved_as.clone_from(&saved_as);
        Ok((
            reports::write(reports, &run.results, registry, started),
            run,
        ))
    };
    let (written, mut run) = match &shared {
        Some(shared) => (
            Ok(()),
            shared.get_or_make(|| perform().and_then(|(written, run)| written.map(|()| run)))?,
        ),
        None => perform()?,
    };

    run.results.stack.saved_as = saved_as;
    let results = &run.results;
    // A run that judged too little has only some of the answers.
    let snapshot = snapshot_test
        .zip(run.snapshot.as_ref())
        .filter(|_| results.verdict != Verdict::Inconclusive);
    let snapshot = snapshot
        .map(|(test, answers)| test.run(answers, tests.cargo_test.map(|own| own.command.as_str())))
        .transpose();
    let outcome = snapshot.as_ref().ok().and_then(Option::as_ref);
    tests.show_run(results, outcome, started.elapsed().unwrap_or_default())?;
    if shared.is_none() {
        let summary = terminal::Summary {
            results,
            program: tests.program(),
            layout,
            is_quiet: tests.arguments.quiet,
        };
        stream.print_styled(&summary.text());
        stream.print(&terminal::next_step(tests.program(), results).unwrap_or_default());
    }
    // Under cargo the snapshot's test is always there, so only a filter asks for it.
    let is_asked_for = tests.cargo_test.is_none() || tests.arguments.filter.is_some();
    stream.print(&match outcome {
        Some(SnapshotOutcome::Passed(Some(text))) => format!("{text}\n"),
        Some(SnapshotOutcome::Skipped(reason)) if is_asked_for => {
            format!("Not compared: {reason}\n")
        }
        Some(SnapshotOutcome::Failed(text)) if tests.arguments.quiet => {
            format!("{text}\n{SNAPSHOT_DIFFERS}")
        }
        Some(SnapshotOutcome::Failed(_)) => SNAPSHOT_DIFFERS.into(),
        _ => String::new(),
    });
    let snapshot_failed = matches!(outcome, Some(SnapshotOutcome::Failed(_)));
    let is_unjudged = chosen == 0
        && tests.cargo_test.is_none()
        && matches!(outcome, Some(SnapshotOutcome::Skipped(_)));
    written?;
    snapshot?;
    ensure!(
        !is_unjudged,
        "nothing was judged: only the snapshot's test is selected, and this stack has no snapshot; record one as is said above"
    );
    require_conclusion(results)?;
    let chosen_failed = results.tests.iter().any(|test| {
        test.status == Status::Fail && tests.chosen().any(|listed| listed.name == test.name)
    });
    Ok(Exit::failed_if(
        snapshot_failed
            || chosen_failed
            || results.verdict == Verdict::Fail && !judges_more_than_chosen,
    ))
}

/// Under cargo a filter may be meant for another test target, so this is only for the program.
fn require_selection(tests: &Libtest, subcommands: &[String]) -> Result<()> {
    let runnable = tests.listed.iter().filter(|test| test.is_runnable);
    let runnable = Vec::from_iter(runnable.map(|test| test.name.as_str()));
    require_each_selects(&tests.filters, &runnable, subcommands)?;
    ensure!(
        tests.chosen().next().is_some(),
        "--skip leaves no test, so nothing was judged; skip fewer"
    );
    Ok(())
}
