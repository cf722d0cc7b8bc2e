//! A component under test gets the whole plan by itself, so no neighbour hides its fault.

use crate::common::Sandbox;
use crate::layer_habits::with_habits;
use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};

fn driver_with(plant: &Value) -> Sandbox {
    planted_in("driver", plant).with("VKPROC_UNDER_TEST", "driver")
}

#[rstest]
#[case::the_loader_enforces_maintenance5(
    json!({ "query": "device", "name": "vkCmdSetCullMode", "effect": "leak", "when": ["maintenance5"] }),
    "",
    "device_footnote::maintenance5"
)]
#[case::the_loader_fills_in(
    json!({ "query": "instance", "name": "vkGetPhysicalDeviceMemoryProperties2", "effect": "hide" }),
    "",
    "instance_table::core_command"
)]
#[case::a_layer_gates_it(
    json!({ "query": "device", "name": "vkCmdSetDepthCompareOpEXT", "effect": "leak" }),
    "VK_LAYER_KHRONOS_validation",
    "device_table::anything_else"
)]
fn a_drivers_hidden_fault_fails_its_row(
    #[case] plant: Value,
    #[case] layer: &str,
    #[case] row: &str,
) {
    let (name, library) = (text(&plant["name"]), library_of_mesa("mesa25"));
    let sandbox = driver_with(&plant)
        .with("VKPROC_LAYER", layer)
        .with("PLANTED_BEHIND", &library);
    let (results, finished) = sandbox.short_suite(&[row], 1);
    finished.says("hides it");
    let [finding] = Vec::from_iter(
        results
            .new_errors()
            .filter(|finding| finding["of_other_component"] != true),
    )[..] else {
        panic!("{:?}", results.new_in_brief())
    };
    assert_eq!(
        (
            text(&finding["command"]),
            text(&finding["blame"]),
            &finding["only_alone"]
        ),
        (name, "driver", &json!(true))
    );
    assert_eq!(results.test(row)["status"], "fail");
    sandbox.build_reproducer(&[name]);
    for (plant, status) in [(plant.to_string().as_str(), 1), ("{}", 0)] {
        sandbox
            .run_as_printed(&[("PLANTED", plant), ("PLANTED_BEHIND", &library)])
            .exits(status);
    }
}

#[test]
fn its_entry_is_stale_only_where_the_driver_was_alone() {
    let name = "vkGetPhysicalDeviceMemoryProperties2";
    let sandbox = driver_with(&json!({ "query": "instance", "name": name, "effect": "hide" }))
        .with("VKPROC_NO_CALLS", "1");
    let arguments = ["--exact", &format!("command::{name}")];
    sandbox.short_suite(&arguments, 1);
    sandbox
        .vkproc(&["accept", "results.json", "-o", "ours.toml"])
        .exits(0);
    let sandbox = sandbox.with("VKPROC_EXPECTATIONS", "ours.toml");
    sandbox.short_suite(&arguments, 0);
    let sandbox = sandbox.with("PLANTED", "{}");
    sandbox.short_suite(&arguments, 1).1.says("unexpected pass");
    sandbox
        .with("VKPROC_UNDER_TEST", "")
        .short_suite(&arguments, 0);
}

#[rstest]
#[case::of_a_command_buffer("vkCmdSetStencilReference")]
#[case::of_a_device("vkTrimCommandPool")]
fn a_driver_that_needs_the_loaders_word_is_at_fault(#[case] name: &str) {
    let plant = json!({ "query": "device", "name": name, "effect": "needs_magic" });
    let sandbox = driver_with(&plant);
    let (results, _) = sandbox.short_suite(&["--exact", &format!("command::{name}")], 1);
    assert_eq!(
        results.new_in_brief(),
        ["device", "instance"].map(|query| format!("{name} {query} call_died crash driver"))
    );
    sandbox.short_suite(&["--direct", "--exact", &format!("command::{name}")], 1);
    sandbox.check_printed_reproducer(&[name], &plant);
}

#[test]
fn a_loaders_fault_is_found_with_an_extension_that_the_real_driver_lacks() {
    let name = "vkCmdPushDescriptorSetKHR";
    let plant = json!({ "query": "device", "name": name, "effect": "leak", "when": [{ "enabled": "VK_KHR_maintenance5" }] });
    let sandbox = planted(&plant, "mesa22").with("VKPROC_NO_CALLS", "1");
    let test = format!("command::{name}");
    sandbox.suite(&["--quick", "--exact", &test], 0);
    let (results, finished) =
        sandbox.suite(&["--quick", "--exact", &test, "--under-test", "loader"], 1);
    finished.says("lacks what it needs");
    assert_eq!(
        results.new_in_brief(),
        [format!(
            "{name} device extension_not_enabled pointer loader"
        )]
    );
    sandbox.check_planted_reproducer(&[name], "mesa22");
}

