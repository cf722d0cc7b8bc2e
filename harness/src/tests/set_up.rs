//! A legal step of set-up that fails.

use super::scripted_stack::{At, Misdeed};
use super::support::*;
use crate::results::{Status, Verdict};
use crate::run::require_conclusion;
use crate::settings::Settings;
use rstest::rstest;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use vkproc_suite::{Action, Drivers, Observed, Reason, ResultCode, Step};

const PUSH: &str = "VK_KHR_push_descriptor";

fn creates_device(at: &At) -> bool {
    at.is(Action::SetUp, "vkCreateDevice")
}

#[test]
fn a_sound_stack_passes_with_nothing_to_say() {
    let results = run(&quick(), |_| None);
    assert_eq!(
        (results.verdict, in_brief(&results), results.untested.len()),
        (Verdict::Pass, vec![], 0)
    );
    for test in [
        "stack::linked",
        "lifetime::threads",
        "pointer::routing",
        "driver_interface::negotiation",
        "command::vkCmdDraw",
    ] {
        assert_eq!(status(&results, test), Status::Pass, "{test}");
    }
}

#[rstest]
#[case(returns(ResultCode::INITIALIZATION_FAILED), "setup_failed error")]
#[case(
    returns(ResultCode::EXTENSION_NOT_PRESENT),
    "advertised_but_refused error"
)]
#[case(returns(ResultCode(-13)), "setup_failed error")]
#[case(Misdeed::Fails(Reason::NoHandle), "setup_failed no_output")]
#[case(Misdeed::Dies(Observed::Crash), "setup_died crash")]
#[case(Misdeed::Dies(Observed::Timeout), "setup_died timeout")]
fn one_extension_is_named_and_the_rest_is_tested(
    #[case] misdeed: Misdeed,
    #[case] wanted: &str,
    #[values(true, false)] is_quick: bool,
) {
    let fails = move |at: &At| {
        (at.has("driver") && creates_device(at) && at.configuration.enables(PUSH))
            .then(|| misdeed.clone())
    };
    let results = run(
        &Settings {
            quick: is_quick,
            ..quick()
        },
        fails,
    );
    assert_eq!(
        in_brief(&results),
        [format!("vkCreateDevice {wanted} driver")]
    );
    assert_eq!(
        Vec::from_iter(
            &results.findings[0]
                .configuration
                .device
                .as_ref()
                .unwrap()
                .extensions
        ),
        [PUSH]
    );
    assert!(results.calls["vkTrimCommandPoolKHR"].called);
    assert_eq!(
        status(&results, "command::vkCmdPushDescriptorSetKHR"),
        Status::Skip
    );
    assert_eq!(status(&results, "command::vkCmdDraw"), Status::Pass);
}

#[rstest]
fn a_component_with_which_no_device_can_be_made_is_blamed(
    #[values("loader", "driver", "layer")] role: &'static str,
) {
    let results = run(&with_layer(), move |at| {
        (at.has(role) && creates_device(at)).then(|| returns(ResultCode::INITIALIZATION_FAILED))
    });
    assert_eq!(
        in_brief(&results),
        [format!("vkCreateDevice setup_failed error {role}")]
    );
    assert_eq!(
        status(&results, "instance_table::core_command"),
        Status::Pass
    );
    assert_eq!(
        status(&results, "device_table::requested_core_version"),
        Status::Skip
    );
}

#[rstest]
#[case(
    "vkCreateInstance",
    returns(ResultCode::INITIALIZATION_FAILED),
    "setup_failed error"
)]
#[case("vkEnumerateInstanceExtensionProperties", returns(ResultCode(-13)), "setup_failed error")]
#[case(
    "vkEnumeratePhysicalDevices",
    Misdeed::Fails(Reason::NoDevice),
    "device_missing no_output"
)]
fn a_layer_with_which_nothing_works_is_blamed(
    #[case] command: &'static str,
    #[case] misdeed: Misdeed,
    #[case] wanted: &str,
) {
    let results = run(&with_layer(), move |at| {
        (at.has("layer") && at.is(Action::SetUp, command)).then(|| misdeed.clone())
    });
    assert_eq!(in_brief(&results), [format!("{command} {wanted} layer")]);
}

#[test]
fn the_survey_does_without_an_extension_that_is_refused() {
    let refused = vkproc_suite::PROPERTIES_2;
    let results = run(&with_layer(), move |at| {
        let is_wanted = matches!(&at.script.steps[at.step], Step::CreateInstance(_, instance) if instance.extensions.contains(refused));
        (at.has("layer") && is_wanted).then(|| returns(ResultCode::EXTENSION_NOT_PRESENT))
    });
    assert_eq!(
        in_brief(&results),
        ["vkCreateInstance advertised_but_refused error layer"]
    );
    assert_eq!(
        Vec::from_iter(results.findings[0].configuration.extensions()),
        [refused]
    );
    assert!(results.calls["vkTrimCommandPoolKHR"].called);
}

