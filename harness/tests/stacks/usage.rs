//! Faults that show only when a pointer is used as an application uses it.

use crate::layer_habits::{check_reproducer, with_habits};
use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};

#[rstest]
#[case::second_family("family==1", "vkGetDeviceQueue")]
#[case::second_queue("index==1", "vkGetDeviceQueue")]
#[case::flagged("flags!=0", "vkGetDeviceQueue2")]
fn every_queue_is_asked_for(#[case] lost: &str, #[case] command: &str) {
    let sandbox = with_habits(
        on("new", "mesa22"),
        &[&format!("MORE_QUEUES IS_LOST=({lost})")],
    );
    let (results, _) = sandbox.short_suite(&["pointer::every_queue"], 1);
    assert!(
        results
            .new_errors()
            .all(|finding| finding["blame"] == "layer"),
        "{:?}",
        results.new_in_brief()
    );
    check_reproducer(
        sandbox,
        &[command, "--query", "device", "--rule", "output_not_written"],
        &["MORE_QUEUES"],
    );
}

#[test]
fn sound_queues_pass() {
    with_habits(on("new", "mesa22"), &["MORE_QUEUES"]).short_suite(&["pointer::every_queue"], 0);
}

#[test]
fn a_recycled_command_buffer_is_used() {
    let sandbox = with_habits(on("new", "mesa22"), &["FORGETS_RECYCLED"]);
    sandbox.short_suite(&["--exact", "command::vkAllocateCommandBuffers"], 1);
    check_reproducer(
        sandbox,
        &["vkAllocateCommandBuffers", "--query", "device"],
        &[""],
    );
}

#[rstest]
#[case::core_name_without_the_extension("vkQueueSubmit2", json!({ "disabled": "VK_KHR_synchronization2" }))]
#[case::extensions_name_before_the_promotion("vkQueueSubmit2KHR", json!({ "minor_below": 3 }))]
#[case::before_an_older_promotion("vkTrimCommandPoolKHR", json!({ "minor_below": 1 }))]
fn a_quick_run_makes_the_call(#[case] name: &str, #[case] when: Value) {
    let plant = json!({ "query": "device", "name": name, "effect": { "die_in_call": "crash" }, "when": [when] });
    let sandbox = planted_in("driver", &plant);
    let (results, _) = sandbox.short_suite(&["--exact", &format!("command::{name}")], 1);
    assert!(
        results
            .new_errors()
            .all(|finding| finding["blame"] == "driver"),
        "{:?}",
        results.new_in_brief()
    );
    sandbox.check_printed_reproducer(&[name, "--query", "device"], &plant);
}

#[test]
fn a_pointer_is_called_on_another_thread() {
    let plant =
        json!({ "query": "device", "name": "vkQueueWaitIdle", "effect": "needs_its_thread" });
    let sandbox = planted_in("driver", &plant);
    let (results, _) = sandbox.short_suite(&["pointer::other_thread"], 1);
    assert_eq!(results.test("pointer::other_thread")["status"], "fail");
    assert!(
        results
            .new_errors()
            .all(|finding| finding["blame"] == "driver")
    );
    sandbox.check_printed_reproducer(&["vkQueueWaitIdle", "--query", "device"], &plant);
}

#[test]
fn a_frame_is_presented() {
    let plant = json!({ "query": "device", "name": "vkQueuePresentKHR", "effect": { "die_in_call": "crash" } });
    let sandbox = planted(&plant, "mesa25");
    sandbox.short_suite(&["--exact", "command::vkQueuePresentKHR"], 1);
    sandbox.check_planted_reproducer(&["vkQueuePresentKHR", "--rule", "call_died"], "mesa25");
}

#[rstest]
#[case("instance", "vkGetPhysicalDeviceXcbPresentationSupportKHR")]
#[case("instance", "vkGetPhysicalDeviceXlibPresentationSupportKHR")]
#[case("device", "vkGetBufferDeviceAddressEXT")]
fn a_command_that_no_full_device_has_is_routed(#[case] query: &str, #[case] name: &str) {
    let plant = json!({ "query": query, "name": name, "effect": "loses_result" });
    let sandbox = planted(&plant, "swiftshader");
    let (results, _) = sandbox.suite(&["--quick", "pointer::routing"], 1);
    assert_eq!(
        results.new_in_brief(),
        [format!("{name} {query} result_changed wrong_output loader")]
    );
    sandbox.check_planted_reproducer(&[name], "swiftshader");
}
