//! What calls return, on real loaders over the reference driver and over planted faults.

use crate::common::Sandbox;
use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};

pub(crate) fn over_reference(description: Value) -> Sandbox {
    let sandbox = on("new", "mesa22").with("VKPROC_DRIVER", "reference=own.json");
    sandbox.write("own.json", description.to_string());
    sandbox
}

#[rstest]
#[case::unlisted("vkCreateBuffer", "vkCreateBuffer", 12345, "unlisted_result")]
#[case::one_name_of_two("vkBindBufferMemory2KHR", "vkBindBufferMemory2", -13, "results_disagree")]
#[case::needed_by_others("vkAllocateMemory", "vkMapMemory", -13, "needed_call_failed")]
fn a_wrong_result_is_found_blamed_and_reproduced(
    #[case] name: &str,
    #[case] filter: &str,
    #[case] result: i32,
    #[case] rule: &str,
) {
    let plant = json!({ "query": "device", "name": name, "effect": { "returns": result } });
    let sandbox = planted_in("driver", &plant);
    let (results, _) = sandbox.short_suite(&[filter], 1);
    let found = results.new_in_brief();
    assert!(
        found.contains(&format!("{name} device {rule} error driver"))
            && found
                .iter()
                .all(|line| line.starts_with(name) && line.ends_with("driver")),
        "{found:?}"
    );
    sandbox.check_printed_reproducer(&[name, "--query", "device", "--rule", rule], &plant);
}

#[rstest]
#[case::full(json!({ "vkBeginCommandBuffer": -1, "vkAllocateMemory": -2 }), "Calls       warn")]
#[case::lost(json!({ "vkDeviceWaitIdle": -4, "vkQueueWaitIdle": -4 }), "VK_ERROR_DEVICE_LOST")]
#[case::held_by_others(json!({ "vkCreateDevice": -10 }), "VK_ERROR_TOO_MANY_OBJECTS")]
#[case::wedged(json!({ "vkCreateDevice": -4 }), "VK_ERROR_DEVICE_LOST")]
fn the_gpus_trouble_is_status_2_and_blames_nobody(#[case] results: Value, #[case] words: &str) {
    let description = json!({ "results": results, "device_extensions": {} });
    let (results, finished) = over_reference(description).short_suite(&[], 2);
    finished.says(words).says("free the GPU's memory");
    assert_eq!(results.new_in_brief(), [""; 0]);
}

#[test]
fn a_crash_that_happens_once_is_a_flaky_error() {
    let sandbox = planted_in("driver", &json!({}));
    let plant = json!({ "dies_creating": "crash", "when": [{ "once": sandbox.path("struck") }] });
    let sandbox = sandbox.with("PLANTED", plant.to_string());
    let (results, finished) = sandbox.short_suite(&["stack::set_up"], 1);
    finished.says("flaky");
    assert_eq!(
        results.new_in_brief(),
        ["vkCreateDevice instance setup_died crash unknown"]
    );
    sandbox.vkproc(&["accept", "results.json"]).exits(0);
    sandbox.short_suite(&["--expectations", "vkproc-expectations.toml"], 0);
}
