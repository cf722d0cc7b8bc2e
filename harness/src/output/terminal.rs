//! The closing lines of a run.

use super::explanation::{self, Label};
use super::layout::{Layout, Tone, toned};
use crate::results::{Cause, Results, Status, Verdict};
use crate::text::{self, counted};
use std::collections::BTreeSet;
use vkproc_suite::Severity;

/// These keep the summary on one screen, and a quiet run on a few.
const CAUSES_SHOWN: usize = 10;
const NOTES_SHOWN: usize = 7;
const LINES_OF_EXPLANATION: usize = 90;

pub(super) fn what_was_judged(results: &Results) -> [String; 3] {
    let counts = &results.counts;
    let called = if results.no_calls {
        "none called (--no-calls)".into()
    } else {
        format!("{} called", counts.commands_called)
    };
    let routed = match (counts.commands_routed, counts.commands_intercepted) {
        (0, 0) => String::new(),
        (routed, 0) => format!(", {routed} routed"),
        (routed, intercepted) => format!(", {routed} routed ({intercepted} more are a layer's)"),
    };
    [
        format!(
            "Judged {} in {} ({}, {}); {} more may go either way.",
            counted(counts.lookups as usize, "look-up"),
            counted(counts.configurations, "configuration"),
            counted(counts.instances, "instance"),
            counted(counts.devices, "device"),
            counts.either_lookups
        ),
        format!(
            "Commands: {} seen both present and absent, {called}{routed}.",
            counts.commands_present_and_absent
        ),
        format!(
            "Device pointers: {} of {} go straight to the driver.",
            counts.device_pointers_straight_to_driver, counts.device_pointers
        ),
    ]
}

/// The verdict's word, and its reason.
pub(super) fn headline(results: &Results) -> (&'static str, String) {
    let new = results
        .findings
        .iter()
        .filter(|finding| finding.is_new_error())
        .count();
    match (results.verdict, &results.error) {
        (_, Some(error)) => (
            "INCONCLUSIVE",
            format!("the run could not be made: {error}"),
        ),
        (Verdict::Pass, _) => ("PASS", "nothing new".into()),
        (Verdict::Fail, _) if new == 0 => {
            ("FAIL", "an expected deviation no longer happens".into())
        }
        (Verdict::Fail, _) => ("FAIL", counted(new, "new finding")),
        (Verdict::Inconclusive, _) => ("INCONCLUSIVE", "too little could be judged".into()),
    }
}

pub(super) fn verdict(results: &Results) -> String {
    let (word, reason) = headline(results);
    let [pass, known, fail, skip] = [Status::Pass, Status::Known, Status::Fail, Status::Skip]
        .map(|status| results.count(status));
    let tests = if results.tests.is_empty() {
        String::new()
    } else {
        format!(" (tests: {pass} pass, {known} known, {fail} fail, {skip} skip)")
    };
    let only_cpus = if results.stack.tests_no_real_driver() {
        "; only the reference driver was present, so no real driver was tested"
    } else if results.stack.tests_only_cpus() {
        "; only CPU devices were tested"
    } else {
        ""
    };
    format!("{word}: {reason}{tests}{only_cpus}")
}

/// What was left out, and what else is worth knowing.
pub(super) fn notes(results: &Results) -> Vec<String> {
    let untested = results
        .untested
        .iter()
        .filter(|_| results.error.is_none())
        .map(|untested| match &untested.configurations[..] {
            [] => format!("Not tested: {}.", untested.reason),
            all => format!(
                "Left unfinished: {}, as {}. The first: {}.",
                counted(all.len(), "configuration"),
                untested.reason,
                all[0]
            ),
        });
    let explained = results
        .tests
        .iter()
        .filter(|test| test.status != Status::Skip);
    let explained = explained.filter_map(|test| {
        Some(format!(
            "{}: {}",
            test.name,
            text::one_line(test.reason.as_ref()?)
        ))
    });
    let unknown = &results.stack.unknown_extensions;
    let unknown = (!unknown.is_empty()).then(|| {
        format!(
            "Not in the registry, so never enabled: {}.",
            text::some_names(unknown.iter().map(String::as_str), 3)
        )
    });
    let warnings = results
        .warnings
        .iter()
        .map(|warning| format!("Warning: {warning}."));
    let unshrunk = (results.unshrunk > 0).then(|| {
        format!(
            "Not narrowed down: {}. Such an error does not repeat alone, or is one of too many.",
            counted(results.unshrunk, "new error")
        )
    });
    warnings
        .chain(untested)
        .chain(unshrunk)
        .chain(results.notes.iter().map(|note| format!("Note: {note}.")))
        .chain(explained)
        .chain(unknown)
        .collect()
}

