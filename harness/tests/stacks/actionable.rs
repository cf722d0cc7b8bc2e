//! A finding, or an error, can be acted on as it stands.

use crate::common::finish;
use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};
use std::fs;

#[test]
fn a_null_handle_is_named_in_the_finding_and_in_its_program() {
    let sandbox = on("old", "mesa22");
    let (_, finished) = sandbox.suite(
        &[
            "-q",
            "--quick",
            "--strict",
            "vkDestroyDebugReportCallbackEXT",
        ],
        1,
    );
    let line = finished
        .says("crashes when callback is VK_NULL_HANDLE")
        .says("remedy")
        .text
        .lines()
        .find(|line| line.starts_with("Next: "))
        .unwrap()
        .to_owned();
    // The line reads the results, and so needs no stack.
    let line = line.replace("Next: vkproc", "exec \"$0\"");
    finish(
        sandbox
            .command("sh")
            .args(["-c", &line, env!("CARGO_BIN_EXE_vkproc")])
            .env("VKPROC_LOADER", "none"),
    )
    .exits(0);
    assert!(
        sandbox
            .read("repro.c")
            .contains("0 /* callback is VK_NULL_HANDLE */")
    );
}

#[rstest]
#[case::set_up(json!({ "fails": ["vkCreateDevice", -3] }), "the stand-in refuses vkCreateDevice")]
#[case::call(json!({ "query": "device", "name": "vkResetFences", "effect": { "returns": -9 } }), "the stand-in's words on its result")]
#[case::crash(json!({ "query": "device", "name": "vkResetFences", "effect": { "die_in_call": "abort" } }), "last words of the stand-in <b>*/")]
fn a_finding_shows_what_its_step_printed_and_nothing_older(
    #[case] plant: Value,
    #[case] words: &str,
) {
    // The loader then prints a line for each library that it loads.
    let sandbox = planted_in("driver", &plant).with("VK_LOADER_DEBUG", "layer");
    let (results, _) = sandbox.short_suite(&["--exact", "command::vkResetFences"], 1);
    let (_, printed) = text(&results.new_errors().next().unwrap()["detail"])
        .split_once("the stack printed:\n")
        .unwrap();
    assert!(
        printed.contains(words) && !printed.contains("vkCreateInstance"),
        "{printed}"
    );
}

#[test]
fn a_reproducer_goes_on_past_the_failure_that_leads_to_its_crash() {
    let plant = json!({ "fails": ["vkCreateDevice", -3], "flaw": "dies_after_a_refusal" });
    let sandbox = planted_in("driver", &plant);
    sandbox.short_suite(&["stack::set_up"], 1);
    sandbox.check_printed_reproducer(&["vkDestroyInstance", "--rule", "setup_died"], &plant);
}

#[test]
fn a_finding_says_which_layers_were_on() {
    let sandbox = planted_in("layer", &json!({ "flaw": "passes_own_name_down" }));
    sandbox
        .vkproc(&["-q", "layer_interface::own_names"])
        .exits(1)
        .says(&format!("only {LAYER} was on"));
}

fn layer_manifest(name: &str, library: &str) -> Value {
    let layer = json!({ "name": name, "type": "GLOBAL", "library_path": library, "api_version": "1.3.0", "implementation_version": "1", "description": "" });
    json!({ "file_format_version": "1.1.0", "layer": layer })
}

#[rstest]
fn a_layer_that_does_not_load_gets_the_systems_reason_and_a_true_remedy(
    #[values("old", "new")] name: &str,
) {
    let sandbox = on(name, "mesa22");
    for folder in ["share/layers", "lib"] {
        fs::create_dir_all(sandbox.path(folder)).unwrap();
    }
    fs::copy(stand_in("layer"), sandbox.path("lib/libown.so")).unwrap();
    sandbox.write(
        "share/layers/own.json",
        layer_manifest("VK_LAYER_a (b) ::error::", "libown.so").to_string(),
    );
    sandbox.write("share/layers/compile_commands.json", "[]");
    let (arguments, folder) = (
        [
            "--quick",
            "--layer",
            "share/layers",
            "layer_interface::own_names",
        ],
        sandbox.path("lib"),
    );
    let finished = sandbox
        .vkproc(&arguments)
        .exits(2)
        .says("libown.so: cannot open shared object file");
    finished.says(&format!("add {} to LD_LIBRARY_PATH", folder.display()));
    let (results, _) = sandbox.with("LD_LIBRARY_PATH", folder).suite(&arguments, 0);
    assert_eq!(
        results.0["stack"]["layers"],
        json!([["VK_LAYER_a (b) ::error::", "1.3"]])
    );
}

#[rstest]
fn a_manifest_that_the_loader_refuses_gets_its_reason(#[values("old", "new")] name: &str) {
    let (sandbox, mut manifest) = (
        on(name, "mesa22"),
        layer_manifest(LAYER, &stand_in("layer")),
    );
    manifest["layer"].as_object_mut().unwrap().remove("type");
    sandbox.write("own.json", manifest.to_string());
    sandbox
        .vkproc(&["--layer", "own.json"])
        .exits(2)
        .says("own.json: the loader does not take")
        .says("the loader says")
        .says("type");
}
