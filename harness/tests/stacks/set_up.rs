//! A legal step of set-up that fails is a finding with a culprit and a reproducer, and costs no more than it must.

use crate::support::{LAYER, driver, manifest, on, planted, planted_in, stand_in};
use rstest::rstest;
use serde_json::{Value, json};
use std::os::unix::fs::PermissionsExt;

const INITIALIZATION_FAILED: i32 = -3;
const PUSH: &str = "VK_KHR_push_descriptor";

fn fails(command: &str, result: i32, when: Value) -> Value {
    json!({ "fails": [command, result], "when": when })
}

/// `enabled` is the number of extensions in the smallest configuration.
#[rstest]
#[case::any_extension("driver", fails("vkCreateDevice", INITIALIZATION_FAILED, json!(["any_device_extension"])), "vkCreateDevice instance setup_failed error", 1)]
#[case::one_extension("driver", fails("vkCreateDevice", INITIALIZATION_FAILED, json!([{ "enabled": PUSH }])), "vkCreateDevice instance setup_failed error", 1)]
#[case::only_when_linked("layer", fails("vkCreateInstance", INITIALIZATION_FAILED, json!(["linked"])), "vkCreateInstance null-instance setup_failed error", 0)]
#[case::no_device_with_a_layer("layer", fails("vkCreateDevice", INITIALIZATION_FAILED, json!([])), "vkCreateDevice instance setup_failed error", 0)]
#[case::no_instance_with_a_layer("layer", fails("vkCreateInstance", INITIALIZATION_FAILED, json!([])), "vkCreateInstance null-instance setup_failed error", 0)]
#[case::extension_of_the_survey("layer", fails("vkCreateInstance", -7, json!([{ "enabled": "VK_KHR_portability_enumeration" }])), "vkCreateInstance null-instance advertised_but_refused error", 1)]
#[case::no_devices("loader", json!({ "lie": "no_devices" }), "vkEnumeratePhysicalDevices instance device_missing no_output", 0)]
fn a_failure_is_shrunk_blamed_and_reproduced(
    #[case] role: &str,
    #[case] plant: Value,
    #[case] wanted: &str,
    #[case] enabled: usize,
) {
    let sandbox =
        planted_in(role, &plant).with("VKPROC_LAYER", if role == "layer" { LAYER } else { "" });
    let (results, _) = sandbox.short_suite(&[], 1);
    assert_eq!(results.new_in_brief(), [format!("{wanted} {role}")]);
    let [finding] = Vec::from_iter(results.new_errors())[..] else {
        panic!("there are several findings")
    };
    let configuration: vkproc_suite::Configuration =
        serde_json::from_value(finding["configuration"].clone()).unwrap();
    assert_eq!(
        configuration.extensions().count(),
        enabled,
        "{configuration}"
    );
    let words: Vec<_> = wanted.split(' ').collect();
    match role {
        "loader" => sandbox.check_planted_reproducer(&[words[0], "--rule", words[2]], "mesa22"),
        _ => sandbox.check_printed_reproducer(&[words[0], "--rule", words[2]], &plant),
    }
    if plant["when"][0]["enabled"].is_string() {
        assert_eq!(
            results.0["calls"]["vkCmdSetColorWriteEnableEXT"]["called"],
            true
        );
    }
}

#[rstest]
#[case::listed(-2, "call_failed", 0)]
#[case::not_listed(-9, "unlisted_error", 1)]
fn an_error_of_a_call_is_a_warning_only_if_it_is_listed(
    #[case] result: i32,
    #[case] rule: &str,
    #[case] status: i32,
) {
    let sandbox = planted(
        &json!({ "query": "device", "name": "vkResetFences", "effect": { "returns": result } }),
        "mesa22",
    );
    let (results, _) = sandbox.short_suite(&["vkResetFences"], status);
    assert_eq!(
        results.0["findings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|finding| &finding["rule"])
            .collect::<Vec<_>>(),
        [rule]
    );
    sandbox.check_planted_reproducer(&["vkResetFences"], "mesa22");
}

#[test]
fn a_fault_that_needs_an_earlier_instance_has_it_in_its_reproducer() {
    let plant = json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide", "when": [{ "after_instance_with": "VK_EXT_debug_report" }] });
    let sandbox = planted_in("layer", &plant).with("VKPROC_LAYER", LAYER);
    let (results, _) = sandbox.short_suite(&["--exact", "command::vkCmdDraw"], 1);
    assert_eq!(
        results.new_in_brief(),
        ["vkCmdDraw device requested_core_version null layer"]
    );
    let earlier = &results.new_errors().next().unwrap()["trial"]["earlier"];
    assert_eq!(earlier.as_array().unwrap().len(), 1);
    let configuration: vkproc_suite::Configuration =
        serde_json::from_value(earlier[0]["configuration"].clone()).unwrap();
    assert_eq!(
        Vec::from_iter(configuration.enabled_names()),
        ["VK_EXT_debug_report"]
    );
    sandbox.check_printed_reproducer(&["vkCmdDraw"], &plant);
}

#[test]
fn a_listed_driver_without_a_device_is_named_and_is_no_error() {
    let sandbox = planted_in("driver", &json!({ "lie": "no_devices" })).with("VKPROC_DRIVER", "");
    sandbox.write("gpu.json", manifest(&stand_in("driver")));
    let list = format!(
        "{}:{}",
        sandbox.path("gpu.json").display(),
        driver("swiftshader")
    );
    sandbox
        .with("VK_DRIVER_FILES", list)
        .vkproc(&["--quick", "core_command"])
        .exits(0)
        .says("no device gpu.json");
}

/// The emulator stands where a worker would, so it can answer in its place.
#[rstest]
#[case::panic(r#"{"Bug":"panicked at somewhere"}"#, "panicked at somewhere")]
#[case::garbled("nonsense", "cannot be read")]
fn a_workers_bug_is_reported_as_ours(#[case] reply: &str, #[case] words: &str) {
    let sandbox = on("new", "mesa22");
    sandbox.write("reply", format!("vkproc worker\n{reply}\n"));
    sandbox.write(
        "worker",
        "#!/bin/sh\ncat \"${0%/*}/reply\"\nexec cat >/dev/null\n",
    );
    std::fs::set_permissions(sandbox.path("worker"), PermissionsExt::from_mode(0o755)).unwrap();
    let worker = sandbox.path("worker");
    sandbox
        .with("VKPROC_EMULATOR", worker)
        .vkproc(&["--quick"])
        .exits(2)
        .says("this is a bug in vkproc")
        .says(words);
}
