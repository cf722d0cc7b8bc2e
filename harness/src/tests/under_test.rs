//! The verdict on the user's own component, and `--deny`.

use super::expectations::{entry, hides_draw};
use super::scripted_stack::{LAYER, Misdeed};
use super::support::*;
use crate::output::junit;
use crate::results::{Status, Verdict};
use crate::run::require_conclusion;
use crate::settings::Settings;
use rstest::rstest;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use vkproc_suite::{Action, Observed, Query, ResultCode};

fn testing(words: &str) -> Settings {
    Settings {
        under_test: words.split(',').map(Into::into).collect(),
        ..with_layer()
    }
}

#[rstest]
fn only_the_chosen_components_fault_fails_a_test(
    #[values(("loader", "loader"), ("driver", "driver"), ("layer", "layer"), ("Scripted", "driver"), ("driver.so", "driver"), (LAYER, "layer"), ("loader,layer", "loader layer"))]
    chosen: (&str, &str),
    #[values("loader", "driver", "layer")] culprit: &'static str,
) {
    let results = run(&testing(chosen.0), move |at| {
        hides_draw(at, at.has(culprit))
    });
    let is_under_test = chosen.1.contains(culprit);
    assert_eq!(
        in_brief(&results),
        [format!("vkCmdDraw requested_core_version null {culprit}")]
    );
    assert_eq!(
        (results.verdict, status(&results, "command::vkCmdDraw")),
        if is_under_test {
            (Verdict::Fail, Status::Fail)
        } else {
            (Verdict::Pass, Status::Pass)
        }
    );
    let (text, report) = (
        summary(&results),
        junit::render(&results, Default::default(), Default::default()).unwrap(),
    );
    assert!(text.starts_with("Verdict on "), "{text}");
    assert_eq!(
        [
            text.contains("vkCmdDraw"),
            report.contains("<failure"),
            !text.contains("Not under test")
        ],
        [is_under_test; 3]
    );
}

#[test]
fn a_fault_without_a_culprit_fails_the_run() {
    let has_shown = AtomicBool::new(false);
    let results = run(&testing("layer"), move |at| {
        hides_draw(at, at.has("loader")).filter(|_| !has_shown.swap(true, Relaxed))
    });
    assert!(
        results.verdict == Verdict::Fail && summary(&results).contains("1 with an unknown culprit")
    );
}

#[test]
fn the_users_own_entries_excuse_it() {
    let (_file, expecting) = expecting(&[&entry("driver")]);
    let results = run(
        &Settings {
            under_test: vec!["driver".into()],
            ..expecting
        },
        |at| hides_draw(at, at.has("driver")),
    );
    assert_eq!(
        (results.verdict, status(&results, "command::vkCmdDraw")),
        (Verdict::Pass, Status::Known)
    );
}

#[test]
fn tests_that_cannot_concern_it_are_skipped_with_that_reason() {
    let results = run(&testing("driver"), |at| {
        at.launch
            .stack
            .is_over_reference()
            .then_some(Misdeed::Panics)
    });
    assert_eq!(
        ["loader::tables", "layer_interface::own_names"].map(|test| reason(&results, test)),
        [Some("it cannot concern the driver"); 2]
    );
    assert_eq!(
        status(&results, "driver_interface::negotiation"),
        Status::Pass
    );
}

#[rstest]
#[case::no_device(Action::SetUp, Query::Instance, "vkCreateDevice")]
#[case::no_answers(Action::LookUp, Query::Device, "vk")]
fn another_components_fault_that_leaves_too_little_is_status_2(
    #[case] action: Action,
    #[case] query: Query,
    #[case] start: &'static str,
) {
    let results = run(&testing("driver"), move |at| {
        let is_struck = at.action == action && at.query == query && at.name.starts_with(start);
        (at.has("layer") && is_struck).then_some(Misdeed::Dies(Observed::Crash))
    });
    let error = require_conclusion(&results).unwrap_err().to_string();
    assert!(
        error.contains("much of the driver, since the layer VK_LAYER_scripted fails in"),
        "{error}"
    );
}

#[test]
fn a_name_that_fits_nothing_lists_what_there_is() {
    let error = try_run(&testing("radv"), |_| None)
        .err()
        .unwrap()
        .to_string();
    assert!(error.ends_with("give one of:\n  loader\n  driver\n  scripted\n  /scripted/driver.so\n  layer\n  VK_LAYER_scripted"), "{error}");
    assert!(
        try_run(
            &Settings {
                layers: Vec::new(),
                ..testing("layer")
            },
            |_| None
        )
        .is_err()
    );
}

