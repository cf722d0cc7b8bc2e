//! A command that dies or hangs costs only the tests that need it.

use super::scripted_stack::{At, Misdeed};
use super::support::*;
use crate::results::Status;
use crate::settings::Settings;
use rstest::rstest;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use vkproc_suite::{Action, Observed, Query};

#[test]
fn two_hanging_commands_leave_the_others_called_within_a_few_timeouts() {
    let hangs = Arc::new(AtomicUsize::new(0));
    let counted = hangs.clone();
    let (results, told) = try_run(
        &Settings {
            quick: false,
            jobs: Some(1),
            ..quick()
        },
        move |at| {
            let is_hanging = at.has("driver")
                && at.action == Action::Call
                && ["vkCreateEvent", "vkMapMemory"].contains(&at.name);
            counted.fetch_add((is_hanging && !at.is_expected_to_hang).into(), Relaxed);
            is_hanging.then_some(Misdeed::Dies(Observed::Timeout))
        },
    )
    .unwrap();
    assert_eq!(
        in_brief(&results),
        [
            "vkCreateEvent call_died timeout driver",
            "vkMapMemory call_died timeout driver"
        ]
    );
    assert_eq!(told, ["vkCreateEvent", "vkMapMemory"]);
    // Each is found, confirmed, and tried on the bare driver.
    assert_eq!(hangs.load(Relaxed), 6);
    let sound = run(
        &Settings {
            quick: false,
            ..quick()
        },
        |_| None,
    );
    assert_eq!(
        results.counts.commands_called,
        sound.counts.commands_called - 2
    );
    assert_eq!(results.count(Status::Skip), sound.count(Status::Skip));
}

#[test]
fn dozens_of_crashing_commands_do_not_end_the_calls() {
    let crashes = |at: &At| {
        (at.has("layer") && at.action == Action::Call && at.name.starts_with("vkCmdSet"))
            .then_some(Misdeed::Dies(Observed::Crash))
    };
    let results = run(&with_layer(), crashes);
    assert!(
        results.findings.len() > 40
            && in_brief(&results)
                .iter()
                .all(|line| line.ends_with("call_died crash layer"))
    );
    assert!(results.calls["vkWaitForFences"].called && results.calls["vkCmdWriteTimestamp"].called);
    assert_eq!(status(&results, "command::vkWaitForFences"), Status::Pass);
}

#[test]
fn a_query_that_always_dies_is_given_up_and_its_tests_are_skipped() {
    let results = run(&quick(), |at| {
        (at.has("driver") && at.action == Action::LookUp && at.query == Query::Device)
            .then_some(Misdeed::Dies(Observed::Crash))
    });
    assert_eq!((results.findings.len(), results.gave_up), (16, Some(true)));
    assert_eq!(status(&results, "command::vkWaitForFences"), Status::Skip);
}

#[rstest]
#[case(Action::LookUp, "vkCmdDraw")]
#[case(Action::Call, "vkCmdSetLineWidth")]
#[case(Action::SetUp, "vkDestroyDevice")]
fn results_do_not_depend_on_the_number_of_workers(
    #[case] action: Action,
    #[case] name: &'static str,
    #[values(Observed::Crash, Observed::Timeout)] death: Observed,
) {
    let [one, five] = [1, 5].map(|jobs| {
        let dies = move |at: &At| {
            (at.is(action, name) && at.query == Query::Device).then_some(Misdeed::Dies(death))
        };
        run(
            &Settings {
                jobs: Some(jobs),
                ..quick()
            },
            dies,
        )
        .to_json()
        .unwrap()
    });
    assert!(one == five && one.contains("_died"));
}

#[test]
fn calls_that_may_corrupt_memory_get_a_process_that_has_done_nothing_else() {
    let histories = Arc::new(Mutex::new(Vec::new()));
    let noted = Arc::clone(&histories);
    run(&quick(), move |at| {
        // Only such calls leave their device alive.
        let is_last_step = at.step + 1 == at.script.steps.len();
        if is_last_step && at.is(Action::Call, "vkSetDebugUtilsObjectNameEXT") {
            noted.lock().unwrap().push(at.earlier.len());
        }
        None
    });
    let mut instances_so_far = histories.lock().unwrap().clone();
    instances_so_far.dedup();
    assert_eq!(instances_so_far, [1]);
}

#[rstest]
#[case::look_up((Action::LookUp, "vkCmdDraw"), (Action::LookUp, "vkWaitForFences"), "vkCmdDraw lookup_died timeout layer")]
#[case::call((Action::Call, "vkCreateFence"), (Action::Call, "vkCmdSetLineWidth"), "vkCreateFence call_died timeout layer")]
#[case::destruction((Action::LookUp, "vkCmdDraw"), (Action::SetUp, "vkDestroyDevice"), "vkCmdDraw lookup_died timeout layer")]
fn a_hang_that_an_earlier_call_causes_is_charged_to_that_call(
    #[case] cause: (Action, &'static str),
    #[case] blocked: (Action, &'static str),
    #[case] wanted: &str,
) {
    let sound = run(&with_layer(), |_| None);
    let results = run(&with_layer(), move |at| {
        (at.has("layer") && at.is(cause.0, cause.1) && at.query == Query::Device)
            .then_some(Misdeed::Blocks(blocked.0, blocked.1))
    });
    assert_eq!(in_brief(&results), [wanted]);
    assert_eq!(results.findings[0].blocks.as_deref(), Some(blocked.1));
    assert!(results.counts.commands_called + 1 >= sound.counts.commands_called);
}
