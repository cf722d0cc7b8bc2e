//! Faults at a driver's or a layer's own interface, which a current loader hides.

use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};

/// The calls through a layer also show what is known of the driver.
fn without_known_ones(results: &Value) -> impl Iterator<Item = &Value> {
    let all = results["findings"].as_array().unwrap().iter();
    all.filter(|finding| finding["known"] == false)
}

/// `wanted` is each finding as "command rule", and the first is reproduced.
#[rstest]
#[case("driver", json!({ "flaw": "negotiates_too_high" }), 1, &["vkGetInstanceProcAddr driver_negotiation"])]
#[case("driver", json!({ "flaw": "aborts_on_old_interface" }), 1, &["vkGetInstanceProcAddr driver_negotiation"])]
#[case("driver", json!({ "flaw": "stays_at_interface4" }), 1, &["vkGetInstanceProcAddr driver_interface_too_old"])]
#[case("driver", json!({ "flaw": "no_physical_look_up" }), 0, &["vkGetInstanceProcAddr driver_without_physical_look_up"])]
#[case("driver", json!({ "flaw": "hides_negotiation" }), 1, &["vkGetInstanceProcAddr driver_interface_function"])]
#[case("driver", json!({ "flaw": "no_loader_magic" }), 1, &["vkCreateInstance driver_loader_magic"])]
#[case("driver", json!({ "flaw": "recycles_without_magic" }), 1, &["vkAllocateCommandBuffers driver_loader_magic"])]
#[case("driver", json!({ "flaw": "refuses_new_versions" }), 1, &["vkCreateInstance driver_refuses_version", "vkCreateInstance setup_failed"])]
#[case("driver", json!({ "query": "physical-device", "name": "vkGetPhysicalDeviceFeatures2KHR", "effect": "hide" }), 1, &["vkGetPhysicalDeviceFeatures2KHR driver_physical_look_up_lacks"])]
#[case("driver", json!({ "query": "physical-device", "name": "vkCmdDraw", "effect": "leak" }), 1, &["vkCmdDraw driver_physical_look_up_leaks"])]
#[case("layer", json!({ "flaw": "passes_own_name_down" }), 1, &["vkGetInstanceProcAddr layer_own_name"])]
#[case("layer", json!({ "flaw": "dies_on_own_look_up" }), 1, &["vkEnumerateInstanceVersion layer_look_up_died"])]
#[case("layer", json!({ "flaw": "passes_device_look_up_down" }), 0, &["vkGetDeviceProcAddr layer_device_chain"])]
#[case("layer", json!({ "flaw": "asks_without_instance" }), 0, &["vkCreateDevice layer_asks_without_instance"])]
#[case("layer", json!({ "flaw": "binds_to_global_scope" }), 0, &["vkGetInstanceProcAddr layer_binds_to_loader"])]
#[case("layer", json!({ "query": "instance", "name": "vkGetPhysicalDeviceFeatures", "effect": "do_nothing" }), 0, &["vkGetPhysicalDeviceFeatures layer_physical_look_up"])]
#[case("layer", json!({ "query": "device", "name": "vkCmdPushDescriptorSetKHR", "effect": "leak" }), 1, &["vkCmdPushDescriptorSetKHR layer_disabled_command"])]
fn a_breach_is_found_blamed_and_reproduced(
    #[case] role: &str,
    #[case] plant: Value,
    #[case] status: i32,
    #[case] wanted: &[&str],
) {
    let sandbox =
        planted_in(role, &plant).with("VKPROC_LAYER", if role == "layer" { LAYER } else { "" });
    // The calls of that test would show what else is wrong with a planted function.
    let arguments = [
        "--quick",
        "--skip",
        "::handles",
        &format!("{role}_interface::"),
    ];
    let (Results(results), _) = sandbox.suite(&arguments, status);
    let brief = |finding: &Value| {
        ["command", "rule", "blame"]
            .map(|field| text(&finding[field]))
            .join(" ")
    };
    let found = std::collections::BTreeSet::from_iter(without_known_ones(&results).map(brief));
    assert_eq!(
        Vec::from_iter(found),
        Vec::from_iter(wanted.iter().map(|line| format!("{line} {role}")))
    );
    let (command, rule) = wanted[0].split_once(' ').unwrap();
    sandbox.check_printed_reproducer(&[command, "--rule", rule], &plant);
}

#[test]
fn a_physical_look_up_need_not_have_core_commands() {
    let plant = json!({ "query": "physical-device", "name": "vkGetPhysicalDeviceFeatures", "effect": "hide" });
    let (Results(results), _) =
        planted_in("driver", &plant).suite(&["--strict", "driver_interface::"], 0);
    assert_eq!(results["findings"], json!([]));
}

#[rstest]
fn a_sound_stand_in_breaches_nothing(#[values("driver", "layer")] role: &str) {
    let sandbox =
        planted_in(role, &json!({})).with("VKPROC_LAYER", if role == "layer" { LAYER } else { "" });
    let tests = format!("{role}_interface::");
    let (Results(results), _) =
        sandbox.suite(&["--quick", "--strict", "--under-test", role, &tests], 0);
    assert!(
        results["findings"]
            .as_array()
            .unwrap()
            .iter()
            .all(|finding| finding["blame"] != role)
    );
    assert_eq!(
        Vec::from_iter(
            results["tests"]
                .as_array()
                .unwrap()
                .iter()
                .map(|test| text(&test["status"]))
        ),
        vec!["pass"; if role == "layer" { 14 } else { 5 }]
    );
}

#[test]
fn a_layer_may_negotiate_in_one_library_and_keep_its_code_in_another() {
    let sandbox = planted_in("layer", &json!({}))
        .with("VKPROC_LAYER", LAYER)
        .with("LAYER_CODE", stand_in("layer"));
    sandbox.write("small.c", include_str!("negotiating_library.c"));
    let flags = [
        "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "small.c", "-o", "small.so", "-ldl",
    ];
    crate::common::finish(sandbox.command("cc").args(flags)).exits(0);
    let manifest = "vulkan/explicit_layer.d/layer.json";
    sandbox.write(
        manifest,
        sandbox
            .read(manifest)
            .replace(&stand_in("layer"), "../../small.so"),
    );
    let (results, _) = sandbox.suite(&["--quick", "layer_interface::"], 0);
    assert_eq!(without_known_ones(&results.0).next(), None);
    assert_eq!(results.test("layer_interface::own_names")["status"], "pass");
}
