//! Nothing is lost, and no file misleads.

use crate::common::Sandbox;
use rstest::rstest;
use serde_json::Value;

const RESULTS: &str = include_str!("../fixtures/results-1.json");

#[rstest]
#[case("--expectations ours --json ours")]
#[case("--expectations ours --html ./sub/../ours")]
#[case("--loader ./ours --junit ours")]
#[case("--driver ours --json ours")]
#[case("--json new --junit ./new")]
#[case("--json - --junit -")]
#[case("report ours --markdown ours")]
#[case("diff ours ours --json ours")]
#[case("repro vkCreateInstance --from ours -o ours")]
fn no_output_is_an_input_or_another_output(#[case] arguments: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("ours", RESULTS);
    std::fs::create_dir(sandbox.path("sub")).unwrap();
    sandbox
        .vkproc(&Vec::from_iter(arguments.split(' ')))
        .exits(2)
        .says(if arguments.contains("ours") {
            "is an input too"
        } else {
            "two outputs"
        });
    assert_eq!(sandbox.read("ours"), RESULTS);
}

#[test]
fn a_run_that_cannot_be_made_replaces_yesterdays_reports() {
    let sandbox = Sandbox::new();
    for name in ["old.json", "new.json", "junit.xml", "page.html"] {
        sandbox.write(name, RESULTS);
    }
    sandbox
        .vkproc(&[
            "--loader",
            "no/such",
            "--json",
            "new.json",
            "--junit",
            "junit.xml",
            "--html",
            "page.html",
        ])
        .exits(2);
    let results: Value = serde_json::from_str(&sandbox.read("new.json")).unwrap();
    assert_eq!(results["verdict"], "inconclusive");
    assert!(sandbox.read("junit.xml").contains("<error"));
    for name in ["new.json", "junit.xml", "page.html"] {
        assert!(sandbox.read(name).contains("no such library"), "{name}");
    }
    sandbox
        .vkproc(&["diff", "old.json", "new.json"])
        .exits(2)
        .says("judged too little");
    sandbox
        .vkproc(&["report", "old.json", "new.json", "--missing", "gpu"])
        .exits(0)
        .says("2 of 3 runs failed")
        .says("no such library");
}

#[cfg(target_os = "linux")]
#[rstest]
fn a_lost_write_is_an_error(
    #[values(
        "explain vkCmdDraw",
        "--list",
        "caselist",
        "report old.json",
        "diff old.json old.json",
        "completions bash"
    )]
    arguments: &str,
    #[values("> /dev/full", ">&-")] redirection: &str,
) {
    let sandbox = Sandbox::new();
    sandbox.write("old.json", RESULTS);
    let script = format!("\"$0\" {arguments} {redirection}");
    crate::common::finish(sandbox.command("sh").args([
        "-c",
        &script,
        env!("CARGO_BIN_EXE_vkproc"),
    ]))
    .exits(2)
    .says("standard output");
}

#[rstest]
#[case("-q explain vkCmdDraw", "VK_VERSION_1_0")]
#[case("explain VK_KHR_swapchain", "vkQueuePresentKHR")]
#[case("explain not_device_level", "never resolve from a device")]
#[case("explain pointer::routing", "misrouted")]
#[case("explain vkCmdWriteBufferMarker2AMD", "header")]
#[case("help", "Examples:")]
#[case("help accept", "--reason")]
#[case("completions bash", "--require-gpu")]
fn a_habit_works(#[case] arguments: &str, #[case] words: &str) {
    Sandbox::new()
        .vkproc(&Vec::from_iter(arguments.split(' ')))
        .exits(0)
        .says(words);
}

#[test]
fn a_bug_report_holds_the_stack_the_rule_and_the_program() {
    let sandbox = Sandbox::new();
    sandbox.write("old.json", RESULTS);
    let report = sandbox
        .vkproc(&[
            "repro",
            "vkCreateInstance",
            "--from",
            "old.json",
            "--report",
        ])
        .exits(0);
    report
        .says("llvmpipe")
        .says("global_with_instance")
        .says("```c\n")
        .says("int main(");
}