#[rstest]
#[case("call_failed", Verdict::Fail)]
#[case("warnings", Verdict::Fail)]
#[case("depends_unmet", Verdict::Pass)]
fn a_denied_warning_is_an_error(#[case] rule: &str, #[case] verdict: Verdict) {
    let results = run(
        &Settings {
            denied: vec![rule.into()],
            ..quick()
        },
        |at| {
            (at.has("driver") && at.is(Action::Call, "vkCreateFence"))
                .then(|| returns(ResultCode::OUT_OF_DEVICE_MEMORY))
        },
    );
    assert_eq!(
        (results.verdict, accepted_entries(&results).is_empty()),
        (verdict, verdict == Verdict::Pass)
    );
}

#[rstest]
fn a_neighbour_with_the_same_fault_does_not_excuse_it(
    #[values("loader", "driver", "layer")] chosen: &'static str,
    #[values("loader", "driver", "layer")] neighbour: &'static str,
) {
    let results = run(&testing(chosen), move |at| {
        hides_draw(at, at.has(chosen) || at.has(neighbour))
    });
    let failing = results
        .findings
        .iter()
        .filter(|finding| finding.is_new_error());
    assert_eq!(
        Vec::from_iter(failing.map(|finding| finding.blame.to_string())),
        [chosen]
    );
    assert_eq!(
        status(&results, "device_table::requested_core_version"),
        Status::Fail
    );
}

#[test]
fn a_neighbours_crash_keeps_nothing_from_running_on_the_driver() {
    let results = run(&testing("driver"), |at| match at.has("loader") {
        true => hides_draw(at, true).and(Some(Misdeed::Dies(Observed::Crash))),
        false => hides_draw(at, at.configuration.enables("VK_KHR_maintenance3")),
    });
    assert_eq!(results.verdict, Verdict::Fail);
    assert!(in_brief(&results).contains(&"vkCmdDraw requested_core_version null driver".into()));
}

#[test]
fn a_crash_that_only_our_host_shows_is_a_warning_and_accuses_nobody() {
    let results = run(&testing("layer"), |at| {
        let is_struck = at.launch.stack.host.is_some()
            && at.has("layer")
            && at.is(Action::Call, "vkCreateFence");
        is_struck.then_some(Misdeed::Dies(Observed::Crash))
    });
    assert_eq!(
        (results.verdict, in_brief(&results)),
        (
            Verdict::Pass,
            vec!["vkCreateFence call_died crash unknown".into()]
        )
    );
}

#[rstest]
#[case("loader", Verdict::Fail)]
#[case("driver", Verdict::Fail)]
#[case("layer", Verdict::Pass)]
fn a_fault_that_takes_two_components_fails_only_those(
    #[case] chosen: &str,
    #[case] verdict: Verdict,
) {
    let results = run(&testing(chosen), |at| {
        hides_draw(at, at.has("loader") && at.has("driver"))
    });
    assert_eq!(
        (results.verdict, in_brief(&results)),
        (
            verdict,
            vec!["vkCmdDraw requested_core_version null unknown".into()]
        )
    );
}

#[rstest]
fn a_neighbour_that_dies_in_every_call_costs_the_driver_none(
    #[values(false, true)] is_faulty: bool,
) {
    let results = run(&testing("driver"), move |at| {
        let is_struck =
            at.has("layer") || is_faulty && at.has("driver") && at.name == "vkCreateFence";
        (at.action == Action::Call && is_struck).then_some(Misdeed::Dies(Observed::Crash))
    });
    assert_eq!(
        results.verdict,
        if is_faulty {
            Verdict::Fail
        } else {
            Verdict::Pass
        }
    );
}

#[test]
fn a_single_test_that_a_neighbour_stops_is_status_2() {
    let results = run(&testing("layer"), |at| {
        let is_struck =
            at.has("driver") && at.launch.stack.is_linked && at.is(Action::SetUp, "vkCreateDevice");
        is_struck.then_some(Misdeed::Dies(Observed::Crash))
    });
    let error = require_conclusion(&results).unwrap_err().to_string();
    assert!(
        error.contains("some of the layer, since the driver scripted fails in"),
        "{error}"
    );
}
