//! The specification's two tables with a result in each row, and one line for each other kind of test.

use crate::results::{Finding, Results, Status, TestResult};
use crate::text::{self, counted};
use vkproc_suite::{Row, Rule};

/// The result of a row of the summary. A later variant outweighs an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Skip,
    Pass,
    /// The row's only faults are those of a component that is not under test.
    Other,
    /// Something in the row failed or could not be finished, and is no error of a selected test.
    Warn,
    Known,
    Fail,
}

impl Mark {
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Skip => "skip",
            Self::Pass => "pass",
            Self::Other => "other",
            Self::Warn => "warn",
            Self::Known => "known",
            Self::Fail => "fail",
        }
    }

    fn of_test(test: &TestResult) -> Self {
        match test.status {
            Status::Skip if test.unfinished => Self::Warn,
            Status::Skip => Self::Skip,
            Status::Pass => Self::Pass,
            Status::Known => Self::Known,
            Status::Fail => Self::Fail,
        }
    }

    fn of_finding(finding: &Finding) -> Self {
        match (finding.is_new_error(), finding.known) {
            _ if finding.of_other_component => Self::Other,
            (true, _) => Self::Fail,
            (false, true) => Self::Known,
            (false, false) => Self::Warn,
        }
    }
}

pub(super) struct Table {
    pub function: &'static str,
    /// The name of the function's first parameter.
    pub handle: &'static str,
    pub rows: Vec<TableRow>,
}

pub(super) struct TableRow {
    pub test: &'static str,
    pub handle: &'static str,
    pub name: &'static str,
    pub answer: &'static str,
    /// The look-ups that were judged.
    pub look_ups: u64,
    /// The row's result. `None` if none of its tests was selected.
    pub status: Option<Mark>,
}

/// The tests of one kind.
pub(super) struct Area {
    pub title: &'static str,
    pub status: Mark,
    pub text: String,
}

pub(super) fn tables(results: &Results) -> [Table; 2] {
    let table = |function, handle, is_of_device| Table {
        function,
        handle,
        rows: Row::ALL
            .iter()
            .filter(|row| row.is_of_device_table() == is_of_device)
            .map(|&row| table_row(results, row))
            .collect(),
    };
    [
        table("vkGetInstanceProcAddr", "instance", false),
        table("vkGetDeviceProcAddr", "device", true),
    ]
}

fn table_row(results: &Results, row: Row) -> TableRow {
    let (test, [handle, name, answer]) = (row.test_name(), row.cells());
    let look_ups = results
        .counts
        .lookups_by_row
        .get(test)
        .copied()
        .unwrap_or(0);
    // A row's own test leaves out the instances that have a device, and the table must not.
    let findings = results.findings.iter().filter(|finding| {
        finding.row.as_deref() == Some(test)
            && finding.broken_rule().is_some_and(Rule::is_about_answers)
            && !finding.is_over_reference()
    });
    let of_test = results.tests.iter().find(|result| result.name == test);
    let marks = findings
        .map(Mark::of_finding)
        .chain(of_test.map(Mark::of_test))
        .chain((look_ups > 0).then_some(Mark::Pass));
    TableRow {
        test,
        handle,
        name,
        answer,
        look_ups,
        status: marks.max(),
    }
}

/// The areas of which any test was selected.
pub(super) fn areas(results: &Results) -> Vec<Area> {
    let counts = &results.counts;
    let set_up = format!(
        "created {} and {}",
        counted(counts.instances, "instance"),
        counted(counts.devices, "device")
    );
    let routing = format!(
        "followed {} through the loader to the driver{}",
        counted(counts.commands_routed, "command"),
        match counts.commands_intercepted {
            0 => String::new(),
            count =>
                format!("; with the layers on, {count} were left out since a layer intercepts them"),
        }
    );
    let was_asked = |prefix| {
        results
            .tests
            .iter()
            .any(|test| test.name.starts_with(prefix) && test.status != Status::Skip)
    };
    let owners = match ["driver_interface::", "layer_interface::"].map(was_asked) {
        [_, false] => "each driver",
        [false, true] => "each layer",
        [true, true] => "each driver and each layer",
    };
    let area = |title, prefixes: &[&str], text: String| of_tests(results, title, prefixes, text);
    [
        area("Set-up", &["stack::"], set_up),
        calls(results),
        area("Routing", &["pointer::routing"], routing),
        area(
            "Lifetimes",
            &["lifetime::"],
            "used pointers while other instances and devices came and went".into(),
        ),
        area(
            "Interfaces",
            &["driver_interface::", "layer_interface::"],
            format!("asked {owners} directly, as a loader does"),
        ),
        area(
            "Loader",
            &["loader::"],
            "tested the loader alone, over built-in drivers and layers".into(),
        ),
        results.snapshot_test().map(|test| Area {
            title: "Snapshot",
            status: Mark::of_test(test),
            text: test
                .reason
                .iter()
                .flat_map(|reason| reason.lines().next())
                .collect(),
        }),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The area of these tests. `text` says what they did, and is replaced if all were skipped.
fn of_tests(
    results: &Results,
    title: &'static str,
    prefixes: &[&str],
    text: String,
) -> Option<Area> {
    let is_among = |test: &&TestResult| prefixes.iter().any(|prefix| test.name.starts_with(prefix));
    let tests = || results.tests.iter().filter(is_among);
    let is_counted = |finding: &&Finding| {
        finding
            .tests
            .iter()
            .any(|test| prefixes.iter().any(|prefix| test.starts_with(prefix)))
    };
    let of_findings = results
        .findings
        .iter()
        .filter(is_counted)
        .map(Mark::of_finding);
    let status = tests().map(Mark::of_test).chain(of_findings).max()?;
    let are_all_skipped = tests().all(|test| test.status == Status::Skip);
    let reason = tests()
        .find_map(|test| test.reason.as_deref())
        .filter(|_| are_all_skipped);
    Some(Area {
        title,
        status,
        text: reason.map_or(text, text::one_line),
    })
}

fn calls(results: &Results) -> Option<Area> {
    let (called, required) = (
        results.counts.commands_called,
        results.counts.commands_required,
    );
    let findings = results.findings.iter().filter(|finding| {
        finding.broken_rule().is_some_and(Rule::is_about_calls) && !finding.is_over_reference()
    });
    let failed = results.counts.commands_failed;
    let marks = findings
        .map(Mark::of_finding)
        .chain((called > 0).then_some(Mark::Pass));
    let status = marks
        .max()
        .filter(|&mark| mark > Mark::Pass || failed == 0)
        .or((failed > 0).then_some(Mark::Warn));
    let text = match required.saturating_sub(called) {
        _ if results.no_calls => "calls were turned off with --no-calls".into(),
        _ if status.is_none() => return None,
        0 => format!("called {}", counted(called, "command")),
        rest => format!(
            "called {called} of the {required} commands that must resolve; {rest} were only looked up"
        ),
    };
    let text = match status {
        Some(Mark::Warn) => format!("{text}; calls of {} failed", counted(failed, "command")),
        _ => text,
    };
    Some(Area {
        title: "Calls",
        status: status.unwrap_or(Mark::Skip),
        text,
    })
}

/// The area of the look-ups for which the tables allow either answer.
pub(super) fn either_answers(results: &Results) -> Option<String> {
    let count = results.counts.either_lookups;
    (count > 0).then(|| {
        format!(
            "In {} more look-ups either answer is allowed, so they were only recorded.",
            text::grouped(count)
        )
    })
}
