//! Reproducers for real faults. `planted` and `deaths` build one for every planted fault as well.

use crate::common::finish;
use crate::support::*;
use rstest::rstest;
use serde_json::json;
use vkproc_registry::Registry;
use vkproc_suite::{Names, Shape};

#[rstest]
#[case("vkCmdBeginDebugUtilsLabelEXT", "mesa22")]
#[case("vkGetDeviceGroupSurfacePresentModesKHR", "mesa22")]
#[case("vkDestroyDebugReportCallbackEXT", "mesa22")]
#[case("vkCmdBeginRendering", "mock")]
fn the_command_in_a_failure_gives_a_program_that_tells_the_loaders_apart(
    #[case] name: &str,
    #[case] driver_name: &str,
) {
    let sandbox = on("old", driver_name);
    let failure = sandbox
        .vkproc(&["--strict", "--exact", &format!("command::{name}")])
        .exits(1);
    let command = failure
        .text
        .lines()
        .find_map(|line| line.trim().strip_prefix("reproduce"))
        .unwrap();
    let folder = std::path::Path::new(env!("CARGO_BIN_EXE_vkproc"))
        .parent()
        .unwrap();
    finish(
        sandbox
            .command("/bin/sh")
            .env("PATH", folder)
            .env_remove("VKPROC_LOADER")
            .env_remove("VKPROC_DRIVER")
            .args(["-c", command]),
    )
    .exits(0);
    sandbox.compile();
    sandbox
        .run_reproducer(&loader("old"), &driver(driver_name), &[])
        .exits(1);
    sandbox
        .run_reproducer(&loader("new"), &driver(driver_name), &[])
        .exits(0);
}

#[test]
fn a_direct_finding_is_reproduced_without_a_loader() {
    let sandbox = on("new", "mock");
    sandbox
        .vkproc(&[
            "repro",
            "vkCreateDevice",
            "--direct",
            "--quick",
            "-o",
            "repro.c",
        ])
        .exits(0);
    sandbox.compile();
    finish(&mut sandbox.command(sandbox.path("repro"))).exits(1);
    finish(
        sandbox
            .command(sandbox.path("repro"))
            .arg(lavapipe_library()),
    )
    .exits(0);
}

#[test]
fn every_call_written_by_hand_is_valid_c_that_a_sound_stack_passes() {
    let plant = json!({ "query": "instance", "name": "vkDeviceWaitIdle", "effect": { "die_in_call": "crash" } });
    let sandbox = planted(&plant, "mesa25");
    let (Results(mut results), _) =
        sandbox.suite(&["--quick", "--exact", "command::vkDeviceWaitIdle"], 1);
    let configuration = &mut results["findings"][0]["configuration"];
    configuration["instance"] =
        json!({ "api_version": "1.3", "extensions": ["VK_EXT_debug_utils"] });
    let names = Names::new(Registry::builtin());
    let prepared = names.all().iter().filter(|name| {
        name.recipe
            .as_ref()
            .is_some_and(|recipe| matches!(recipe.shape, Shape::Prepared(_)))
    });
    for name in prepared.map(|name| name.text.as_str()).filter(|name| {
        Registry::builtin()
            .command(name)
            .unwrap()
            .alias_of
            .is_none()
    }) {
        results["findings"][0]["command"] = json!(name);
        results["findings"][0]["query"] = json!(if name == "vkEnumerateInstanceVersion" {
            "null-instance"
        } else {
            "instance"
        });
        sandbox.write("results.json", results.to_string());
        sandbox
            .vkproc(&["repro", name, "--from", "results.json", "-o", "repro.c"])
            .exits(0);
        sandbox.compile();
        // Of the software drivers, only the mock has sample locations, and it writes nothing.
        if name != "vkGetPhysicalDeviceMultisamplePropertiesEXT" {
            sandbox
                .run_reproducer(&loader("new"), &driver("mesa25"), &[])
                .exits(0)
                .says(name);
        }
    }
}
