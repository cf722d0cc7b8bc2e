//! The reference driver, and what it and the probing layer show of real loaders.

use crate::common::Sandbox;
use crate::support::{LAYER, driver, is_over_reference, loader, on, planted, planted_in, text};
use rstest::rstest;
use serde_json::json;

const OF_LOADER: [&str; 3] = ["loader::", "pointer::routing", "--strict"];

#[test]
fn it_passes_the_whole_suite_without_a_loader() {
    let (results, finished) =
        Sandbox::new().suite(&["--driver", "reference", "--direct", "--strict"], 0);
    finished.says("no real driver was tested");
    assert_eq!(results.0["findings"], json!([]));
    assert!(results.count("commands_called") > 400);
}

#[rstest]
fn it_serves_a_machine_without_a_driver_but_is_no_gpu(
    #[values("debian11", "old", "new")] name: &str,
) {
    let sandbox = Sandbox::new()
        .with("VKPROC_LOADER", loader(name))
        .with("VKPROC_DRIVER", "reference");
    let (results, finished) = sandbox.suite(&["--quick"], 0);
    finished.says("no real driver was tested");
    assert!(results.count("commands_routed") > 750);
    sandbox
        .vkproc(&["--require-gpu"])
        .exits(2)
        .says("only the reference driver");
}

#[rstest]
#[case::unknown_field("{\n\"devises\": 2}", "own.json:2")]
#[case::unknown_command("{\"results\": {\n\"vkCmdDrew\": -1}}", "own.json:2")]
#[case::no_queue("{\"queues\": []}", "1 to 32 queues")]
fn a_bad_description_is_an_error_with_its_line(#[case] description: &str, #[case] wanted: &str) {
    let sandbox = on("new", "mesa22");
    sandbox.write("own.json", description);
    sandbox
        .vkproc(&["--driver", "reference=own.json"])
        .exits(2)
        .says(wanted);
}

/// Each is reproduced on that loader, and is gone on the new one.
#[rstest]
#[case("new", &[])]
#[case("old", &[
    "vkCreateImage next_look_up_died",
        "vkDeviceWaitIdle foreign_handle",
    "vkEnumerateDeviceExtensionProperties unknown_handle",
    "vkGetPhysicalDeviceFeatures next_look_up_leads_up",
    "vkGetPhysicalDeviceSurfaceFormats2KHR call_died",
    "vkGetPhysicalDeviceSurfaceFormatsKHR call_died",
    "vkGetPhysicalDeviceSurfaceFormatsKHR setup_died",
        "vkGetPhysicalDeviceSurfacePresentModesKHR call_died",
    "vkSetDebugUtilsObjectNameEXT unknown_handle",
    "vkSetDebugUtilsObjectNameEXT unknown_instance",
    "vkSetDebugUtilsObjectTagEXT unknown_handle",
    "vkSetDebugUtilsObjectTagEXT unknown_instance",


])]
fn the_faults_of_a_real_loader_are_found_and_reproduced(
    #[case] name: &str,
    #[case] wanted: &[&str],
) {
    let sandbox = on(name, "mesa22");
    let (results, _) = sandbox.suite(&OF_LOADER, 1);
    assert!(
        results
            .errors()
            .all(|finding| finding["blame"] == "loader" && is_over_reference(finding))
    );
    // `real` has the faults of the tables and the null callback, which a real driver shows too.
    let of_loader_alone = results.errors().filter(|finding| {
        finding["observed"] == "wrong_output"
            || finding["row"].is_null()
            || finding["rule"] == "call_died"
    });
    let of_loader_alone =
        of_loader_alone.filter(|finding| finding["command"] != "vkDestroyDebugReportCallbackEXT");
    let mut found: Vec<_> = of_loader_alone
        .map(|finding| format!("{} {}", text(&finding["command"]), text(&finding["rule"])))
        .collect();
    found.sort();
    // Every loader has these two.
    for command in [
        "vkSetDebugUtilsObjectNameEXT",
        "vkSetDebugUtilsObjectTagEXT",
    ] {
        assert_eq!(
            found
                .extract_if(.., |line| *line == format!("{command} foreign_handle"))
                .count(),
            1
        );
        sandbox.build_reproducer(&[command, "--rule", "foreign_handle"]);
        sandbox
            .run_reproducer(&loader(name), &driver("mesa22"), &[])
            .exits(1);
    }
    assert_eq!(found, wanted);
    let reproduce = |(command, rule)| {
        sandbox.build_reproducer(&[command, "--rule", rule]);
        for (name, status) in [(name, 1), ("new", 0)] {
            sandbox
                .run_reproducer(&loader(name), &driver("mesa22"), &[])
                .exits(status);
        }
    };
    let all = wanted.iter().flat_map(|line| line.split_once(' '));
    all.clone().for_each(reproduce);
    // A known finding is not shrunk, so its program is another.
    sandbox.suite(&OF_LOADER[..2], 0);
    all.filter(|(_, rule)| *rule == "call_died")
        .for_each(reproduce);
}

