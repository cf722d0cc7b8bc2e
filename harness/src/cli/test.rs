//! The default command: checks its arguments, and selects the tests.

use super::common::{Exit, check_outputs};
use super::options::{ReportOptions, RunOptions};
use super::test_run::TestRun;
use super::unmatched::require_each_selects;
use crate::console::Stream;
use crate::files;
use crate::output::reports;
use crate::runners::{CargoTest, libtest::Libtest};
use crate::settings::{Reports, Settings};
use crate::snapshot::{self, SnapshotTest};
use anyhow::{Result, anyhow, ensure};
use clap::{ArgAction::SetTrue, builder::FalseyValueParser};
use libtest_mimic::ColorSetting;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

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
    /// Fail if the stack has no snapshot
    #[arg(long, env = "VKPROC_REQUIRE_SNAPSHOT", action = SetTrue, value_parser = FalseyValueParser::new())]
    require_snapshot: bool,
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
    let earlier = reports::earlier(&reports)
        .only(|path| !inputs.iter().any(|input| files::is_same_file(input, path)));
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
        .or(cargo_test.as_ref().map(|test| &test.snapshots));
    snapshots
        .iter()
        .try_for_each(|folder| snapshot::mark_all_as_referenced(folder))?;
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
    if arguments.require_snapshot && snapshots.is_none() {
        let error =
            anyhow!("--require-snapshot is set, and no folder is named; add --snapshots DIR");
        return Err(give_up(&reports, error));
    }
    let command = cargo_test.as_ref().map(|test| test.command.as_str());
    let snapshot_test = snapshots
        .filter(|_| tests.chosen().any(|listed| listed.test.is_none()))
        .map(|folder| SnapshotTest::new(folder, arguments.require_snapshot, command))
        .transpose()
        .map_err(|error| give_up(&reports, error))?;
    let test_run = TestRun {
        tests: &tests,
        snapshot_test,
        settings: &settings,
        registry: &registry,
        reports: &reports,
        started,
    };
    test_run.run_and_show()
}

/// Fails if no test is selected. It is not used under cargo, where a filter may be meant for another test target.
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
