//! The `--junit` report.

use super::layout::Layout;
use super::{explanation, stack, terminal::Summary};
use crate::results::{Finding, Results, Status};
use crate::text::printable;
use anyhow::Result;
use chrono::{DateTime, Utc};
use quick_junit::{
    NonSuccessKind, Property, Report, TestCase, TestCaseStatus, TestRerun, TestSuite,
};
use std::time::Duration;

pub(crate) fn render(
    results: &Results,
    started: DateTime<Utc>,
    duration: Duration,
) -> Result<String> {
    let mut suite = TestSuite::new("vkproc");
    suite.add_properties(
        stack::facts(&results.stack)
            .iter()
            .filter(|_| results.error.is_none())
            .map(|(label, text)| Property::new(label.as_str(), printable(text))),
    );
    let summary = Summary {
        results,
        program: "vkproc",
        layout: Layout(None),
        is_quiet: false,
    };
    suite.set_system_out(anstream::adapter::strip_str(&summary.text()).to_string());
    suite.set_timestamp(started).set_time(duration);
    // All tests are views on the same observations, so each gets an equal share of the time.
    let share = duration / results.tests.len().max(1) as u32;
    if let Some(doubt) = results.doubt() {
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
        status.set_message(printable(&format!(
            "{}: {doubt}",
            if results.error.is_some() {
                "the run could not be made"
            } else {
                "too little could be judged"
            }
        )));
        let mut case = TestCase::new("run", status);
        case.set_classname("vkproc");
        suite.add_test_case(case);
    }
    let by_test = results.findings_by_test();
    for test in &results.tests {
        let findings = by_test
            .get(test.name.as_str())
            .map_or(&[][..], Vec::as_slice);
        let explain = |filter| {
            explanation::of_test(
                "vkproc",
                &results.stack,
                test,
                findings,
                filter,
                Layout(None),
            )
        };
        let mut status = match test.status {
            Status::Pass | Status::Known => TestCaseStatus::success(),
            Status::Fail => TestCaseStatus::non_success(NonSuccessKind::Failure),
            Status::Skip => TestCaseStatus::skipped(),
        };
        let text = explain(if test.status == Status::Fail {
            Finding::is_new_error
        } else {
            |finding| !finding.of_other_component
        });
        let is_success = matches!(test.status, Status::Pass | Status::Known);
        if !is_success {
            status
                .set_message(text.lines().next().unwrap_or_default())
                .set_description(text.as_str());
        }
        let is_flaky = findings
            .iter()
            .any(|finding| finding.flaky && !finding.of_other_component);
        if is_flaky && is_success {
            let mut failed = TestRerun::new(NonSuccessKind::Failure);
            failed.set_description(text.as_str());
            status.add_rerun(failed);
        }
        let mut case = TestCase::new(test.name.as_str(), status);
        case.add_properties(is_flaky.then(|| Property::new("flaky", "true")));
        case.set_classname(test.name.split("::").next().unwrap_or_default())
            .set_time(share);
        if test.status == Status::Known {
            case.add_property(Property::new("status", "known"))
                .set_system_out(format!("known, as an expectation covers it\n{text}"));
        } else if is_success {
            let call = test
                .name
                .strip_prefix("command::")
                .and_then(|name| results.calls.get(name));
            let why = call.and_then(|call| call.reason.as_deref());
            let text = text
                + &why
                    .map(|why| {
                        printable(&format!(
                            "Its look-ups were judged. It was not called: {why}\n"
                        ))
                    })
                    .unwrap_or_default();
            if !text.is_empty() {
                case.set_system_out(text);
            }
        }
        suite.add_test_case(case);
    }
    let mut report = Report::new("vkproc");
    report
        .set_timestamp(started)
        .set_time(duration)
        .add_test_suite(suite);
    Ok(report.to_string()?)
}
