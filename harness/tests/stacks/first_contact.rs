//! Stacks that are sound, and unlike those of our own matrix.

use crate::support::*;
use rstest::rstest;
use serde_json::json;

#[rstest]
#[case("vkEnumerateInstanceVersion", -4)]
#[case("vkEnumerateInstanceVersion", -3)]
#[case("vkEnumerateInstanceExtensionProperties", -3)]
#[case("vkCreateInstance", -13)]
#[case("vkEnumeratePhysicalDevices", -3)]
fn a_driver_that_declines_has_no_hardware_here(
    #[case] command: &str,
    #[case] result: i32,
    #[values(&[][..], &["--direct"][..])] flags: &[&str],
) {
    let sandbox = on("new", "mesa22").with("VKPROC_DRIVER", "reference=own.json");
    sandbox.write(
        "own.json",
        json!({ "devices": 0, "results": { command: result } }).to_string(),
    );
    let (results, _) = sandbox.suite(&[&["--quick"], flags].concat(), 2);
    assert_eq!(results.errors().count(), 0);
}

#[test]
fn so_has_one_that_declines_to_negotiate() {
    let sandbox = planted_in("driver", &json!({ "flaw": "declines_negotiation" }));
    sandbox
        .vkproc(&["--require-gpu"])
        .exits(2)
        .says("it finds no device");
    // Beside a driver that works, it is only named.
    let library = stand_in("driver");
    sandbox.write("idle.json", manifest(&library));
    let both = format!(
        "{}:{}",
        sandbox.path("idle.json").display(),
        driver("swiftshader")
    );
    let (results, _) = sandbox
        .with("VKPROC_DRIVER", "")
        .with("VK_DRIVER_FILES", both)
        .suite(&["--quick"], 0);
    assert_eq!(
        results.0["stack"]["idle_drivers"].as_array().unwrap().len(),
        1
    );
}

#[test]
fn namesakes_are_told_apart_in_any_order() {
    let sandbox = planted(&json!({ "lie": "order_changes" }), "mesa22")
        .with("VKPROC_DRIVER", "reference=one.json:reference=two.json");
    for (file, uuid, extension) in [
        ("one.json", 1, "VK_KHR_maintenance1"),
        ("two.json", 2, "VK_KHR_maintenance2"),
    ] {
        sandbox.write(file, json!({ "limits": { "deviceUUID": uuid }, "device_extensions": { extension: 1 }, "instance_extensions": [] }).to_string());
    }
    let (results, _) = sandbox.suite(&["--skip", "loader::", "--skip", "pointer::routing"], 0);
    let devices = &results.0["stack"]["capabilities"]["devices"];
    assert!(
        devices[0]["uuid"].is_string() && devices[0]["uuid"] != devices[1]["uuid"],
        "{devices}"
    );
}

/// SwiftShader exports vkGetInstanceProcAddr, as MoltenVK does.
#[test]
fn a_library_that_is_its_own_loader_is_held_to_both_whole_tables() {
    let sandbox = on("new", "mesa22").with(
        "VKPROC_LOADER",
        fetched("packages/chromium/usr/lib/chromium/libvk_swiftshader.so"),
    );
    sandbox.vkproc(&[]).exits(2).says("is its own driver");
    let (results, finished) = sandbox
        .with("VKPROC_DRIVER", "")
        .suite(&["-q", "--quick"], 1);
    finished.says("not possible here: the tests of the loader alone");
    assert!(results.errors().all(|finding| finding["blame"] == "loader"));
    // Behind a loader a driver may give these, so no other kind of run shows them.
    assert!(
        results
            .new_errors()
            .any(|finding| finding["query"] == "instance" && finding["expected"] == "null")
    );
}

#[test]
fn a_loader_that_passes_on_a_copy_gets_a_warning() {
    let plant = json!({ "query": "device", "name": "vkBeginCommandBuffer", "effect": { "copies_structure": 1 } });
    let sandbox = planted(&plant, "mesa22");
    let (results, _) = sandbox.suite(&["--quick", "pointer::routing"], 0);
    assert!(
        results.0["findings"]
            .as_array()
            .unwrap()
            .iter()
            .any(|finding| finding["rule"] == "argument_copied")
    );
    sandbox.check_planted_reproducer(
        &["vkBeginCommandBuffer", "--rule", "argument_copied"],
        "mesa22",
    );
}

#[rstest]
#[case("old", 1)]
#[case("new", 0)]
fn so_does_one_that_passes_on_its_own_surface(#[case] name: &str, #[case] status: i32) {
    let sandbox = on(name, "mesa22");
    sandbox.suite(&["--quick", "loader::several_drivers"], 0);
    sandbox.suite(
        &[
            "--quick",
            "loader::several_drivers",
            "--deny",
            "loaders_surface",
        ],
        status,
    );
    if status == 1 {
        sandbox.build_reproducer(&[
            "vkGetPhysicalDeviceSurfaceSupportKHR",
            "--rule",
            "loaders_surface",
        ]);
        sandbox
            .run_reproducer(&loader("old"), &driver("mesa22"), &[])
            .exits(1);
        sandbox
            .run_reproducer(&loader("new"), &driver("mesa22"), &[])
            .exits(0);
    }
}
