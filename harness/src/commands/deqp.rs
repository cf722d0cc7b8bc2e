//! The dEQP protocol, as far as deqp-runner speaks it.

use super::{Outcome, default_tests, require_conclusion, run_tests};
use crate::cli::options::{RunOptions, StackOptions};
use crate::files::{self, Limit};
use crate::output::explanation;
use crate::results::{Finding, Status, Verdict};
use crate::text;
use anyhow::{Context, Result, bail};
use std::collections::HashMap;
use std::ffi::OsString;
use vkproc_suite::Test;

pub(crate) fn is_its_argument(argument: &OsString) -> bool {
    argument.as_encoded_bytes().starts_with(b"--deqp-")
}

/// The prefix `dEQP-VK` would make deqp-runner demand a real dEQP log.
fn case_name(test_name: &str) -> String {
    format!("vkproc.{}", test_name.replace("::", "."))
}

pub(crate) fn print_caselist(options: &StackOptions) -> Result<Outcome> {
    text::print(
        &default_tests(&*options.load_registry()?)
            .map(|(_, name)| case_name(&name) + "\n")
            .collect::<String>(),
    );
    Ok(Outcome::NothingNew)
}

pub(crate) fn main(arguments: &[OsString], mut options: RunOptions) -> Result<Outcome> {
    let value = |flag: &str| {
        arguments
            .iter()
            .find_map(|argument| argument.to_str()?.strip_prefix(flag)?.strip_prefix('='))
    };
    let cases = match (value("--deqp-caselist-file"), value("--deqp-case")) {
        (Some(path), _) => files::read_text(path.as_ref(), Limit::Small)?,
        (None, Some(list)) => list.replace(',', "\n"),
        (None, None) => {
            bail!("no case is named; give --deqp-caselist-file=FILE or --deqp-case=NAME")
        }
    };
    if let Some(path) = value("--deqp-log-filename") {
        files::write(path.as_ref(), "")?;
    }
    if let Some(id) = value("--deqp-vk-device-id") {
        let index = id
            .parse::<usize>()
            .ok()
            .and_then(|id| id.checked_sub(1))
            .context("--deqp-vk-device-id counts from 1")?;
        options.stack.device = Some(index.to_string());
    }
    // deqp-runner first asks every program for OpenGL's info cases, and is content with none.
    let cases: Vec<_> = cases
        .lines()
        .map(str::trim)
        .filter(|case| !case.is_empty() && !case.starts_with("vkproc.info."))
        .collect();
    if cases.is_empty() {
        return Ok(Outcome::NothingNew);
    }
    let registry = options.stack.load_registry()?;
    let tests: HashMap<_, _> = Test::all(&registry)
        .into_iter()
        .map(|(test, name)| (case_name(&name), test))
        .collect();
    let results = run_tests(
        &options,
        &registry,
        cases.iter().filter_map(|case| tests.get(*case).copied()),
        print_comment,
    )?;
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
        text::print(&format!("Test case '{case}'..\n"));
        let Some(test) = by_case.get(*case) else {
            text::print(
                "  Fail (there is no such case; print the list again with `vkproc caselist`)\n",
            );
            continue;
        };
        let findings = by_test
            .get(test.name.as_str())
            .map_or(&[][..], Vec::as_slice);
        let explanation = explanation::of_test(
            "vkproc",
            &results.stack,
            test,
            findings,
            Finding::is_new_error,
        );
        print_comment(&explanation);
        text::print(match test.status {
            Status::Pass => "  Pass (pass)\n",
            Status::Known => "  Pass (known deviation)\n",
            Status::Fail => "  Fail (see above)\n",
            Status::Skip => "  NotSupported (see above)\n",
        });
    }
    Ok(Outcome::failed_if(
        results.verdict == Verdict::Fail || cases.iter().any(|case| !by_case.contains_key(*case)),
    ))
}

/// deqp-runner takes standard error for errors, and a driver's words must not pass for the protocol's.
fn print_comment(comment: &str) {
    for line in comment.lines() {
        text::print(&format!("# {}\n", line.replace("Test case", "test case")));
    }
}
