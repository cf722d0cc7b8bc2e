//! From one night to the next: `diff` of folders, and `report --previous`.

use crate::common::Sandbox;
use crate::support::*;
use serde_json::{Value, json};

/// In `old`, the run `gpu` lacks vkCmdDraw. In `new` it has that, and lacks vkCmdDispatch. The run `cpu` is sound in both.
fn two_nights() -> Sandbox {
    let sandbox = planted(&json!({}), "mesa22");
    for (night, name) in [("old", "vkCmdDraw"), ("new", "vkCmdDispatch")] {
        std::fs::create_dir(sandbox.path(night)).unwrap();
        for (run, plant, status) in [
            (
                "gpu",
                json!({ "query": "device", "name": name, "effect": "hide" }),
                1,
            ),
            ("cpu", json!({}), 0),
        ] {
            let mut command = sandbox.command(env!("CARGO_BIN_EXE_vkproc"));
            command.env("PLANTED", plant.to_string()).args(SHORT).args([
                "--no-calls",
                "--json",
                &format!("{night}/{run}.json"),
            ]);
            crate::common::finish(&mut command).exits(status);
        }
    }
    sandbox
}

#[test]
fn both_commands_say_what_broke_and_what_is_fixed() {
    let sandbox = two_nights();
    let results: Value = serde_json::from_str(&sandbox.read("new/gpu.json")).unwrap();
    assert!(text(&results["made_at"]).ends_with('Z'));
    assert_eq!(
        text(&results["stack"]["capabilities"]["devices"][0]["conformance_version"])
            .split('.')
            .count(),
        4
    );

    let diff = sandbox
        .vkproc(&["diff", "old", "new", "--html", "diff.html"])
        .exits(1);
    assert!(
        diff.text.starts_with("==== cpu\nOld: loader 1.4."),
        "{}",
        diff.text
    );
    diff.says("0 regressions, 0 fixed")
        .says("1 regression, 1 fixed");
    let page = sandbox.read("diff.html");
    for wanted in [
        "Verdict on the stack: FAIL, 1 new fault",
        "conformance version",
        "vkCmdDispatch",
        "<h3>Fixes",
        "class=\"reason\"",
    ] {
        assert!(page.contains(wanted), "{wanted}");
    }

    sandbox.write("new/cut.json", &sandbox.read("new/cpu.json")[..999]);
    let runs = [
        "new/cpu.json",
        "--missing",
        "dead",
        "new/gpu.json",
        "new/cut.json",
    ];
    let report = sandbox
        .vkproc(&[&["report", "--previous", "old"], &runs[..]].concat())
        .exits(2);
    report
        .says("| Cause | cpu (pass) | dead (no result) | gpu (FAIL) | cut (no result) |")
        .says("1 appeared, 1 fixed")
        .says("returns NULL for vkCmdDispatch, although it is core in the requested apiVersion |  |  | **[+1&nbsp;NEW](#user-content-finding-1-1)** |")
        .says("<a id=\"user-content-finding-1-1\">")
        .says("(requested_core_version): vkCmdDraw");

    std::fs::remove_file(sandbox.path("new/gpu.json")).unwrap();
    sandbox
        .vkproc(&["diff", "old", "new"])
        .exits(2)
        .says("gpu is not compared");
    std::fs::remove_file(sandbox.path("old/gpu.json")).unwrap();
    sandbox
        .vkproc(&["diff", "old", "new"])
        .exits(0)
        .says("cut is not compared: it has no earlier results");
}

#[test]
fn the_program_for_a_plain_look_up_is_short() {
    let sandbox = on("old", "mesa22");
    let program = sandbox
        .vkproc(&["repro", "vkCmdBeginDebugUtilsLabelEXT", "--strict"])
        .exits(0)
        .text;
    assert!((40..100).contains(&program.lines().count()), "{program}");
}
