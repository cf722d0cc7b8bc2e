//! The dEQP protocol, as far as deqp-runner speaks it.

use super::shared::Shared;
use crate::files::{self, Limit};
use crate::output::{explanation, layout::Layout, stack};
use crate::results::{Finding, Stack, Status, TestResult, Verdict};
use crate::run::{self, Request, default_tests, require_conclusion};
use crate::{console, settings::Settings};
use anyhow::{Context, Result, bail};
use std::collections::HashMap;
use std::ffi::OsString;
use vkproc_registry::Registry;
use vkproc_suite::{Selection, Test};

pub(crate) fn is_its_argument(argument: &OsString) -> bool {
    argument.as_encoded_bytes().starts_with(b"--deqp-")
}

/// The test's name as a dEQP case. The prefix `dEQP-VK` would make deqp-runner demand a real dEQP log.
fn case_name(test_name: &str) -> String {
    format!("vkproc.{}", test_name.replace("::", "."))
}

pub(crate) fn caselist(registry: &Registry) -> String {
    default_tests(registry)
        .map(|(_, name)| case_name(&name) + "\n")
        .collect()
}

/// Runs the cases of one batch, and returns whether any failed.
pub(crate) fn run_batch(arguments: &[OsString], mut settings: Settings) -> Result<bool> {
    let (cases, log) = (
        read_arguments(arguments, &mut settings)?,
        value_of(arguments, "--deqp-log-filename"),
    );
    // deqp-runner first asks every program for OpenGL's info cases, and is content with none.
    let cases: Vec<_> = cases
        .lines()
        .map(str::trim)
        .filter(|case| !case.is_empty() && !case.starts_with("vkproc.info."))
        .collect();
    if cases.is_empty() {
        return Ok(false);
    }
    let registry = settings.load_registry()?;
    let tests: HashMap<_, _> = Test::all(&registry)
        .into_iter()
        .map(|(test, name)| (case_name(&name), test))
        .collect();
    let chosen = cases.iter().filter_map(|case| tests.get(*case).copied());
    let has_undefined = chosen.clone().any(|test| test.undefined_row().is_some());
    let shared = log
        .filter(|_| !has_undefined)
        .and_then(|log| Shared::of_deqp_runner(log.as_ref(), &settings));
    let selection = Selection(
        chosen
            .chain(
                default_tests(&registry)
                    .map(|(test, _)| test)
                    .filter(|_| shared.is_some()),
            )
            .collect(),
    );
    let request = Request {
        settings: &settings,
        registry: &registry,
        selection,
        skipped: Selection::default(),
        only_extensions: &[],
        show_output: false,
        wants_snapshot: false,
    };
    let perform = || {
        run::run(&request, |stack_found| {
            print_comment(&stack::header(stack_found, Layout(None)))
        })
    };
    let results = shared
        .as_ref()
        .map_or_else(perform, |shared| shared.get_or_make(perform))?
        .results;
    // A batch may fairly hold nothing but skips.
    if !results.untested.is_empty() {
        require_conclusion(&results)?;
    }
    let by_test = results.findings_by_test();
    let by_case: HashMap<_, _> = results
        .tests
        .iter()
        .map(|test| (case_name(&test.name), test))
        .collect();
    for case in &cases {
        let test = by_case.get(*case).copied();
        let findings = test.and_then(|test| by_test.get(test.name.as_str()));
        print_case(
            case,
            test,
            findings.map_or(&[], Vec::as_slice),
            &results.stack,
        );
    }
    // A fault that no test reports, such as a death in set-up under a filter, fails the batch too.
    let has_failed = |case: &&str| {
        by_case
            .get(*case)
            .is_none_or(|test| test.status == Status::Fail)
    };
    Ok(cases.iter().any(has_failed) || shared.is_none() && results.verdict == Verdict::Fail)
}

fn value_of<'a>(arguments: &'a [OsString], flag: &str) -> Option<&'a str> {
    arguments
        .iter()
        .find_map(|argument| argument.to_str()?.strip_prefix(flag)?.strip_prefix('='))
}

/// Returns the list of cases. It also makes the empty log that deqp-runner expects.
fn read_arguments(arguments: &[OsString], settings: &mut Settings) -> Result<String> {
    let value = |flag| value_of(arguments, flag);
    let cases = match (value("--deqp-caselist-file"), value("--deqp-case")) {
        (Some(path), _) => files::read_text(path.as_ref(), Limit::Small)?,
        (None, Some(list)) => list.replace(',', "\n"),
        (None, None) => {
            bail!("no case is named; give --deqp-caselist-file=FILE or --deqp-case=NAME")
        }
    };
    if let Some(path) = value("--deqp-log-filename") {
        let inputs = crate::stack::inputs(settings)
            .into_iter()
            .chain(value("--deqp-caselist-file").map(Into::into));
        files::check_distinct(&[path.as_ref()], &inputs.collect::<Vec<_>>())?;
        files::write(path.as_ref(), "")?;
    }
    if let Some(id) = value("--deqp-vk-device-id") {
        let index = id
            .parse::<usize>()
            .ok()
            .and_then(|id| id.checked_sub(1))
            .context("--deqp-vk-device-id counts from 1")?;
        settings.device = Some(index.to_string());
    }
    Ok(cases)
}

fn print_case(case: &str, test: Option<&TestResult>, findings: &[&Finding], stack: &Stack) {
    console::print(&format!("Test case '{case}'..\n"));
    let Some(test) = test else {
        return console::print(
            "  Fail (there is no such case; print the list again with `vkproc caselist`)\n",
        );
    };
    print_comment(&explanation::of_test(
        "vkproc",
        stack,
        test,
        findings,
        Finding::is_new_error,
        Layout(None),
    ));
    console::print(match test.status {
        Status::Pass => "  Pass (pass)\n",
        Status::Known => "  Pass (known, as an expectation covers it)\n",
        Status::Fail => "  Fail (see above)\n",
        Status::Skip => "  NotSupported (see above)\n",
    });
}

/// Prints text as a comment of the protocol. deqp-runner takes standard error for errors, and a driver's words must not
/// pass for results.
fn print_comment(comment: &str) {
    for line in comment.lines() {
        console::print(&format!("# {}\n", line.replace("Test case", "test case")));
    }
}
