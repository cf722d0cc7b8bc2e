//! The `--junit` report.

use super::{explanation, terminal};
use crate::results::{Finding, Results, Status};
use crate::text::printable;
use anyhow::Result;
use quick_junit::{NonSuccessKind, Property, Report, TestCase, TestCaseStatus, TestSuite};

pub(super) fn render(results: &Results) -> Result<String> {
    let mut suite = TestSuite::new("vkproc");
    suite.add_properties(
        terminal::stack_facts(&results.stack)
            .iter()
            .map(|(label, text)| Property::new(label.as_str(), printable(text))),
    );
    suite.set_system_out(printable(&terminal::summary(results)));
    let by_test = results.findings_by_test();
    for test in &results.tests {
        let findings = by_test
            .get(test.name.as_str())
            .map_or(&[][..], Vec::as_slice);
        let explain =
            |filter| explanation::of_test("vkproc", &results.stack, test, findings, filter);
        let mut status = match test.status {
            Status::Pass | Status::Known => TestCaseStatus::success(),
            Status::Fail => TestCaseStatus::non_success(NonSuccessKind::Failure),
            Status::Skip => TestCaseStatus::skipped(),
        };
        let text = explain(if test.status == Status::Fail {
            Finding::is_new_error
        } else {
            |_| true
        });
        let is_success = matches!(test.status, Status::Pass | Status::Known);
        if !is_success {
            status
                .set_message(text.lines().next().unwrap_or_default())
                .set_description(text.as_str());
        }
        let mut case = TestCase::new(test.name.as_str(), status);
        case.set_classname(test.name.split("::").next().unwrap_or_default());
        if test.status == Status::Known {
            case.add_property(Property::new("status", "known"))
                .set_system_out(format!("known deviation\n{text}"));
        } else if is_success && !text.is_empty() {
            case.set_system_out(text);
        }
        suite.add_test_case(case);
    }
    let mut report = Report::new("vkproc");
    report.add_test_suite(suite);
    Ok(report.to_string()?)
}