#[rstest]
#[case("vkCmdSetDepthBias", json!({ "loses_float": 1 }), "argument_changed")]
#[case("vkCmdBuildAccelerationStructureNV", json!({ "loses_integer": 8 }), "argument_changed")]
#[case("vkBindVideoSessionMemoryKHR", json!("loses_result"), "result_changed")]
fn a_lost_argument_or_result_is_found_and_reproduced(
    #[case] name: &str,
    #[case] effect: serde_json::Value,
    #[case] rule: &str,
) {
    let sandbox = planted(
        &json!({ "query": "instance", "name": name, "effect": effect }),
        "mesa22",
    );
    let (results, _) = sandbox.suite(&["pointer::routing"], 1);
    assert_eq!(
        results.new_in_brief(),
        [format!("{name} instance {rule} wrong_output loader")]
    );
    sandbox.check_planted_reproducer(&[name, "--rule", rule], "mesa22");
}

#[rstest]
#[case::null_for_the_driver("vkGetSwapchainImagesKHR", json!({ "loses_integer": 2 }), "pointer::routing", "misrouted crash")]
#[case::excluded_by_another_extension("vkGetBufferDeviceAddressEXT", json!("hide"), "loader::tables", "enabled_extension null")]
fn a_fault_that_only_the_reference_driver_shows_is_the_loaders(
    #[case] name: &str,
    #[case] effect: serde_json::Value,
    #[case] test: &str,
    #[case] fault: &str,
) {
    let plant = json!({ "query": "device", "name": name, "effect": effect });
    let (results, _) = planted(&plant, "swiftshader").suite(&[test], 1);
    assert_eq!(
        results.new_in_brief(),
        [format!("{name} device {fault} loader")]
    );
}

#[rstest]
fn two_real_drivers_behind_an_old_loader_are_not_blamed_for_its_fault(
    #[values(false, true)] is_strict: bool,
) {
    let both = on("old", "mesa22").with(
        "VKPROC_DRIVER",
        [driver("mesa22"), driver("mesa25")].join(":"),
    );
    let both = both.with("VKPROC_STRICT", if is_strict { "1" } else { "" });
    let (results, _) = both.short_suite(
        &["--exact", "command::vkGetPhysicalDeviceSurfaceSupportKHR"],
        is_strict.into(),
    );
    let found: Vec<_> = results
        .errors()
        .map(|finding| ["rule", "blame"].map(|field| text(&finding[field])))
        .collect();
    assert_eq!(found, [["call_died", "loader"]]);
}

#[test]
fn an_expectation_for_the_loader_does_not_hide_a_drivers_own_crash() {
    let name = "vkDestroyDebugReportCallbackEXT";
    let plant = json!({ "query": "instance", "name": name, "effect": { "die_in_call": "crash" } });
    let (results, _) = planted_in("driver", &plant)
        .with("VKPROC_LOADER", loader("old"))
        .short_suite(&[name], 1);
    assert_eq!(
        results.new_in_brief(),
        [format!("{name} instance call_died crash driver")]
    );
}

#[test]
fn a_sound_layer_is_not_blamed_for_the_crash_that_its_request_sets_off() {
    let sandbox = planted_in("layer", &json!({ "flaw": "asks_late" })).with("VKPROC_LAYER", LAYER);
    sandbox.suite(&["--quick", "stack::set_up"], 0);
    let (results, _) = sandbox
        .with("VKPROC_LOADER", loader("old"))
        .suite(&["--quick", "stack::set_up"], 1);
    assert_eq!(
        results.new_in_brief(),
        ["vkCreateDevice instance setup_died crash loader"]
    );
}