fn tone_of(cause: &Cause) -> Tone {
    if cause.is_new_error() {
        Tone::Bad
    } else {
        Tone::Doubtful
    }
}

/// One explanation for each cause of new errors, in place of one for each test.
pub(crate) fn by_cause(program: &str, results: &Results, layout: Layout) -> String {
    let causes = Cause::group(
        results
            .findings
            .iter()
            .filter(|finding| finding.is_new_error()),
    );
    let mut page = String::new();
    for (shown, (cause, findings)) in causes.iter().enumerate() {
        let names = BTreeSet::from_iter(findings.iter().map(|finding| &finding.command)).len();
        let title = format!(
            "{}: {} ({})",
            cause.culprit(&results.stack),
            cause.in_words(),
            counted(names, "name")
        );
        // The title has the rule in words, and the summary has its name.
        let repeated = [Label::Row, Label::Expected, Label::SeenIn];
        let block = layout.labelled(&(toned(Tone::Bad, "NEW") + " "), &title)
            + &layout.row(2, 12, "for example", &explanation::call(findings[0]))
            + &explanation::rows(program, &results.stack, findings, &repeated, layout);
        let block: Vec<_> = block.lines().collect();
        if shown > 0 && page.lines().count() + block.len() > LINES_OF_EXPLANATION {
            return page
                + &layout.line(&format!(
                    "\n{} more; --html explains them all, and so does a run without -q.",
                    counted(causes.len() - shown, "cause")
                ));
        }
        page += &format!("\n{}\n", block.join("\n"));
    }
    page
}

/// It has colours.
pub(crate) fn summary(results: &Results, layout: Layout) -> String {
    let mut page: String = what_was_judged(results)
        .iter()
        .map(|line| layout.line(line))
        .collect();
    let causes = Cause::group(&results.findings);
    // What is new must not be crowded out by what is known.
    let mut shown: Vec<_> = causes.keys().collect();
    shown.sort_by_key(|cause| (!cause.is_new_error(), cause.severity == Severity::Warning));
    let shown: BTreeSet<_> = shown.into_iter().take(CAUSES_SHOWN).collect();
    let mut culprit = String::new();
    for &cause in &shown {
        if culprit != cause.culprit(&results.stack) {
            culprit = cause.culprit(&results.stack);
            page += &(toned(
                Tone::Strong,
                &format!("At fault: {}", text::one_line(&culprit)),
            ) + "\n");
        }
        let names: BTreeSet<_> = causes[cause]
            .iter()
            .map(|finding| finding.command.as_str())
            .collect();
        let label = format!(
            "  {} ",
            toned(tone_of(cause), &format!("{:<7}", cause.status()))
        );
        page += &layout.labelled(
            &label,
            &format!("{} for {}", cause.title(), text::some_names(names, 1)),
        );
    }
    let notes = notes(results);
    page.extend(
        notes
            .iter()
            .take(NOTES_SHOWN)
            .map(|note| layout.line(&text::shortened(note, 600))),
    );
    let hidden = [
        (causes.len() - shown.len(), "more cause"),
        (notes.len().saturating_sub(NOTES_SHOWN), "more note"),
    ];
    let hidden: Vec<_> = hidden
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, noun)| counted(count, noun))
        .collect();
    if !hidden.is_empty() {
        page += &format!("--html and --json have {}.\n", hidden.join(" and "));
    }
    let verdict = verdict(results);
    let verdict = if layout.0.is_some_and(|width| verdict.len() > width) {
        verdict.replace("; only", ";\nonly")
    } else {
        verdict
    };
    let tone = if results.verdict == Verdict::Pass {
        Tone::Good
    } else {
        Tone::Bad
    };
    page + &toned(tone, &verdict) + "\n"
}

/// The command to type after a run that failed.
pub(crate) fn next_step(program: &str, results: &Results) -> Option<String> {
    let of_stale = || {
        let file = results
            .tests
            .iter()
            .find_map(|test| test.stale_in.as_deref())?;
        Some(format!(
            "{program} accept --prune -o {}",
            text::shell_line(
                [file]
                    .into_iter()
                    .chain(results.stack.arguments.iter().map(String::as_str))
            )
        ))
    };
    let first = results
        .findings
        .iter()
        .filter(|finding| finding.is_new_error())
        .min_by_key(|finding| Cause::of(finding));
    let command = first
        .map(|finding| explanation::repro_command(program, &results.stack, finding))
        .or_else(of_stale)?;
    Some(format!("Next: {command}\n"))
}
