//! `--snapshots`, with no cargo in reach.

use crate::common::Sandbox;
use crate::support::*;
use serde_json::json;

fn only_snapshot(sandbox: &Sandbox) -> String {
    let files = Vec::from_iter(std::fs::read_dir(sandbox.path("kept")).unwrap().flatten());
    assert_eq!(files.len(), 1);
    format!("kept/{}", files[0].file_name().display())
}

#[test]
fn a_snapshot_is_asked_for_recorded_and_then_held_to() {
    // Either answer is allowed for the planted command, so only the snapshot notices it.
    let sandbox = planted(&json!({}), "mesa22")
        .with("PATH", "")
        .with("CI", "")
        .with("VKPROC_QUICK", "1")
        .with("INSTA_UPDATE", "");
    let arguments = ["-q", "--snapshots", "kept", "--json", "-"];
    sandbox
        .vkproc(&arguments)
        .exits(0)
        .says("Not compared")
        .says("INSTA_UPDATE=always");
    sandbox
        .vkproc(&["--snapshots", "kept", "snapshot"])
        .exits(2)
        .says("nothing was judged");
    assert!(!sandbox.path("kept").exists());

    let sandbox = sandbox.with("INSTA_UPDATE", "always");
    sandbox
        .vkproc(&arguments)
        .exits(0)
        .says("Recorded the snapshot");
    let (file, sandbox) = (only_snapshot(&sandbox), sandbox.with("INSTA_UPDATE", ""));
    sandbox
        .vkproc(&["--snapshots", "kept"])
        .exits(0)
        .says("snapshot::answers");

    let plant = json!({ "query": "instance", "name": "vkCmdBeginRendering", "effect": "hide", "when": [{ "minor_below": 1 }] });
    let (recorded, sandbox) = (
        sandbox.read(&file),
        sandbox.with("PLANTED", plant.to_string()),
    );
    sandbox.vkproc(&["-q"]).exits(0);
    let finished = sandbox
        .vkproc(&arguments)
        .exits(1)
        .says("differ from the snapshot");
    assert!(
        finished
            .text
            .lines()
            .any(|line| line.starts_with('+') && line.contains("vkCmdBeginRendering"))
    );
    assert!(finished.text.starts_with('{') && sandbox.read(&file) == recorded);
    assert!(sandbox.path(&format!("{file}.new")).exists());
}

#[test]
fn the_binary_reads_what_cargo_test_recorded() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../expectations/snapshots");
    let sandbox = on("old", "mesa22").with("INSTA_UPDATE", "no");
    sandbox
        .vkproc(&["--snapshots", folder, "snapshot"])
        .exits(0)
        .says("1 passed");
}

#[test]
fn bad_input_is_refused_before_the_run() {
    let sandbox = on("old", "mesa22");
    sandbox.write("file", "");
    sandbox
        .vkproc(&["--snapshots", "file"])
        .exits(2)
        .says("give --snapshots the folder");
    sandbox
        .with("INSTA_UPDATE", "yes")
        .vkproc(&["--snapshots", "kept"])
        .exits(2)
        .says("set it to auto, always");
}
