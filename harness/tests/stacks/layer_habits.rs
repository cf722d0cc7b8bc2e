//! Layers as they are written: what they may do is no accusation, and what they may not is theirs.

use crate::common::{Sandbox, finish};
use crate::support::*;
use rstest::rstest;
use serde_json::json;
use std::collections::BTreeSet;

const NAMES: [&str; 2] = ["VK_LAYER_TEST_first", "VK_LAYER_TEST_second"];

/// Builds one layer from `habits_layer.c` for each list of macros, and enables them from the application down.
pub(crate) fn with_habits(sandbox: Sandbox, layers: &[&str]) -> Sandbox {
    std::fs::create_dir_all(sandbox.path("layers")).unwrap();
    sandbox.write("habits.c", include_str!("habits_layer.c"));
    for (name, macros) in NAMES.iter().zip(layers) {
        let mut compiler = sandbox.command("cc");
        compiler.args([
            "-Wall",
            "-Wextra",
            "-Werror",
            "-shared",
            "-fPIC",
            "-fvisibility=hidden",
            "habits.c",
        ]);
        compiler.args(
            macros
                .split_whitespace()
                .map(|definition| format!("-D{definition}")),
        );
        compiler.args([
            "-o",
            &format!("layers/{name}.so"),
            "-I",
            &fetched("packages/loader-old/usr/include"),
        ]);
        finish(&mut compiler).exits(0);
        let layer = json!({
            "name": name, "type": "GLOBAL", "library_path": format!("./{name}.so"), "api_version": "1.4.0",
            "implementation_version": "1", "description": "does what real layers do",
        });
        sandbox.write(
            &format!("layers/{name}.json"),
            json!({ "file_format_version": "1.1.2", "layer": layer }).to_string(),
        );
    }
    let folders = format!("{}:{}", fetched("layers"), sandbox.path("layers").display());
    sandbox
        .with("VK_LAYER_PATH", folders)
        .with("VKPROC_LAYER", NAMES[..layers.len()].join(","))
}

/// The printed line must show the fault, and not once the layers are built with the `sound` macros.
#[track_caller]
pub(crate) fn check_reproducer(sandbox: Sandbox, finding: &[&str], sound: &[&str]) {
    sandbox.build_reproducer(finding);
    sandbox.run_as_printed(&[]).exits(1);
    with_habits(sandbox, sound).run_as_printed(&[]).exits(0);
}

fn culprits(results: &Results) -> Vec<String> {
    let culprit = |finding: &serde_json::Value| {
        let suspects = finding["suspects"].as_array().into_iter().flatten();
        let others = suspects.map(|suspect| &suspect["name"]);
        let all = [&finding["blame"], &finding["blamed"]]
            .into_iter()
            .chain(others);
        Vec::from_iter(all.filter_map(|name| name.as_str())).join(" ")
    };
    Vec::from_iter(BTreeSet::from_iter(results.new_errors().map(culprit)))
}

#[rstest]
#[case::wraps_the_instance("mesa22", &["WRAPS_INSTANCE"])]
#[case::two_wrap_the_instance("mesa22", &["WRAPS_INSTANCE", "WRAPS_INSTANCE"])]
#[case::needs_another("mesa22", &["NEEDS", "PROVIDES"])]
#[case::hides_a_device("mesa22+swiftshader", &["HIDES_DEVICES"])]
#[case::renames_the_device("mesa22", &["RENAMES"])]
#[case::enables_an_extension("mesa22", &["ENABLES=\"VK_KHR_push_descriptor\" ASKS_LATER"])]
#[case::records_commands_of_its_own("mesa25", &["OWN_COMMANDS"])]
fn a_sound_layer_is_tested_whole_and_accused_of_nothing(
    #[case] drivers: &str,
    #[case] layers: &[&str],
) {
    let drivers = Vec::from_iter(drivers.split('+').map(driver)).join(":");
    let sandbox = with_habits(on("new", "mesa22").with("VKPROC_DRIVER", drivers), layers);
    let (results, _) = sandbox.short_suite(&["--strict", "--under-test", "layer"], 0);
    for finding in results.0["findings"].as_array().unwrap() {
        assert!(
            ["loader", "driver"].contains(&text(&finding["blame"])),
            "{finding}"
        );
    }
    for test in [
        "own_names",
        "requests",
        "handles",
        "routing",
        "beside_a_copy",
    ] {
        assert_eq!(
            results.test(&format!("layer_interface::{test}"))["status"],
            "pass",
            "{test}"
        );
    }
}

