//! Reproducers for real faults. `planted` and `deaths` build one for every planted fault as well.

use crate::common::finish;
use crate::support::*;
use rstest::rstest;
use serde_json::json;
use vkproc_registry::{Level, Registry};
use vkproc_suite::{Calls, Configuration, Depth, Support, plan};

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
        .vkproc(
            &[
                &SHORT[..],
                &[
                    "--strict",
                    "--skip=driver_interface::physical_device_look_up",
                    "--exact",
                    &format!("command::{name}"),
                ],
            ]
            .concat(),
        )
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
fn findings_with_one_name_query_and_rule_are_told_apart_by_number() {
    let plant = json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide" });
    let sandbox = planted(&plant, "mesa22");
    let (Results(mut results), _) = sandbox.short_suite(&["--exact", "command::vkCmdDraw"], 1);
    let mut second = results["findings"][0].clone();
    second["configuration"]["instance"]["extensions"] = json!(["VK_KHR_surface"]);
    results["findings"].as_array_mut().unwrap().push(second);
    sandbox.write("results.json", results.to_string());
    let repro = |number| {
        sandbox.vkproc(&[
            "repro",
            "vkCmdDraw",
            "--from",
            "results.json",
            "--number",
            number,
        ])
    };
    let has_surfaces = |number| repro(number).exits(0).text.contains("\"VK_KHR_surface\"");
    assert_eq!(["1", "2"].map(has_surfaces), [false, true]);
    repro("3")
        .exits(2)
        .says("--rule requested_core_version --number 2");
}

/// Debian 11's loader unwraps a named physical device in the instance's pointer, and not in the device's.
#[test]
fn a_wrong_handle_that_only_the_devices_pointer_passes_is_reproduced() {
    let (name, sandbox) = ("vkSetDebugUtilsObjectNameEXT", on("debian11", "mesa22"));
    sandbox.suite(&["--strict", "loader::layer_chain"], 1);
    sandbox.build_reproducer(&[name, "--rule", "unknown_handle"]);
    sandbox.run_as_printed(&[]).exits(1);
    sandbox
        .run_reproducer(&loader("new"), &driver("mesa22"), &[])
        .exits(0);
}

/// One command in 24, or with `EVERY_RECIPE` set, all that lavapipe is called with.
#[test]
fn a_recipe_is_valid_c_that_a_sound_stack_passes() {
    let (Results(sound), _) = on("new", "mesa25").suite(&["--quick"], 0);
    let plant = json!({ "query": "instance", "name": "vkDeviceWaitIdle", "effect": { "die_in_call": "crash" } });
    let sandbox = planted(&plant, "mesa25");
    let (Results(mut results), _) =
        sandbox.short_suite(&["--exact", "command::vkDeviceWaitIdle"], 1);
    // Without its trial, the finding is as the first release stored it.
    results["findings"][0]
        .as_object_mut()
        .unwrap()
        .remove("trial");
    results["findings"][0]["configuration"] = json!(richest(&sound["stack"]));
    let called = sound["calls"]
        .as_object()
        .unwrap()
        .iter()
        .filter(|(_, call)| call["called"] == true);
    let commands = called.map(|(name, _)| Registry::builtin().command(name).unwrap());
    let step = if std::env::var_os("EVERY_RECIPE").is_some() {
        1
    } else {
        24
    };
    for command in commands
        .filter(|command| command.alias_of.is_none())
        .step_by(step)
    {
        let name = command.name.as_str();
        results["findings"][0]["command"] = json!(name);
        results["findings"][0]["query"] = json!(if command.level == Level::Global {
            "null-instance"
        } else {
            "instance"
        });
        sandbox.write("results.json", results.to_string());
        sandbox
            .vkproc(&["repro", name, "--from", "results.json", "-o", "repro.c"])
            .exits(0);
        sandbox.compile();
        sandbox
            .run_reproducer(&loader("new"), &driver("mesa25"), &[])
            .exits(0)
            .says(name);
    }
}

/// The configuration on which a run makes most of its calls.
fn richest(stack: &serde_json::Value) -> Configuration {
    let capabilities = serde_json::from_value(stack["capabilities"].clone()).unwrap();
    let support = Support {
        registry: Registry::builtin(),
        capabilities: &capabilities,
        spec: text(&stack["spec"]).parse().unwrap(),
        direct: false,
    };
    let cases = plan(support, &[0], Depth::Quick)
        .into_iter()
        .filter(|case| case.calls == Calls::All);
    cases
        .map(|case| case.configuration)
        .max_by_key(|configuration| configuration.extensions().count())
        .unwrap()
}