#[test]
fn a_crash_in_the_plan_still_fails_the_loaders_own_test() {
    let plant = json!({ "query": "device", "name": "vkDeviceWaitIdle", "effect": { "die_in_look_up": "crash" } });
    let tests = ["--exact", "command::vkDeviceWaitIdle", "loader::tables"];
    let sandbox = planted(&plant, "mesa22").with("VKPROC_NO_CALLS", "1");
    let (results, _) = sandbox.suite(
        &[&["--quick", "--under-test", "loader"], &tests[..]].concat(),
        1,
    );
    assert_eq!(results.test("loader::tables")["status"], "fail");
}

fn layer_with(plant: &Value) -> Sandbox {
    planted_in("layer", plant)
        .with("VKPROC_LAYER", LAYER)
        .with("VKPROC_UNDER_TEST", "layer")
}

#[rstest]
#[case::the_loader_enforces_maintenance5(
    json!({ "query": "device", "name": "vkCmdSetCullMode", "effect": "leak", "when": ["maintenance5"] }),
    "mesa25", "device_footnote::maintenance5"
)]
#[case::over_the_reference_driver(
    json!({ "query": "device", "name": "vkCmdSetCullMode", "effect": "leak", "when": ["maintenance5"] }),
    "reference", "command::vkCmdSetCullMode"
)]
fn a_layers_hidden_fault_fails_its_test(
    #[case] plant: Value,
    #[case] beneath: &str,
    #[case] test: &str,
) {
    let beneath = if beneath == "reference" {
        beneath.into()
    } else {
        driver(beneath)
    };
    let sandbox = layer_with(&plant).with("VKPROC_DRIVER", beneath);
    let (results, finished) = sandbox.short_suite(&["--exact", test], 1);
    finished.says("hides it");
    assert_eq!(
        results.new_in_brief(),
        ["vkCmdSetCullMode device maintenance5 pointer layer"]
    );
    assert_eq!(results.test(test)["status"], "fail");
    sandbox.check_printed_reproducer(&["vkCmdSetCullMode"], &plant);
}

#[rstest]
fn a_layer_and_a_driver_that_crash_in_one_command_both_fail(
    #[values("layer", "driver")] chosen: &str,
) {
    let plant = json!({ "query": "device", "name": "vkTrimCommandPool", "effect": { "die_in_call": "crash" } });
    let sandbox = layer_with(&plant)
        .with("VKPROC_UNDER_TEST", chosen)
        .with("VKPROC_DRIVER", stand_in("driver"))
        .with("PLANTED_BEHIND", lavapipe_library());
    let (results, _) = sandbox.short_suite(&["--exact", "command::vkTrimCommandPool"], 1);
    let of_device = results
        .new_errors()
        .filter(|finding| finding["query"] == "device");
    assert_eq!(
        Vec::from_iter(of_device.map(|finding| (
            text(&finding["blame"]),
            finding["of_other_component"] != true
        ))),
        ["layer", "driver"].map(|role| (role, role == chosen))
    );
}

#[test]
fn a_layer_that_refuses_what_the_loader_refuses_too_fails() {
    let plant = json!({ "fails": ["vkCreateInstance", -13], "when": [{ "api_version": 1 << 22 | 1 << 12 }] });
    let sandbox = layer_with(&plant)
        .with("VKPROC_LOADER", stand_in("loader"))
        .with("PLANTED_BEHIND", loader("new"));
    let (results, _) = sandbox.suite(&["--exact", "command::vkCmdDraw", "--no-calls"], 1);
    assert_eq!(
        results.new_in_brief(),
        ["layer", "loader"]
            .map(|role| format!("vkCreateInstance null-instance setup_failed error {role}"))
    );
}

#[test]
fn a_sound_layer_that_an_old_loader_mistreats_passes() {
    let sandbox = with_habits(on("old", "mesa22"), &["ASKS_LATER"]);
    let test = "command::vkGetPhysicalDeviceMemoryProperties";
    let (results, _) = sandbox.short_suite(&["--under-test", "layer", "--exact", test], 0);
    assert!(results.new_errors().count() > 0);
    assert_eq!(results.0["tested_alone"], json!(["layer"]));
}

#[test]
fn a_real_layers_fault_that_the_loader_hides_has_a_reproducer() {
    let (name, sandbox) = (
        "vkCmdDrawIndirectCount",
        on("new", "mesa25").with("VKPROC_LAYER", "VK_LAYER_MESA_overlay"),
    );
    let (results, _) = sandbox.short_suite(
        &["--under-test", "layer", "device_footnote::maintenance5"],
        1,
    );
    assert!(
        results
            .new_in_brief()
            .contains(&format!("{name} device maintenance5 pointer layer"))
    );
    sandbox.build_reproducer(&[name, "--rule", "maintenance5"]);
    sandbox.run_as_printed(&[]).exits(1).says("FAULT");
}
