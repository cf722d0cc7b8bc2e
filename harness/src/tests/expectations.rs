//! An entry covers what may be its component's fault, and nothing else.

use super::scripted_stack::{At, Misdeed};
use super::support::*;
use crate::results::Verdict;
use rstest::rstest;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use vkproc_suite::{Action, Answer, Query};

pub(super) fn entry(component: &str) -> String {
    format!(
        "component = '{component}'; query = 'device'; rule = 'requested_core_version'; observed = 'null'; commands = ['vkCmdDraw']"
    )
}

pub(super) fn hides_draw(at: &At, condition: bool) -> Option<Misdeed> {
    (condition && at.is(Action::LookUp, "vkCmdDraw") && at.query == Query::Device)
        .then_some(Misdeed::Answers(Answer::Null))
}

#[rstest]
fn an_entry_does_not_cover_another_components_fault(
    #[values("loader", "driver", "layer", "unknown")] component: &str,
    #[values("loader", "driver", "layer")] culprit: &'static str,
) {
    let results = run_expecting(&[&entry(component)], move |at| {
        hides_draw(at, at.has(culprit))
    });
    let is_covered = [culprit, "unknown"].contains(&component);
    assert_eq!(
        in_brief(&results),
        [format!("vkCmdDraw requested_core_version null {culprit}")]
    );
    assert_eq!(
        results.verdict,
        if is_covered {
            Verdict::Pass
        } else {
            Verdict::Fail
        }
    );
    assert_eq!(
        summary(&results).contains(&format!("it is for the {component}, and the {culprit}")),
        !is_covered
    );
}

#[test]
fn a_later_entry_of_the_culprit_covers_it() {
    let results = run_expecting(&[&entry("loader"), &entry("layer")], |at| {
        hides_draw(at, at.has("layer"))
    });
    assert_eq!(results.verdict, Verdict::Pass);
}

#[test]
fn a_fault_that_shows_by_chance_refutes_no_entry() {
    let has_shown = AtomicBool::new(false);
    let results = run_expecting(&[&entry("driver")], move |at| {
        hides_draw(at, at.has("loader")).filter(|_| !has_shown.swap(true, Relaxed))
    });
    assert_eq!(
        (results.verdict, in_brief(&results)),
        (
            Verdict::Pass,
            vec!["vkCmdDraw requested_core_version null unknown".into()]
        )
    );
}

#[test]
fn a_drivers_known_fault_does_not_hide_the_loaders_own() {
    let results = run_expecting(&[&entry("driver")], |at| hides_draw(at, true));
    let new = results
        .findings
        .iter()
        .filter(|finding| finding.is_new_error());
    assert_eq!(
        Vec::from_iter(new.map(|finding| finding.blame.to_string())),
        ["loader"]
    );
}
