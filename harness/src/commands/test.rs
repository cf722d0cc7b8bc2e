//! The default command: selects tests, runs them, and writes the reports.

use super::libtest::{Listed, show_run, show_without_run};
use super::{Outcome, default_tests, nextest, require_conclusion};
use crate::cli::options::{ReportOptions, RunOptions};
use crate::output::terminal;
use crate::results::{Status, Verdict};
use crate::run::{self, Request};
use crate::{CargoTest, files, text};
use anyhow::Result;
use libtest_mimic::FormatSetting;
use std::collections::HashSet;
use vkproc_expectations::suggestion;
use vkproc_suite::{Selection, Test};

const SNAPSHOT_TEST: &str = "snapshot::answers";

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Arguments {
    #[command(flatten)]
    libtest: libtest_mimic::Arguments,
    #[arg(value_name = "FILTER")]
    more_filters: Vec<String>,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    reports: ReportOptions,
}

pub(crate) fn main(arguments: Arguments, cargo_test: Option<CargoTest>) -> Result<Outcome> {
    if let Some(cargo_test) = &cargo_test {
        std::env::set_current_dir(cargo_test.workspace)?;
    }
    let Arguments {
        libtest,
        run: options,
        reports,
        ..
    } = &arguments;
    let registry = options.stack.load_registry()?;
    let tests = Test::all(&registry)
        .into_iter()
        .map(|(test, name)| (Some(test), name));
    let tests = tests.chain(cargo_test.as_ref().map(|_| (None, SNAPSHOT_TEST.into())));
    let listed: Vec<_> = tests
        .map(|(test, name)| arguments.listed(test, name))
        .collect();
    let chosen: Vec<_> = listed
        .iter()
        .filter(|t| !t.is_filtered_out && !libtest.is_ignored(&t.placeholder()))
        .collect();
    libtest
        .logfile
        .iter()
        .try_for_each(|path| files::check_writable(path.as_ref()))?;
    // Cargo passes its filter to every test target, so there it may well match nothing.
    if libtest.list || chosen.is_empty() && cargo_test.is_some() {
        show_without_run(libtest, &listed);
        return Ok(Outcome::NothingNew);
    }
    if chosen.is_empty() {
        return Err(nothing_chosen(libtest, &listed));
    }
    reports.check_writable()?;

    let print = if libtest.format == Some(FormatSetting::Json) {
        text::print_aside
    } else {
        text::print
    };
    let mut selection: HashSet<_> = chosen.iter().filter_map(|listed| listed.test).collect();
    let shared = cargo_test
        .as_ref()
        .filter(|_| chosen.iter().all(|t| !t.is_ignored))
        .and_then(|c| nextest::Shared::of_this_run(c.scratch, options));
    let wants_snapshot = shared.is_some() || chosen.iter().any(|listed| listed.test.is_none());
    let before = selection.len();
    selection.extend(
        default_tests(&registry)
            .map(|(test, _)| test)
            .filter(|_| wants_snapshot),
    );
    let judges_more_than_chosen = selection.len() > before;
    let request = Request {
        options,
        registry: &registry,
        selection: Selection(selection),
        show_output: libtest.nocapture,
        wants_snapshot,
    };
    let perform = || {
        let run = run::run(&request, |stack| print(&terminal::header(stack)))?;
        Ok((reports.write(&run.results), run))
    };
    let (written, run) = match &shared {
        Some(shared) => (
            Ok(()),
            shared.get_or_make(|| perform().and_then(|(written, run)| written.map(|()| run)))?,
        ),
        None => perform()?,
    };

    let snapshot_failed = show_run(libtest, &listed, &run, cargo_test.as_ref());
    let results = &run.results;
    if shared.is_none() {
        print(&terminal::summary(results));
    }
    if snapshot_failed {
        print(
            "FAIL all the same: the answers differ from the snapshot; see `cargo insta review`\n",
        );
    }
    written?;
    require_conclusion(results)?;
    let is_chosen = |name: &str| chosen.iter().any(|listed| listed.name == name);
    let chosen_failed = results
        .tests
        .iter()
        .any(|test| test.status == Status::Fail && is_chosen(&test.name));
    Ok(Outcome::failed_if(
        snapshot_failed
            || chosen_failed
            || results.verdict == Verdict::Fail && !judges_more_than_chosen,
    ))
}

impl Arguments {
    fn listed<'a>(&self, test: Option<Test<'a>>, name: String) -> Listed<'a> {
        let is_ignored = test.is_some_and(|test| test.undefined_row().is_some());
        let mut listed = Listed {
            test,
            name,
            is_ignored,
            is_filtered_out: false,
        };
        let trial = listed.placeholder();
        // libtest takes several filters, and libtest-mimic only one.
        let with_filter = |filter: &String| libtest_mimic::Arguments {
            filter: Some(filter.clone()),
            ..self.libtest.clone()
        };
        listed.is_filtered_out = self.libtest.is_filtered_out(&trial)
            && self
                .more_filters
                .iter()
                .all(|f| with_filter(f).is_filtered_out(&trial));
        listed
    }
}

fn nothing_chosen(libtest: &libtest_mimic::Arguments, listed: &[Listed]) -> anyhow::Error {
    let filter = libtest.filter.as_deref().unwrap_or_default();
    let last_parts = listed
        .iter()
        .filter_map(|test| test.name.rsplit("::").next());
    let names = listed
        .iter()
        .map(|test| test.name.as_str())
        .chain(last_parts)
        .chain(["explain", "repro", "accept", "diff", "report", "caselist"]);
    let remedy = match listed.iter().any(|test| !test.is_filtered_out) {
        true => "the undefined rows run only with --ignored".into(),
        false => suggestion(filter, names.filter(|name| *name != filter))
            .unwrap_or("`vkproc --list` names the tests".into()),
    };
    anyhow::anyhow!("no test is selected, so nothing was judged; {remedy}")
}
