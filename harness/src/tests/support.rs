//! Runs the suite on a scripted stack.

use super::scripted_stack::{At, Behaviour, LAYER, Misdeed, NAMES, ScriptedWorker};
use crate::output::{layout::Layout, terminal::Summary};
use crate::results::{Finding, Results, Status, TestResult};
use crate::run::{Request, default_tests, run_with};
use crate::settings::Settings;
use anyhow::Result;
use std::sync::{Arc, Mutex};
use vkproc_suite::{Reason, ResultCode, Selection};

pub(super) fn quick() -> Settings {
    Settings {
        quick: true,
        strict: true,
        jobs: Some(2),
        ..Settings::default()
    }
}

pub(super) fn with_layer() -> Settings {
    Settings {
        layers: vec![LAYER.into()],
        ..quick()
    }
}

pub(super) fn returns(result: ResultCode) -> Misdeed {
    Misdeed::Fails(Reason::Returned(result))
}

/// The results, and the names of the deaths that were told at once.
pub(super) fn try_run(
    settings: &Settings,
    behaviour: impl Fn(&At) -> Option<Misdeed> + Send + Sync + 'static,
) -> Result<(Results, Vec<String>)> {
    try_run_of(|_| true, settings, behaviour)
}

/// With only the tests whose names pass the filter.
pub(super) fn try_run_of(
    filter: impl Fn(&str) -> bool,
    settings: &Settings,
    behaviour: impl Fn(&At) -> Option<Misdeed> + Send + Sync + 'static,
) -> Result<(Results, Vec<String>)> {
    let (behaviour, alive, told): (Behaviour, _, _) =
        (Arc::new(behaviour), Arc::default(), Mutex::new(Vec::new()));
    let selection = Selection(
        default_tests(NAMES.registry)
            .filter(|(_, name)| filter(name))
            .map(|(test, _)| test)
            .collect(),
    );
    let request = Request {
        settings,
        registry: NAMES.registry,
        selection,
        skipped: Selection::default(),
        only_extensions: &[],
        show_output: false,
        wants_snapshot: false,
    };
    let run = run_with(
        &request,
        &|launch| Ok(ScriptedWorker::start(launch, &behaviour, &alive)),
        &|death, _, _| told.lock().unwrap().extend(death.operation.name.clone()),
        |_| {},
    )?;
    Ok((run.results, told.into_inner().unwrap()))
}

pub(super) fn run(
    settings: &Settings,
    behaviour: impl Fn(&At) -> Option<Misdeed> + Send + Sync + 'static,
) -> Results {
    try_run(settings, behaviour).unwrap().0
}

/// As a quiet run prints it, with no line wrapped.
pub(super) fn summary(results: &Results) -> String {
    let summary = Summary {
        results,
        program: "vkproc",
        layout: Layout(None),
        is_quiet: true,
    };
    anstream::adapter::strip_str(&summary.text()).to_string()
}

/// Each finding as "command rule observed blame".
pub(super) fn in_brief(results: &Results) -> Vec<String> {
    let brief = |finding: &Finding| {
        format!(
            "{} {} {} {}",
            finding.command, finding.rule, finding.observed, finding.blame
        )
    };
    results.findings.iter().map(brief).collect()
}

pub(super) fn reason<'a>(results: &'a Results, test: &str) -> Option<&'a str> {
    result_of(results, test).reason.as_deref()
}

fn result_of<'a>(results: &'a Results, test: &str) -> &'a TestResult {
    let mut all = results.tests.iter();
    all.find(|result| result.name == test).unwrap()
}

pub(super) fn status(results: &Results, test: &str) -> Status {
    result_of(results, test).status
}

/// A quick run with a layer, and with these entries of the user's. Each still lacks its reason.
pub(super) fn run_expecting(
    entries: &[&str],
    behaviour: impl Fn(&At) -> Option<Misdeed> + Send + Sync + 'static,
) -> Results {
    let (_file, settings) = expecting(entries);
    run(&settings, behaviour)
}

pub(super) fn expecting(entries: &[&str]) -> (tempfile::NamedTempFile, Settings) {
    let (file, entries) = (tempfile::NamedTempFile::new().unwrap(), entries.iter());
    let text = String::from_iter(entries.map(|entry| {
        format!(
            "[[deviation]]\nreason = 'ours'\n{}\n",
            entry.replace("; ", "\n")
        )
    }));
    std::fs::write(&file, format!("format = 1\n{text}")).unwrap();
    let settings = Settings {
        strict: false,
        expectations: vec![file.path().into()],
        ..with_layer()
    };
    (file, settings)
}

/// What `vkproc accept` would add for these results.
pub(super) fn accepted_entries(results: &Results) -> Vec<vkproc_expectations::Deviation> {
    let registry = vkproc_registry::Registry::builtin();
    let names = vkproc_suite::Names::new(registry);
    let coverage =
        crate::verdict::Coverage::replanned(results, registry, &names, vkproc_suite::Depth::Full);
    crate::verdict::deviations_for(&coverage, None)
}
