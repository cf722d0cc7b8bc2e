//! Real components under test, filters by extension, and signing off a release.

use crate::support::*;
use serde_json::json;

#[test]
fn a_vendor_sees_their_own_faults_alone_and_first() {
    let sandbox = on("new", "mesa25").with("VKPROC_UNDER_TEST", "llvmpipe");
    let (results, finished) = sandbox.suite(&["-q", "--quick", "--html", "page.html"], 1);
    let of_tested = results
        .new_errors()
        .filter(|finding| finding["of_other_component"] != true);
    assert_eq!(
        Vec::from_iter(of_tested.map(|finding| text(&finding["blame"]))),
        ["driver"; 11]
    );
    // The loader fails this test too, in a run without the option.
    assert_eq!(results.test("command::vkCreateInstance")["status"], "pass");
    for output in [finished.text, sandbox.read("page.html")] {
        let places = [
            "Verdict on driver llvmpipe: FAIL",
            "vkCmdDispatchGraphAMDX",
            "any other case",
        ]
        .map(|words| output.find(words).unwrap());
        assert!(places.is_sorted(), "{output}");
    }
    sandbox.vkproc(&["accept", "results.json"]).exits(0);
    sandbox.suite(
        &["--quick", "--expectations", "vkproc-expectations.toml"],
        0,
    );
}

#[test]
fn a_sound_layer_passes_whatever_lies_below_it() {
    let sandbox = planted_in("layer", &json!({}))
        .with("VKPROC_LAYER", LAYER)
        .with("VKPROC_LOADER", loader("old"));
    let (_, finished) = sandbox.suite(&["-q", "--quick", "--strict", "--under-test", "faulty"], 0);
    finished.says("Not under test, so failing nothing");
}

#[test]
fn a_denied_warning_of_a_real_driver_fails_the_run() {
    let sandbox = on("new", "mesa22");
    sandbox.suite(&["--quick", "VK_KHR_push_descriptor"], 0);
    let (results, _) = sandbox.suite(
        &[
            "--quick",
            "--deny",
            "depends_unmet",
            "VK_KHR_push_descriptor",
        ],
        1,
    );
    assert!(
        results
            .new_errors()
            .all(|finding| finding["rule"] == "depends_unmet")
    );
}

#[test]
fn an_extension_selects_its_commands() {
    let plant = json!({ "query": "device", "name": "vkCmdDrawMultiEXT", "effect": "leak", "when": [{ "enabled": "VK_KHR_maintenance1" }] });
    let (results, _) = planted(&plant, "mesa25").short_suite(&["VK_EXT_multi_draw"], 1);
    let tests = results.0["tests"]
        .as_array()
        .unwrap()
        .iter()
        .map(|test| text(&test["name"]));
    assert_eq!(
        Vec::from_iter(tests),
        [
            "command::vkCmdDrawMultiEXT",
            "command::vkCmdDrawMultiIndexedEXT"
        ]
    );
    assert_eq!(
        results.new_in_brief(),
        ["vkCmdDrawMultiEXT device extension_not_enabled pointer loader"]
    );
    assert_eq!(
        results.0["calls"]["vkCmdDrawMultiIndexedEXT"]["called"],
        true
    );
}

#[test]
fn a_broken_extension_that_comes_with_a_release_is_a_regression() {
    let sandbox = on("new", "mesa22");
    sandbox.vkproc(&["--json", "old.json"]).exits(0);
    sandbox
        .vkproc(&["--json", "new.json", "--driver", &driver("mesa25")])
        .exits(0);
    let diff =
        |flags: &[&str]| sandbox.vkproc(&[&["diff", "old.json", "new.json"], flags].concat());
    diff(&[])
        .exits(1)
        .says("that the old stack lacked")
        .says("0 regressions, 1 fixed; also 2 known regressions in 9 names");
    diff(&["--ignore-known"]).exits(0);
    diff(&["--under-test", "loader"])
        .exits(0)
        .says("0 regressions, 0 fixed");
    let finished = diff(&[
        "--ignore-known",
        "--under-test",
        "driver",
        "--markdown",
        "a.md",
        "--html",
        "a.html",
    ])
    .exits(1);
    assert!(
        !finished
            .text
            .split_once("Fixes:")
            .unwrap()
            .1
            .contains("NEW")
    );
    assert!(
        ["a.md", "a.html"]
            .map(|name| sandbox.read(name))
            .iter()
            .all(|page| page.contains("2 regressions in 9 names, 1 fixed")
                && page.contains("vkCmdDispatchGraphAMDX"))
    );
}

#[test]
fn quick_runs_of_two_releases_do_not_differ_by_their_choice_of_versions() {
    let sandbox = on("new", "mesa22").with("VKPROC_QUICK", "1");
    sandbox.vkproc(&["--json", "old.json"]).exits(0);
    sandbox
        .vkproc(&["--json", "new.json", "--driver", &driver("mesa25")])
        .exits(0);
    let changes = sandbox
        .vkproc(&["diff", "old.json", "new.json"])
        .says("2 known regressions in 9 names")
        .text;
    assert!(!changes.contains("New warnings"), "{changes}");
}
