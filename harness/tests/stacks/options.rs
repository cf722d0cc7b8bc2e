//! Filters, workers, and the ways to name a stack.

use crate::support::*;
use rstest::rstest;
use serde_json::json;
use std::fs;

#[rstest]
#[case::sound(json!({}), 0)]
#[case::crashing(json!({ "query": "device", "name": "vkCmdDraw", "effect": { "die_in_look_up": "crash" } }), 1)]
fn results_do_not_depend_on_the_workers(#[case] plant: serde_json::Value, #[case] status: i32) {
    let [one, two, five] = ["1", "2", "5"].map(|jobs| {
        let mut results = planted(&plant, "mesa22")
            .suite(&["--jobs", jobs], status)
            .0
            .0;
        results["made_at"].take();
        results
    });
    assert!(one == two && one == five);
}

#[rstest]
#[case("instance_table", 0)]
#[case("no_command::long", 1)]
#[case("device_footnote::maintenance5", 12)]
fn a_filter_creates_only_what_it_needs(#[case] filter: &str, #[case] devices: u64) {
    assert_eq!(
        on("new", "mesa25").suite(&[filter], 0).0.count("devices"),
        devices
    );
}

#[test]
fn a_filtered_test_has_the_status_of_the_full_run() {
    let sandbox = on("old", "swiftshader");
    let (full, _) = sandbox.suite(&["--strict"], 1);
    for test in full.0["tests"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|test| !text(&test["name"]).starts_with("command::"))
    {
        let status = ["pass", "fail", "skip"]
            .iter()
            .position(|status| test["status"] == *status)
            .unwrap();
        assert_eq!(
            sandbox
                .suite(&["--strict", "--exact", text(&test["name"])], status as i32)
                .0
                .0["tests"],
            json!([test])
        );
    }
}

#[test]
fn a_run_of_nothing_but_skips_is_an_error() {
    on("new", "mesa22")
        .vkproc(&["maintenance5"])
        .exits(2)
        .says("ignored")
        .says("no device has maintenance5")
        .says("nothing was judged");
}

#[test]
fn a_driver_is_a_manifest_a_folder_or_a_library() {
    let sandbox = on("new", "mesa22");
    fs::create_dir(sandbox.path("pilotes à moi")).unwrap();
    std::os::unix::fs::symlink(lavapipe_library(), sandbox.path("lvp.so")).unwrap();
    sandbox.write("pilotes à moi/lvp.json", manifest("../lvp.so"));
    sandbox.write(
        "pilotes à moi/other hardware.json",
        manifest("/nonexistent/driver.so"),
    );
    let (expected, _) = sandbox.short_suite(&[], 0);
    for path in ["pilotes à moi/lvp.json", "pilotes à moi", "lvp.so"] {
        assert_eq!(
            sandbox.short_suite(&["--driver", path], 0).0.0["commands"],
            expected.0["commands"],
            "{path}"
        );
    }
}

#[test]
fn a_device_is_chosen_by_number_or_name() {
    let both = on("new", "mesa22").with(
        "VKPROC_DRIVER",
        [driver("mesa22"), driver("swiftshader")].join(":"),
    );
    let (results, _) = both.short_suite(&["--device", "swift"], 0);
    let number = results.0["stack"]["tested_devices"][0].to_string();
    assert_eq!(
        both.short_suite(&["--device", &number], 0).0.0["counts"],
        results.0["counts"]
    );
    both.vkproc(&["--device", "radeon"])
        .exits(2)
        .says(&format!("{number}: SwiftShader"))
        .says(": llvmpipe");
}

#[rstest]
#[case(&["--layer", "VK_LAYER_MESA_overlya"], "did you mean VK_LAYER_MESA_overlay?")]
#[case(&["--loader", "lvp.so"], "is a driver, not a loader")]
#[case(&["--loader", "libm.so.6"], "is no Vulkan loader")]
#[case(&["--loader", "foreign.so"], "give one for x86_64")]
#[case(&["--driver", "foreign.so"], "cannot load the driver")]
#[case(&["--driver", "loader.so"], "is no Vulkan driver")]
#[case(&["--driver", "lvp.so", "--driver", "foreign.so"], "cannot load the driver")]
fn a_wrong_library_is_refused(#[case] arguments: &[&str], #[case] message: &str) {
    let sandbox = on("new", "mesa22");
    std::os::unix::fs::symlink(lavapipe_library(), sandbox.path("lvp.so")).unwrap();
    let mut library = fs::read(loader("old")).unwrap();
    sandbox.write("loader.so", &library);
    const MACHINE: usize = 18;
    const AARCH64: u8 = 183;
    library[MACHINE] = AARCH64;
    sandbox.write("foreign.so", library);
    sandbox.vkproc(arguments).exits(2).says(message);
}

#[test]
fn a_loader_without_a_driver_names_the_remedy() {
    let sandbox = on("new", "mesa22")
        .with("VKPROC_DRIVER", "")
        .with("VK_DRIVER_FILES", "none.json");
    sandbox
        .vkproc(&[])
        .exits(2)
        .says("no usable Vulkan device")
        .says("--driver");
}

#[test]
fn explain_adds_what_a_stack_answers() {
    let finished = on("old", "mesa22")
        .vkproc(&["explain", "vkCmdBeginDebugUtilsLabelEXT"])
        .exits(0);
    finished
        .says("device         pointer  pointer")
        .says("extension_not_enabled");
}

#[test]
fn a_capturing_layer_leaves_no_files_and_relative_paths_still_work() {
    let sandbox = on("new", "mesa22").with("VK_LAYER_PATH", "stacks/layers");
    std::os::unix::fs::symlink(fetched(""), sandbox.path("stacks")).unwrap();
    let files = || fs::read_dir(sandbox.path("")).unwrap().count();
    let arguments = [
        "--quick",
        "instance_table::core_command",
        "--layer",
        "VK_LAYER_LUNARG_gfxreconstruct",
        "--driver",
        "stacks/drivers/mesa22.json",
        "--loader",
        "stacks/loaders/new/libvulkan.so.1",
    ];
    sandbox
        .vkproc(&arguments)
        .exits(0)
        .says("VK_LAYER_LUNARG_gfxreconstruct");
    assert_eq!(files(), 1);

    // A user who names a file for the capture gets it.
    fs::create_dir(sandbox.path("captures")).unwrap();
    let sandbox = sandbox.with("GFXRECON_CAPTURE_FILE", "captures/own.gfxr");
    sandbox.vkproc(&arguments).exits(0);
    assert!(fs::read_dir(sandbox.path("captures")).unwrap().count() > 0);
}

#[test]
fn a_commands_filter_reports_no_crash_of_a_trial_that_asks_for_no_name() {
    let (results, _) =
        on("old", "mesa22").suite(&["--quick", "--strict", "--exact", "command::vkCmdDraw"], 0);
    assert_eq!(results.new_in_brief(), [""; 0]);
}
