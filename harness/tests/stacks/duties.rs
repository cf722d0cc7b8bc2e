//! A layer's duties toward the chain below it, and a loader's toward a layer that wraps or enables things.

use crate::layer_habits::{check_reproducer, with_habits};
use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};

const DUTIES: [&str; 5] = [
    "::objects",
    "::creation",
    "::strict_chain",
    "::errors",
    "::reused_keys",
];

fn of_layer(results: &Results) -> Vec<String> {
    let all = results.0["findings"].as_array().unwrap().iter();
    let brief = |finding: &Value| {
        ["command", "rule", "observed"]
            .map(|field| text(&finding[field]))
            .join(" ")
    };
    all.filter(|finding| finding["blame"] == "layer" || finding["blame"] == "unknown")
        .map(brief)
        .collect()
}

#[rstest]
#[case(
    "KEEPS_DEVICE",
    "::objects",
    1,
    "vkDestroyDevice layer_keeps_object wrong_output"
)]
#[case(
    "KEEPS_FENCE",
    "::objects",
    1,
    "vkDestroyFence layer_keeps_object wrong_output"
)]
#[case(
    "DESTROYS_TWICE",
    "::objects",
    1,
    "vkDestroyFence layer_destroys_unknown wrong_output"
)]
#[case(
    "INVENTS_OBJECT",
    "::objects",
    0,
    "vkCreateBufferView layer_keeps_creation wrong_output"
)]
#[case(
    "CALLS_KHR_NAME",
    "::strict_chain",
    1,
    "vkEnumeratePhysicalDeviceGroups layer_unavailable_call crash"
)]
#[case(
    "IGNORES_FAILED_DEVICE",
    "::errors",
    1,
    "vkCreateDevice layer_mishandles_error crash"
)]
#[case(
    "HIDES_FAILED_SUBMIT",
    "::errors",
    1,
    "vkQueueSubmit layer_mishandles_error wrong_output"
)]
#[case(
    "STAYS_BROKEN",
    "::errors",
    1,
    "vkQueueSubmit layer_mishandles_error error"
)]
#[case(
    "KEEPS_FIRST_ENTRY",
    "::reused_keys",
    1,
    "vkDestroyDevice layer_stale_entry wrong_output"
)]
#[case(
    "KEEPS_LINK",
    "::creation",
    1,
    "vkCreateDevice layer_breaks_link wrong_output"
)]
#[case(
    "CLEARS_OUTPUT",
    "::creation",
    1,
    "vkCreateDevice layer_breaks_link wrong_output"
)]
#[case(
    "ASKS_BY_NAME",
    "::creation",
    0,
    "vkGetDeviceProcAddr layer_bypasses_link wrong_output"
)]
#[case(
    "CHANGES_INFO",
    "::creation",
    1,
    "vkCreateDevice layer_changes_structure wrong_output"
)]
#[case(
    "REFUSES_UNKNOWN",
    "::creation",
    1,
    "vkCreateInstance layer_refuses_unknown_name error"
)]
#[case(
    "ANSWERS_FOR_ALL",
    "::creation",
    1,
    "vkEnumerateDeviceExtensionProperties layer_refuses_unknown_name wrong_output"
)]
fn a_breach_is_one_finding_and_is_reproduced(
    #[case] breach: &str,
    #[case] test: &str,
    #[case] status: i32,
    #[case] wanted: &str,
) {
    let sandbox = with_habits(on("new", "mesa22"), &[&format!("BREACH={breach}")]);
    let (results, finished) = sandbox.suite(&["--quick", test], status);
    assert_eq!(of_layer(&results), [wanted]);
    if breach == "CALLS_KHR_NAME" {
        finished.says("the layer calls vkEnumeratePhysicalDeviceGroupsKHR");
    }
    let words = Vec::from_iter(wanted.split(' '));
    check_reproducer(sandbox, &[words[0], "--rule", words[1]], &[""]);
}

#[rstest]
fn a_sound_layer_keeps_every_duty(
    #[values("", "WRAPS_INSTANCE", "OWN_COMMANDS", "MORE_QUEUES")] habit: &str,
) {
    let (results, _) = with_habits(on("new", "mesa25"), &[habit])
        .suite(&[&["--quick", "--strict"], &DUTIES[..]].concat(), 0);
    assert_eq!(of_layer(&results), [""; 0]);
    for test in DUTIES {
        assert_eq!(
            results.test(&format!("layer_interface{test}"))["status"],
            "pass"
        );
    }
}

#[test]
fn a_stale_entry_costs_no_innocent_name() {
    let sandbox = with_habits(on("new", "mesa22"), &["BREACH=KEEPS_FIRST_ENTRY"]);
    let (results, _) = sandbox.short_suite(&[], 1);
    assert_eq!(
        results.new_in_brief(),
        ["vkDestroyDevice device layer_stale_entry wrong_output layer"]
    );
}

#[test]
fn freed_memory_is_poisoned_for_a_layer_under_test() {
    let sandbox = with_habits(on("new", "mesa22"), &["BREACH=READS_FREED"]);
    let (results, _) = sandbox.short_suite(
        &["--under-test", "layer", "--no-calls", "stack::advertised"],
        1,
    );
    assert_eq!(
        results.new_in_brief(),
        ["vkDestroyDevice device setup_died crash layer"]
    );
    check_reproducer(sandbox, &["vkDestroyDevice"], &[""]);
}

#[test]
fn routing_holds_at_each_version() {
    let when = json!([{ "api_version": 1 << 22 | 2 << 12 }]);
    let plant = json!({ "query": "device", "name": "vkCmdDrawMeshTasksNV", "effect": "leads_to_other", "other": "vkCmdDraw", "when": when });
    let sandbox = planted(&plant, "mesa22");
    let (results, _) = sandbox.suite(&["pointer::routing"], 1);
    assert_eq!(
        results.new_in_brief(),
        ["vkCmdDrawMeshTasksNV device misrouted wrong_output loader"]
    );
    sandbox.check_planted_reproducer(&["vkCmdDrawMeshTasksNV"], "mesa22");
}
