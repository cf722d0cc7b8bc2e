//! Reports of real runs, with a device name that tries to be markup.

use crate::support::*;
use serde_json::json;

#[test]
fn a_drivers_words_stay_text_everywhere() {
    let plant = json!({ "lie": "name_is_markup", "query": "device", "name": "vkCmdDraw", "effect": { "die_in_look_up": "crash" } });
    let sandbox = planted(&plant, "mesa22");
    let (_, finished) = sandbox.suite(&["--html", "page.html", "--junit", "junit.xml"], 1);
    assert!(!finished.text.contains('\x1b'));

    let page = sandbox.read("page.html");
    assert!(page.len() < 1_000_000);
    assert_eq!(page.matches("<script>").count(), 1);
    assert!(page.contains("last words of the stand-in") && !page.contains("<b>*/"));

    let junit = sandbox.read("junit.xml");
    let junit = roxmltree::Document::parse(&junit).unwrap();
    assert!(
        junit.descendants().any(|node| node
            .attribute("value")
            .is_some_and(|value| value.starts_with("<script>document.title='pwned'</script> ]]>")))
    );

    sandbox.check_planted_reproducer(&["vkCmdDraw"], "mesa22");
}

#[test]
fn diff_sees_a_real_change_of_loader() {
    let sandbox = on("new", "mock").with("VKPROC_QUICK", "1");
    sandbox
        .vkproc(&["maintenance5", "--json", "new.json"])
        .exits(0);
    sandbox
        .vkproc(&[
            "maintenance5",
            "--json",
            "old.json",
            "--loader",
            &loader("old"),
        ])
        .exits(1);
    sandbox
        .vkproc(&["diff", "new.json", "new.json"])
        .exits(0)
        .says("0 regressions");
    sandbox
        .vkproc(&["diff", "new.json", "old.json"])
        .exits(1)
        .says("-> 1.3.239")
        .says("although maintenance5 is enabled and its core version was not requested");
}

#[test]
fn outcomes_stand_in_one_column_and_a_failure_keeps_its_plain_name() {
    let plant = json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide" });
    planted(&plant, "mesa22")
        .vkproc(&[
            "--quick",
            "--exact",
            "command::vkCmdDraw",
            "command::vkCmdDrawIndexed",
            "command::vkCmdDispatch",
        ])
        .exits(1)
        .says("test command::vkCmdDispatch    ... ok\n")
        .says("test command::vkCmdDraw        ... FAILED\n")
        .says("test command::vkCmdDrawIndexed ... ok\n")
        .says("---- command::vkCmdDraw ----\n")
        .says("failures:\n    command::vkCmdDraw\n");
}

#[test]
fn a_quiet_run_explains_each_cause_once() {
    let finished = on("new", "swiftshader")
        .vkproc(&["-q", "--strict"])
        .exits(1);
    assert!(
        finished.text.lines().count() < 150 && !finished.text.contains("driver SwiftShader driver"),
        "{}",
        finished.text
    );
    assert!(
        finished
            .text
            .lines()
            .last()
            .unwrap()
            .starts_with("Next: vkproc repro ")
    );
}

#[test]
fn an_upgrade_of_mesa_breaks_nothing_that_worked() {
    let sandbox = on("new", "mesa22").with("VKPROC_QUICK", "1");
    sandbox.vkproc(&["--json", "old.json"]).exits(0);
    let mut upgraded = sandbox.command(env!("CARGO_BIN_EXE_vkproc"));
    sandbox.write(
        "new.json",
        upgraded
            .args(["--json", "-", "--driver", &driver("mesa25")])
            .output()
            .unwrap()
            .stdout,
    );
    sandbox
        .vkproc(&[
            "diff",
            "old.json",
            "new.json",
            "--ignore-known",
            "--json",
            "diff.json",
        ])
        .exits(0);
    let changes: serde_json::Value = serde_json::from_str(&sandbox.read("diff.json")).unwrap();
    assert_eq!(changes["regressions"], changes["with_new_support"]);
}
