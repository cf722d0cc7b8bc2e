//! A stack that was not tested is never green.

use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};
use std::fs;

fn dropped() -> Value {
    json!({ "query": "null-instance", "name": "vkCreateInstance", "effect": "hide" })
}

#[rstest]
fn a_named_driver_that_the_loader_drops_fails_the_run(
    #[values("VKPROC_DRIVER", "VK_DRIVER_FILES")] variable: &str,
) {
    let sandbox = planted_in("driver", &dropped()).with("VKPROC_DRIVER", "");
    sandbox.write("gpu.json", manifest(&stand_in("driver")));
    let list = format!(
        "{}:{}",
        sandbox.path("gpu.json").display(),
        driver("swiftshader")
    );
    let finished = sandbox.with(variable, list).vkproc(&["--quick"]);
    assert_ne!(finished.status, 0);
    finished
        .says("libfaulty_driver.so")
        .says("vkCreateInstance");
}

#[rstest]
#[case::broken(dropped(), 1)]
#[case::idle(json!({ "lie": "no_devices" }), 0)]
fn an_installed_driver_gets_a_warning_only_if_it_is_broken(
    #[case] plant: Value,
    #[case] warnings: usize,
) {
    let sandbox = planted_in("driver", &plant).with("VKPROC_DRIVER", "");
    fs::create_dir_all(sandbox.path("vulkan/icd.d")).unwrap();
    sandbox.write("vulkan/icd.d/gpu.json", manifest(&stand_in("driver")));
    sandbox.write(
        "vulkan/icd.d/cpu.json",
        manifest(&library_of_mesa("mesa25")),
    );
    let folder = sandbox.path("");
    let (results, _) = sandbox
        .with("XDG_DATA_DIRS", folder)
        .short_suite(&["core_command"], 0);
    assert_eq!(results.0["warnings"].as_array().unwrap().len(), warnings);
}

#[test]
fn a_software_device_does_not_stand_in_for_a_gpu() {
    let sandbox = on("new", "mesa22");
    let finished = sandbox.vkproc(&["--quick", "core_command"]).exits(0);
    assert!(
        finished
            .text
            .trim_end()
            .lines()
            .last()
            .unwrap()
            .contains("CPU"),
        "{}",
        finished.text
    );
    sandbox.vkproc(&["--require-gpu"]).exits(2).says("CPU");
    let finished = planted(&json!({ "lie": "is_gpu" }), "mesa22")
        .vkproc(&["--quick", "--require-gpu", "core_command"])
        .exits(0);
    assert!(!finished.text.contains("CPU"));
}

#[rstest]
#[case::one(&["VK_KHR_push_descriptor"])]
#[case::a_pair(&["VK_EXT_line_rasterization", "VK_KHR_push_descriptor"])]
fn a_refusal_is_a_finding_against_the_smallest_set(#[case] refused: &[&str]) {
    let plant = json!({ "refuses": refused });
    let sandbox = planted_in("driver", &plant);
    let (results, _) = sandbox.short_suite(&[], 1);
    assert_eq!(
        results.new_in_brief(),
        ["vkCreateDevice instance advertised_but_refused error driver"]
    );
    assert_eq!(
        results.new_errors().next().unwrap()["configuration"]["device"]["extensions"],
        json!(refused)
    );
    assert_eq!(
        results.0["calls"]["vkCmdSetColorWriteEnableEXT"]["called"],
        true
    );
    sandbox.check_printed_reproducer(
        &["vkCreateDevice", "--rule", "advertised_but_refused"],
        &plant,
    );
    sandbox.vkproc(&["accept", "results.json"]).exits(0);
    sandbox.short_suite(&["--expectations", "vkproc-expectations.toml"], 0);
}

#[test]
fn a_run_without_calls_makes_none_and_says_so() {
    let plant = json!({ "query": "device", "name": "vkCmdSetLineWidth", "effect": { "die_in_call": "crash" } });
    let (results, finished) = planted(&plant, "mesa22").short_suite(&["--no-calls"], 0);
    finished.says("--no-calls");
    assert_eq!(
        (&results.0["no_calls"], results.count("commands_called")),
        (&json!(true), 0)
    );
}

#[test]
fn a_device_that_is_left_out_cannot_fail_the_run() {
    let both = on("new", "mesa22").with(
        "VKPROC_DRIVER",
        [driver("mesa25"), driver("swiftshader")].join(":"),
    );
    let (results, _) = both.short_suite(&["--strict", "--device", "swift"], 1);
    assert!(
        results
            .errors()
            .all(|finding| finding["blamed"] != "llvmpipe")
    );
}

#[test]
fn a_loader_older_than_the_driver_does_not_run_out_of_slots() {
    let (results, _) =
        on("debian11", "mock").short_suite(&["--no-calls", "available_device_extension"], 0);
    assert_eq!(results.new_in_brief(), [""; 0]);
}
