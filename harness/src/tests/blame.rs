//! Shrinking, history and blame, and what is printed of them.

use super::scripted_stack::{At, Misdeed, NAMES};
use super::support::*;
use crate::output::repro;
use rstest::rstest;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use vkproc_suite::{Action, Answer, Query};

fn asks_device(at: &At, name: &str) -> bool {
    at.is(Action::LookUp, name) && at.query == Query::Device
}

const NULL: Misdeed = Misdeed::Answers(Answer::Null);

#[rstest]
fn a_fault_is_shrunk_to_its_extension_and_blamed(
    #[values("loader", "driver", "layer")] role: &'static str,
) {
    let results = run(&with_layer(), move |at| {
        (at.has(role)
            && asks_device(at, "vkCmdDraw")
            && at.configuration.enables("VK_KHR_maintenance1"))
        .then_some(NULL)
    });
    assert_eq!(
        in_brief(&results),
        [format!("vkCmdDraw requested_core_version null {role}")]
    );
    assert_eq!(
        Vec::from_iter(results.findings[0].configuration.extensions()),
        ["VK_KHR_maintenance1"]
    );
    assert!(summary(&results).contains("device 0 with VK_KHR_maintenance1"));
}

#[rstest]
fn a_fault_that_needs_an_earlier_instance_is_replayed_after_it(
    #[values("driver", "layer")] role: &'static str,
) {
    let results = run(&with_layer(), move |at| {
        let before = at
            .earlier
            .split_last()
            .map_or(&[][..], |(_, before)| before);
        let is_alone = at
            .script
            .steps
            .iter()
            .filter(|step| matches!(step, vkproc_suite::Step::CreateInstance(..)))
            .count()
            == 1;
        let had_surface = before
            .iter()
            .any(|instance| instance.extensions.contains("VK_KHR_surface"));
        (at.has(role) && asks_device(at, "vkCmdDraw") && is_alone && had_surface).then_some(NULL)
    });
    assert_eq!(
        in_brief(&results),
        [format!("vkCmdDraw requested_core_version null {role}")]
    );
    let finding = &results.findings[0];
    let [earlier] = &finding.trial.as_ref().unwrap().earlier[..] else {
        panic!("the history is not one scenario")
    };
    assert_eq!(
        (
            Vec::from_iter(earlier.configuration.enabled_names()),
            earlier.checks.len()
        ),
        (vec!["VK_KHR_surface"], 0)
    );
    let program = repro::program(&results.stack, finding, &NAMES, "repro.c")
        .unwrap()
        .source;
    let (history, _) = program
        .split_once("int main")
        .unwrap()
        .1
        .split_once("is_judged = true")
        .unwrap();
    assert!(history.contains("\"VK_KHR_surface\""), "{history}");
}

#[test]
fn a_fault_that_shows_only_once_fails_the_run_and_accuses_nobody() {
    let has_shown = AtomicBool::new(false);
    let results = run(&quick(), move |at| {
        (asks_device(at, "vkCmdDraw") && !has_shown.swap(true, Relaxed)).then_some(NULL)
    });
    assert_eq!(
        (in_brief(&results), results.unshrunk),
        (
            vec!["vkCmdDraw requested_core_version null unknown".into()],
            1
        )
    );
    assert!(summary(&results).contains("Not narrowed down: 1 new error."));
}

#[test]
fn shrinking_many_findings_does_not_depend_on_the_number_of_workers() {
    let [one, five] = [1, 5].map(|jobs| {
        let crashes = |at: &At| {
            let needed = if at.name.len().is_multiple_of(2) {
                "VK_KHR_maintenance1"
            } else {
                "VK_KHR_maintenance3"
            };
            let is_struck = at.action == Action::Call
                && at.name.starts_with("vkCmdCopy")
                && at.configuration.enables(needed);
            (at.has("layer") && is_struck).then_some(Misdeed::Dies(vkproc_suite::Observed::Crash))
        };
        run(
            &crate::settings::Settings {
                jobs: Some(jobs),
                ..with_layer()
            },
            crashes,
        )
    });
    let all = one.findings.iter();
    let simplest = all
        .filter(|finding| finding.configuration.extensions().count() == 1)
        .count();
    // So many deaths share the replays that a few may not get to the end, and those are counted.
    assert!(simplest > 10 && one.findings.len() - simplest <= one.unshrunk);
    assert_eq!(one.to_json().unwrap(), five.to_json().unwrap());
}
