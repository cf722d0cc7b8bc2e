//! `--snapshots`, with no cargo in reach.

use crate::common::Sandbox;
use crate::support::*;
use rstest::rstest;
use serde_json::json;
use std::fs;

const SNAPSHOT: [&str; 6] = [
    "-q",
    "--skip=loader::",
    "--skip=pointer::routing",
    "--snapshots",
    "kept",
    "snapshot",
];

fn files(sandbox: &Sandbox) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path("kept"))
        .into_iter()
        .flatten()
        .flatten();
    let mut files =
        Vec::from_iter(entries.map(|entry| format!("kept/{}", entry.file_name().display())));
    files.sort();
    files
}

fn quick() -> Sandbox {
    let sandbox = planted(&json!({}), "mesa22").with("PLANTED_BEHIND", loader("old"));
    ["PATH", "CI", "INSTA_UPDATE"].into_iter().fold(
        sandbox
            .with("VKPROC_QUICK", "1")
            .with("VKPROC_NO_CALLS", "1"),
        |sandbox, name| sandbox.with(name, ""),
    )
}

/// With the snapshot's file.
fn recorded() -> (Sandbox, String) {
    let sandbox = quick().with("INSTA_UPDATE", "always");
    sandbox
        .vkproc(&SNAPSHOT)
        .exits(0)
        .says("Recorded the snapshot");
    let [file] = files(&sandbox).try_into().unwrap();
    (sandbox.with("INSTA_UPDATE", ""), file)
}

/// Either answer is allowed for this command, so only the snapshot notices it.
fn with_changed_answer(sandbox: Sandbox) -> Sandbox {
    let plant = json!({ "query": "instance", "name": "vkCmdBeginRendering", "effect": "hide", "when": [{ "minor_below": 1 }] });
    sandbox.with("PLANTED", plant.to_string())
}

#[test]
fn a_missing_snapshot_is_a_skip_that_shows_or_a_failure() {
    let sandbox = quick();
    let (results, finished) = sandbox.suite(&[&SNAPSHOT[..], &["vkCmdDraw"]].concat(), 0);
    let text = finished.says("INSTA_UPDATE=always").text;
    assert!(
        text.lines()
            .last()
            .unwrap()
            .contains("no snapshot was compared")
    );
    assert_eq!(results.test("snapshot::answers")["status"], "skip");
    let (results, finished) = sandbox.suite(&SNAPSHOT, 2);
    assert!(!finished.says("nothing was judged").text.contains("PASS"));
    assert_eq!(results.0["verdict"], "inconclusive");
    let (results, _) = sandbox.suite(&[&SNAPSHOT[..], &["--require-snapshot"]].concat(), 1);
    assert_eq!(results.test("snapshot::answers")["status"], "fail");
    assert_eq!(files(&sandbox), [""; 0]);
}

#[test]
fn a_difference_fails_in_every_report() {
    let (sandbox, file) = recorded();
    let recorded = sandbox.read(&file);
    assert!(
        recorded.starts_with("---\nsource: assertion.rs\n---\nLetters"),
        "{recorded}"
    );
    let sandbox = with_changed_answer(sandbox);
    let reports = ["--junit", "junit.xml", "--html", "page.html"];
    let (results, finished) = sandbox.suite(&[&SNAPSHOT[..5], &reports].concat(), 1);
    assert_eq!(results.new_in_brief(), [""; 0]);
    assert_eq!(results.0["verdict"], "fail");
    let is_added = |line: &str| line.contains("│+") && line.contains("vkCmdBeginRendering");
    for text in [
        &finished.text,
        &sandbox.read("junit.xml"),
        &sandbox.read("page.html"),
    ] {
        assert!(
            text.lines().any(is_added) && !text.contains("PASS"),
            "{text}"
        );
    }
    assert!(
        finished
            .text
            .lines()
            .last()
            .unwrap()
            .starts_with("FAIL: the snapshot")
    );
    assert!(sandbox.read("junit.xml").contains("failures=\"1\""));
    sandbox
        .vkproc(&["report", "results.json"])
        .says("1 of 1 run failed")
        .says("snapshot");
    assert_eq!(sandbox.read(&file), recorded);
    assert_eq!(files(&sandbox), [file.clone(), format!("{file}.new")]);

    // As an editor on Windows saves it. What was pending goes with the difference.
    sandbox.write(
        &file,
        format!("\u{feff}{}", recorded.replace('\n', " \r\n")),
    );
    let sandbox = sandbox.with("PLANTED", "{}");
    sandbox.vkproc(&SNAPSHOT).exits(0).says("1 passed");
    assert_eq!(files(&sandbox), [file]);
}

#[rstest]
#[case::driver("22_3_6", "21_0_1")]
#[case::loader("1_3_239", "1_2_198")]
fn an_upgrade_is_compared_with_the_nearest_snapshot(#[case] now: &str, #[case] before: &str) {
    let (sandbox, file) = recorded();
    let older = file.replace(now, before);
    fs::rename(sandbox.path(&file), sandbox.path(&older)).unwrap();
    let sandbox = sandbox.with("CI", "true");
    let (results, _) = sandbox.suite(&SNAPSHOT, 0);
    assert!(text(&results.test("snapshot::answers")["reason"]).contains(&older));

    let sandbox = with_changed_answer(sandbox);
    sandbox
        .vkproc(&SNAPSHOT)
        .exits(1)
        .says(now)
        .says(before)
        .says("vkCmdBeginRendering");
    assert_eq!(files(&sandbox), [older.as_str()]);
    let sandbox = sandbox.with("INSTA_UPDATE", "always");
    sandbox.vkproc(&SNAPSHOT).exits(0);
    assert_eq!(files(&sandbox), [older, file]);
}

#[test]
fn a_file_that_is_no_snapshot_is_named_and_kept() {
    let (sandbox, file) = recorded();
    sandbox.write(&file, "<<<<<<< HEAD\n");
    let (results, finished) = sandbox.suite(&SNAPSHOT, 2);
    finished
        .says(&format!("{file}:1: "))
        .says("INSTA_UPDATE=always");
    assert_eq!(results.0["verdict"], "inconclusive");
    assert_eq!(sandbox.read(&file), "<<<<<<< HEAD\n");
}

#[rstest]
#[case::a_report("--junit /dev/full")]
#[case::standard_output("> /dev/full")]
#[case::a_report_on_standard_output("--junit - > /dev/full")]
fn no_report_says_pass_when_an_output_is_lost(#[case] lost: &str) {
    let sandbox = quick();
    let script =
        format!("\"$0\" -q instance_table::core --json results.json --html page.html {lost}");
    let mut shell = sandbox.command("/bin/sh");
    let finished = crate::common::finish(shell.args(["-c", &script, env!("CARGO_BIN_EXE_vkproc")]));
    assert!(!finished.exits(2).text.contains("PASS"));
    assert!(
        sandbox
            .read("results.json")
            .contains("\"verdict\": \"inconclusive\"")
    );
    assert!(!sandbox.read("page.html").contains("PASS"));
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
        .vkproc(&["--require-snapshot"])
        .exits(2)
        .says("add --snapshots DIR");
    sandbox
        .with("INSTA_UPDATE", "yes")
        .vkproc(&["--snapshots", "kept"])
        .exits(2)
        .says("set it to auto, always");
}