#[rstest]
#[case::renamed("RENAMES", json!([]))]
#[case::with_an_extension_of_the_layer("ENABLES=\"VK_KHR_push_descriptor\"", json!([{ "enabled": "VK_KHR_push_descriptor" }]))]
fn a_driver_keeps_its_blame(#[case] habit: &str, #[case] when: serde_json::Value) {
    let plant =
        json!({ "query": "device", "name": "vkCmdSetLineWidth", "effect": "hide", "when": when });
    let (results, _) = with_habits(planted_in("driver", &plant), &[habit])
        .short_suite(&["--exact", "command::vkCmdSetLineWidth"], 1);
    assert_eq!(culprits(&results), ["driver llvmpipe"]);
}

#[test]
fn a_late_look_up_that_leads_up_is_the_loaders_fault() {
    let sandbox = with_habits(on("old", "mesa22"), &["ASKS_LATER"]);
    let (results, _) = sandbox.short_suite(
        &["--exact", "command::vkGetPhysicalDeviceMemoryProperties"],
        1,
    );
    assert_eq!(culprits(&results), ["loader"]);
}

#[rstest]
#[case::foreign(
    "WRAPS_INSTANCE",
    "FORGETS_TO_UNWRAP=\"vkEnumeratePhysicalDeviceGroups\"",
    "vkEnumeratePhysicalDeviceGroups",
    "layer_foreign_handle"
)]
#[case::unprepared(
    "OWN_COMMANDS",
    "FORGETS_DISPATCH_POINTER",
    "vkQueuePresentKHR",
    "layer_dispatch_pointer"
)]
fn a_bad_handle_is_the_fault_of_the_layer_that_passes_it_down(
    #[case] habit: &str,
    #[case] fault: &str,
    #[case] command: &str,
    #[case] rule: &str,
    #[values(0, 1)] place: usize,
) {
    let (faulty, mut layers, mut sound) = (format!("{habit} {fault}"), [""; 2], [""; 2]);
    (layers[place], sound[place]) = (&faulty, habit);
    let sandbox =
        with_habits(on("new", "mesa25"), &layers).with("VKPROC_TIMEOUT", TIMEOUT_FOR_HANGS);
    // The first may crash the driver, and the second keeps the call from it.
    for test in [&format!("command::{command}"), "layer_interface::handles"] {
        sandbox.vkproc(&[&SHORT[..], &["--exact", test, "--json", "results.json"]].concat());
        let found = culprits(&Results(
            serde_json::from_str(&sandbox.read("results.json")).unwrap(),
        ));
        let may_go_unseen = rule == "layer_dispatch_pointer" && test.starts_with("command");
        assert!(
            found == [format!("layer {}", NAMES[place])] || may_go_unseen && found.is_empty(),
            "{test}: {found:?}"
        );
    }
    check_reproducer(sandbox, &[command, "--rule", rule], &sound);
}

#[test]
fn shared_state_is_a_warning_for_one_layer_and_clears_neither_of_two() {
    let alone = with_habits(on("new", "mesa22"), &["SHARES_OBJECTS"]);
    let (Results(results), _) = alone.short_suite(
        &["--under-test", "layer", "layer_interface::beside_a_copy"],
        0,
    );
    let [warning] = &results["findings"].as_array().unwrap()[..] else {
        panic!("{}", results["findings"])
    };
    assert_eq!(
        [&warning["rule"], &warning["severity"], &warning["blamed"]],
        ["layer_beside_copy", "warning", NAMES[0]]
    );
    check_reproducer(alone, &[text(&warning["command"])], &[""]);

    let both = with_habits(on("new", "mesa22"), &["SHARES_OBJECTS"; 2]);
    let (results, _) = both.short_suite(&["instance_table::core_command"], 1);
    assert_eq!(culprits(&results), [format!("unknown {}", NAMES.join(" "))]);
}

#[test]
fn a_layer_under_test_is_routed_for_commands_that_the_driver_lacks() {
    let plant = json!({ "query": "device", "name": "vkCmdDrawMeshTasksNV", "effect": "leads_to_other", "other": "vkCmdDraw" });
    let sandbox = planted_in("layer", &plant).with("VKPROC_LAYER", LAYER);
    let (results, _) =
        sandbox.short_suite(&["--under-test", "layer", "layer_interface::routing"], 1);
    assert_eq!(culprits(&results), [format!("layer {LAYER}")]);
    sandbox.check_printed_reproducer(&["vkCmdDrawMeshTasksNV", "--query", "device"], &plant);
}

#[test]
fn a_loader_that_hands_a_layer_anothers_wrapper_is_found_by_our_own_layers() {
    let sandbox = on("debian11", "mesa22");
    let (results, _) = sandbox.suite(&["--quick", "--strict", "loader::layer_chain"], 1);
    assert!(
        results
            .new_in_brief()
            .contains(&"vkCmdDrawx instance unknown_instance wrong_output loader".into())
    );
    sandbox.build_reproducer(&["vkCmdDrawx"]);
    for (name, status) in [("debian11", 1), ("new", 0)] {
        sandbox
            .run_reproducer(&loader(name), &driver("mesa22"), &[])
            .exits(status);
    }
}
