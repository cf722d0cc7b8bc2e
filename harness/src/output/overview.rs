//! The specification's two tables with a result in each row, and one line for each other kind of test.

use crate::results::{Finding, Results, Status, TestResult};
use crate::text::{self, counted};
use vkproc_suite::{Row, Rule};

pub(super) struct Table {
    pub function: &'static str,
    /// The name of its first parameter.
    pub handle: &'static str,
    pub rows: Vec<TableRow>,
}

pub(super) struct TableRow {
    pub test: &'static str,
    pub handle: &'static str,
    pub name: &'static str,
    pub answer: &'static str,
    /// Those that were judged.
    pub look_ups: u64,
    /// `None` if nothing under this row was asked for.
    pub status: Option<Status>,
}

/// The tests of one kind.
pub(super) struct Area {
    pub title: &'static str,
    pub status: Status,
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
    let of_test = results.tests.iter().find(|own| own.name == test);
    let statuses = findings
        .map(status_of)
        .chain(of_test.map(|test| test.status))
        .chain((look_ups > 0).then_some(Status::Pass));
    TableRow {
        test,
        handle,
        name,
        answer,
        look_ups,
        status: gravest(statuses),
    }
}

fn status_of(finding: &Finding) -> Status {
    match (finding.is_new_error(), finding.known) {
        (true, _) => Status::Fail,
        (false, true) => Status::Known,
        (false, false) => Status::Pass,
    }
}

fn gravest(statuses: impl Iterator<Item = Status>) -> Option<Status> {
    statuses.max_by_key(|status| match status {
        Status::Skip => 0,
        Status::Pass => 1,
        Status::Known => 2,
        Status::Fail => 3,
    })
}

/// Those of which any test was selected.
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
            more => format!("; a layer intercepts {more} more"),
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
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// `text` says what the tests did, unless all were skipped.
fn of_tests(
    results: &Results,
    title: &'static str,
    prefixes: &[&str],
    text: String,
) -> Option<Area> {
    let is_among = |test: &&TestResult| prefixes.iter().any(|prefix| test.name.starts_with(prefix));
    let tests = || results.tests.iter().filter(is_among);
    let status = gravest(tests().map(|test| test.status))?;
    let reason = tests()
        .find_map(|test| test.reason.as_deref())
        .filter(|_| status == Status::Skip);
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
    let status = gravest(
        findings
            .map(status_of)
            .chain((called > 0).then_some(Status::Pass)),
    );
    let text = match required.saturating_sub(called) {
        _ if results.no_calls => "calls were turned off with --no-calls".into(),
        _ if status.is_none() => return None,
        0 => format!("called {}", counted(called, "command")),
        rest => format!(
            "called {called} of the {required} commands that must resolve; {rest} were only looked up"
        ),
    };
    Some(Area {
        title: "Calls",
        status: status.unwrap_or(Status::Skip),
        text,
    })
}

/// What the tables leave out.
pub(super) fn either_answers(results: &Results) -> Option<String> {
    let count = results.counts.either_lookups;
    (count > 0).then(|| {
        format!(
            "In {} more look-ups either answer is allowed, so they were only recorded.",
            text::grouped(count)
        )
    })
}