#[test]
fn a_second_device_may_be_refused_only_as_one_too_many() {
    let second = |result| {
        run(&quick(), move |at| {
            let is_second = at.script.steps[..at.step]
                .iter()
                .any(|step| matches!(step, Step::CreateDevice(..)));
            (at.has("driver") && creates_device(at) && is_second).then(|| returns(result))
        })
    };
    let allowed = second(ResultCode::TOO_MANY_OBJECTS);
    assert_eq!(
        (allowed.verdict, status(&allowed, "lifetime::devices")),
        (Verdict::Pass, Status::Skip)
    );
    assert!(
        allowed.untested[0]
            .reason
            .contains("may refuse a second device")
    );
    assert_eq!(
        in_brief(&second(ResultCode::INITIALIZATION_FAILED)),
        ["vkCreateDevice setup_failed error driver"]
    );
}

#[rstest]
#[case(returns(ResultCode::INCOMPATIBLE_DRIVER), None)]
#[case(returns(ResultCode::INITIALIZATION_FAILED), Some("error"))]
#[case(Misdeed::Dies(Observed::Crash), Some("crash"))]
fn an_old_interface_may_be_refused_only_as_incompatible(
    #[case] misdeed: Misdeed,
    #[case] observed: Option<&str>,
    #[values(2, 6)] offered: u32,
) {
    let results = run(&quick(), move |at| {
        let is_offered = matches!(at.launch.stack.drivers, Drivers::Alone { interface, .. } if interface == offered);
        (at.action == Action::Negotiate && is_offered).then(|| misdeed.clone())
    });
    let wanted = observed
        .map(|observed| format!("vkGetInstanceProcAddr driver_negotiation {observed} driver"));
    assert_eq!(in_brief(&results), Vec::from_iter(wanted));
}

#[test]
fn a_gpu_that_serves_one_process_at_a_time_passes_with_a_warning() {
    let results = run(&quick(), |at| {
        (creates_device(at) && at.others > 0).then(|| returns(ResultCode::INITIALIZATION_FAILED))
    });
    assert_eq!(
        (results.verdict, in_brief(&results), results.untested.len()),
        (Verdict::Pass, vec![], 0)
    );
    assert!(results.warnings[0].contains("worked with no other worker running"));
}

#[rstest]
fn a_gpu_that_is_full_lost_or_forbidden_accuses_nobody_and_is_no_pass(
    #[values(
        ResultCode::OUT_OF_DEVICE_MEMORY,
        ResultCode::NOT_PERMITTED,
        ResultCode::DEVICE_LOST,
        ResultCode::TOO_MANY_OBJECTS
    )]
    result: ResultCode,
) {
    let results = run(&quick(), move |at| {
        (creates_device(at) && at.configuration.enables(PUSH)).then(|| returns(result))
    });
    assert_eq!(
        (results.verdict, in_brief(&results)),
        (Verdict::Inconclusive, vec![])
    );
    assert!(
        require_conclusion(&results)
            .unwrap_err()
            .to_string()
            .contains("free the GPU's memory")
    );
    assert!(summary(&results).contains("also with no other worker running"));
}

#[rstest]
#[case(ResultCode::OUT_OF_DEVICE_MEMORY, "call_failed", Verdict::Pass)]
#[case(ResultCode::INCOMPATIBLE_DRIVER, "unlisted_error", Verdict::Fail)]
fn an_error_of_a_call_is_a_warning_if_it_is_listed(
    #[case] result: ResultCode,
    #[case] rule: &str,
    #[case] verdict: Verdict,
) {
    let results = run(&quick(), move |at| {
        (at.has("driver") && at.is(Action::Call, "vkCreateFence")).then(|| returns(result))
    });
    assert_eq!(
        in_brief(&results),
        vec![format!("vkCreateFence {rule} error driver"); 2]
    );
    assert_eq!(results.verdict, verdict);
}

#[test]
fn a_failure_with_a_known_cause_is_not_tried_again() {
    let refusals = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&refusals);
    let one_worker = Settings {
        quick: false,
        jobs: Some(1),
        ..quick()
    };
    let results = run(&one_worker, move |at| {
        let is_refused = at.has("driver") && creates_device(at) && at.configuration.enables(PUSH);
        // Replays ask only for the device, and the plan's own trials look names up.
        let is_of_plan = at
            .script
            .steps
            .iter()
            .any(|step| matches!(step, Step::LookUp(..)));
        counted.fetch_add(usize::from(is_refused && is_of_plan), Relaxed);
        is_refused.then(|| returns(ResultCode::INITIALIZATION_FAILED))
    });
    assert_eq!(
        in_brief(&results),
        ["vkCreateDevice setup_failed error driver"]
    );
    let (refusals, configurations) = (refusals.load(Relaxed), results.findings[0].occurrences);
    assert!(
        configurations > 20 && refusals < configurations * 3 / 2,
        "{refusals} in {configurations}"
    );
}
