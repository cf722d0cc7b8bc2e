//! Coverage that is lost, to a part of ours or to failed calls, is no pass and accuses nobody.

use super::expectations::hides_draw;
use super::scripted_stack::Misdeed;
use super::support::*;
use crate::results::{Status, Verdict};
use crate::run::require_conclusion;
use rstest::rstest;
use vkproc_suite::{Action, Observed, ResultCode};

#[rstest]
#[case::reference_driver(true, "loader::tables", "did not load vkproc's reference driver")]
#[case::layer(false, "layer_interface::requests", "did not load vkproc's own layer")]
fn a_part_that_does_not_load_is_status_2(
    #[case] is_driver: bool,
    #[case] test: &str,
    #[case] words: &str,
) {
    let results = run(&with_layer(), move |at| {
        (at.action == Action::Load && at.launch.stack.is_over_reference() == is_driver)
            .then_some(Misdeed::LacksOurParts)
    });
    assert_eq!(
        (results.verdict, in_brief(&results), status(&results, test)),
        (Verdict::Inconclusive, vec![], Status::Skip)
    );
    assert!(
        require_conclusion(&results)
            .unwrap_err()
            .to_string()
            .contains(words)
    );
}

#[test]
fn a_control_that_did_not_load_is_no_evidence() {
    let results = run(&with_layer(), |at| {
        hides_draw(at, at.has("loader"))
            .or((at.action == Action::Load).then_some(Misdeed::LacksOurParts))
    });
    assert_eq!(
        in_brief(&results),
        ["vkCmdDraw requested_core_version null unknown"]
    );
}

#[test]
fn a_lost_device_is_no_pass_and_its_row_says_so() {
    let results = run(&quick(), |at| {
        (at.has("driver") && at.is(Action::Call, "vkDeviceWaitIdle"))
            .then(|| returns(ResultCode::DEVICE_LOST))
    });
    assert_eq!(
        (results.verdict, in_brief(&results)),
        (Verdict::Inconclusive, vec![])
    );
    assert!(
        !results.calls["vkDeviceWaitIdle"].called && summary(&results).contains("Calls       warn")
    );
}

#[test]
fn a_row_tells_of_a_crash_that_no_selected_test_reports() {
    let crashes = |at: &super::scripted_stack::At| {
        at.is(Action::Call, "vkQueueWaitIdle")
            .then_some(Misdeed::Dies(Observed::Crash))
    };
    let (results, _) = try_run_of(|name| name.starts_with("lifetime"), &quick(), crashes).unwrap();
    assert!(
        summary(&results).contains("calls of 1 command failed"),
        "{}",
        summary(&results)
    );
}
