//! The verdict of a run, and the notes beside it.

use crate::results::{Cause, Count, Finding, Results, SNAPSHOT_TEST, Status, Verdict};
use crate::text::{self, counted};
use std::collections::{BTreeMap, BTreeSet};
use vkproc_expectations::Component;

/// The verdict's word, and its reason.
pub(super) fn word_and_reason(results: &Results) -> (&'static str, String) {
    let new = Count::of(
        results
            .findings
            .iter()
            .filter(|finding| finding.is_new_error()),
    );
    let has_stale = results.tests.iter().any(|test| test.stale_in.is_some());
    let snapshot_failed = snapshot_status(results) == Some(Status::Fail);
    match (results.verdict, &results.error) {
        (_, Some(error)) => (
            "INCONCLUSIVE",
            format!("the run could not be made: {error}"),
        ),
        (Verdict::Pass, _) if snapshot_status(results) == Some(Status::Skip) => {
            ("PASS", "nothing new; no snapshot was compared".into())
        }
        (Verdict::Pass, _) => ("PASS", "nothing new".into()),
        (Verdict::Fail, _) => {
            let reasons = [
                (new.causes > 0).then(|| new.in_words("new fault")),
                (new.causes == 0 && (has_stale || !snapshot_failed))
                    .then(|| "your expectations list a fault that is gone".into()),
                snapshot_failed.then(|| "the snapshot's test fails".into()),
            ];
            (
                "FAIL",
                Vec::from_iter(reasons.into_iter().flatten()).join(", and "),
            )
        }
        (Verdict::Inconclusive, _) => ("INCONCLUSIVE", "too little could be judged".into()),
    }
}

fn snapshot_status(results: &Results) -> Option<Status> {
    results.snapshot_test().map(|test| test.status)
}

/// How the answers differ from their snapshot, if they do.
pub(super) fn snapshot_difference(results: &Results) -> Option<&str> {
    let (_, difference) = results.snapshot_test()?.reason.as_ref()?.split_once('\n')?;
    Some(difference)
}

/// The last line of a run. It counts no tests, since the test runner's own line does.
pub(super) fn verdict(results: &Results) -> String {
    let (word, reason) = word_and_reason(results);
    let limit = if results.stack.tests_no_real_driver() {
        "; only the reference driver was present, so no real driver was tested"
    } else if results.stack.tests_only_cpus() {
        "; only CPU devices were tested"
    } else {
        ""
    };
    let impossible = match &results.impossible[..] {
        [] => String::new(),
        all => format!("; not possible here: {}", all.join(", and ")),
    };
    format!("{word}: {reason}{limit}{impossible}")
}

/// The verdict on the components under test, if the user chose any.
pub(super) fn of_components(results: &Results) -> Option<String> {
    let (word, reason) = word_and_reason(results);
    let is_unknown =
        |finding: &&Finding| finding.is_new_error() && finding.blame == Component::Unknown;
    let unknown = Count::of(results.findings.iter().filter(is_unknown)).causes;
    let unknown = if unknown > 0 {
        format!(", {unknown} with an unknown culprit")
    } else {
        String::new()
    };
    (!results.under_test.is_whole_stack()).then(|| {
        format!(
            "Verdict on {}: {word}, {reason}{unknown}",
            results.under_test.in_words()
        )
    })
}

/// All that is shown to be the fault of a component that is not under test, in one sentence.
pub(super) fn of_other_components(results: &Results) -> Option<String> {
    let mut counts = BTreeMap::<_, usize>::new();
    for cause in Cause::group(
        results
            .findings
            .iter()
            .filter(|finding| finding.of_other_component),
    )
    .keys()
    {
        *counts.entry(cause.component()).or_default() += 1;
    }
    let parts = Vec::from_iter(
        counts
            .iter()
            .map(|(component, &count)| format!("{} in the {component}", counted(count, "fault"))),
    );
    (!parts.is_empty()).then(|| {
        format!(
            "Not under test, so failing nothing and marked `other`: {}. --html and --json list them.",
            parts.join(", ")
        )
    })
}

/// What is wrong with the machine.
pub(super) fn warnings(results: &Results) -> impl Iterator<Item = String> {
    results
        .warnings
        .iter()
        .map(|warning| format!("Warning: {warning}."))
}

/// What was left out, and what else is worth knowing.
pub(super) fn notes(results: &Results) -> Vec<String> {
    let untested = results.untested.iter().filter(|_| results.error.is_none());
    let fatal = BTreeSet::from_iter(
        untested
            .clone()
            .filter_map(|untested| untested.name.as_deref()),
    );
    let fatal = (!fatal.is_empty()).then(|| {
        format!(
            "Left out after repeated crashes or a hang: {}.",
            text::some_names(fatal, 3)
        )
    });
    let untested = untested
        .filter(|untested| untested.name.is_none())
        .map(|untested| match &untested.configurations[..] {
            [] => format!("Not tested: {}.", untested.reason),
            all => format!(
                "Not tested: {}, because {}. The first: {}.",
                counted(all.len(), "configuration"),
                untested.reason,
                all[0]
            ),
        });
    let explained = results
        .tests
        .iter()
        .filter(|test| test.status != Status::Skip && test.name != SNAPSHOT_TEST);
    let explained = explained.flat_map(|test| {
        let lines = test.reason.iter().flat_map(|reason| reason.lines());
        lines.map(|line| format!("{}: {}", test.name, text::one_line(line)))
    });
    let unknown = &results.stack.unknown_extensions;
    let unknown = (!unknown.is_empty()).then(|| {
        format!(
            "Not in the registry, so never enabled: {}.",
            text::some_names(unknown.iter().map(String::as_str), 3)
        )
    });
    let unshrunk = (results.unshrunk > 0).then(|| {
        format!(
            "Not narrowed down: {}. Such an error is flaky, or takes too many trials.",
            counted(results.unshrunk, "new error")
        )
    });
    untested
        .chain(fatal)
        .chain(unshrunk)
        .chain(explained)
        .chain(results.notes.iter().map(|note| format!("Note: {note}.")))
        .chain(unknown)
        .collect()
}
