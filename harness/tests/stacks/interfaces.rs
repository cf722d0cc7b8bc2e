//! Faults at a driver's or a layer's own interface, which a current loader hides.

use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};

#[rstest]
#[case("driver", json!({ "flaw": "negotiates_too_high" }), "driver_negotiation")]
#[case("driver", json!({ "flaw": "stays_at_interface4" }), "driver_interface_too_old")]
#[case("driver", json!({ "flaw": "no_physical_look_up" }), "driver_without_physical_look_up")]
#[case("driver", json!({ "flaw": "hides_negotiation" }), "driver_interface_function")]
#[case("driver", json!({ "flaw": "no_loader_magic" }), "driver_loader_magic")]
#[case("driver", json!({ "flaw": "refuses_new_versions" }), "driver_refuses_version")]
#[case("driver", json!({ "query": "physical-device", "name": "vkGetPhysicalDeviceFeatures", "effect": "hide" }), "driver_physical_look_up_lacks")]
#[case("driver", json!({ "query": "physical-device", "name": "vkCmdDraw", "effect": "leak" }), "driver_physical_look_up_leaks")]
#[case("layer", json!({ "flaw": "passes_own_name_down" }), "layer_own_name")]
#[case("layer", json!({ "flaw": "passes_device_look_up_down" }), "layer_device_chain")]
#[case("layer", json!({ "flaw": "binds_to_global_scope" }), "layer_binds_to_loader")]
#[case("layer", json!({ "query": "instance", "name": "vkGetPhysicalDeviceFeatures", "effect": "do_nothing" }), "layer_physical_look_up")]
#[case("layer", json!({ "query": "device", "name": "vkCmdPushDescriptorSetKHR", "effect": "leak" }), "layer_disabled_command")]
fn a_breach_is_found_blamed_and_reproduced(
    #[case] role: &str,
    #[case] plant: Value,
    #[case] rule: &str,
) {
    let sandbox =
        planted_in(role, &plant).with("VKPROC_LAYER", if role == "layer" { LAYER } else { "" });
    let finished = sandbox.vkproc(&[
        "--quick",
        &format!("{role}_interface::"),
        "--json",
        "results.json",
    ]);
    let results: Value = serde_json::from_str(&sandbox.read("results.json")).unwrap();
    let findings = results["findings"].as_array().unwrap();
    assert!(findings.iter().all(|finding| finding["blame"] == role));
    let found = findings
        .iter()
        .find(|finding| finding["rule"] == rule)
        .unwrap_or_else(|| panic!("{}", finished.text));
    finished.exits(
        findings
            .iter()
            .any(|finding| finding["severity"] == "error")
            .into(),
    );
    sandbox.check_printed_reproducer(&[text(&found["command"]), "--rule", rule], &plant);
}

#[rstest]
fn a_sound_stand_in_breaches_nothing(#[values("driver", "layer")] role: &str) {
    let sandbox =
        planted_in(role, &json!({})).with("VKPROC_LAYER", if role == "layer" { LAYER } else { "" });
    let (Results(results), _) =
        sandbox.suite(&["--quick", "--strict", &format!("{role}_interface::")], 0);
    assert_eq!(results["findings"], json!([]));
    assert_eq!(
        Vec::from_iter(
            results["tests"]
                .as_array()
                .unwrap()
                .iter()
                .map(|test| text(&test["status"]))
        ),
        ["pass"; 5]
    );
}
