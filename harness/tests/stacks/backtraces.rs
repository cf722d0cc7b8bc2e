//! A crash or a hang leads to its line of code.

use crate::common::{Sandbox, finish};
use crate::support::*;
use rstest::rstest;
use serde_json::json;

const SOURCE: &str = include_str!("crashing_layer.c");
const BOTH: [&str; 3] = [
    "--exact",
    "command::vkQueueWaitIdle",
    "command::vkDeviceWaitIdle",
];

/// `script` builds layer.so with `$CC`.
fn with_layer(fault: &str, script: &str) -> Sandbox {
    let sandbox = on("new", "mesa22").with("VKPROC_LAYER", "layer.json");
    sandbox.write("layer.c", SOURCE);
    let layer = json!({
        "name": "VK_LAYER_TEST_crashing", "type": "GLOBAL", "library_path": "./layer.so",
        "api_version": "1.4.0", "implementation_version": "1", "description": "",
    });
    sandbox.write(
        "layer.json",
        json!({ "file_format_version": "1.1.0", "layer": layer }).to_string(),
    );
    let compiler =
        format!("cc -shared -fPIC -pthread -DFAULT={fault} -I$HEADERS layer.c -o layer.so");
    finish(
        sandbox
            .command("sh")
            .env("HEADERS", fetched("packages/loader-old/usr/include"))
            .args(["-c", &script.replace("$CC", &compiler)]),
    )
    .exits(0);
    sandbox
}

fn place_of(fault: &str) -> String {
    let is_marked = |line: &str| {
        line.split_once("/* ")
            .is_some_and(|(_, mark)| mark.contains(fault))
    };
    format!(
        "layer.c:{} (layer.so)",
        SOURCE.lines().position(is_marked).unwrap() + 1
    )
}

#[rstest]
#[case::debug_build("READS_NULL", "$CC -g", "0x4")]
#[case::null_function("CALLS_NULL", "$CC -g", "0x0")]
#[case::separate_file(
    "READS_NULL",
    "$CC -g && objcopy --only-keep-debug --compress-debug-sections layer.so layer.debug && objcopy -S --add-gnu-debuglink=layer.debug layer.so",
    "0x4"
)]
fn a_crash_is_one_entry_with_its_line_in_every_report(
    #[case] fault: &str,
    #[case] script: &str,
    #[case] address: &str,
) {
    let sandbox = with_layer(fault, script);
    let flags = ["-q", "--html", "page.html", "--junit", "tests.xml"];
    let (results, finished) = sandbox.short_suite(&[&BOTH[..], &flags].concat(), 1);
    let place = place_of(fault);
    let finished = finished
        .says(&place)
        .says("#1 wait_idle at")
        .says(&format!("bad access at {address}"))
        .says("FAIL: 1 new fault in 2 names");
    assert!(!finished.text.contains("if the pointer is from"));
    assert!(
        results
            .new_errors()
            .all(|finding| finding["backtrace"]["threads"][0][0]["function"] == "go_wrong")
    );
    assert!(
        sandbox.read("page.html").contains(&place) && sandbox.read("tests.xml").contains(&place)
    );
    sandbox
        .vkproc(&[
            "repro",
            "vkQueueWaitIdle",
            "--from",
            "results.json",
            "--report",
        ])
        .says(&place)
        .says("| variable | VK_DRIVER_FILES=");
    sandbox
        .vkproc(&["report", "results.json"])
        .says("1 new fault in 2 names");
}

#[test]
fn a_stripped_library_gives_its_offset() {
    let (_, finished) = with_layer("READS_NULL", "$CC -s").short_suite(&BOTH, 1);
    finished.says("#0 layer.so+0x");
}

#[test]
fn a_hang_has_each_thread_that_is_inside_the_stack() {
    let sandbox = with_layer("DEADLOCKS", "$CC -g").with("VKPROC_TIMEOUT", TIMEOUT_FOR_HANGS);
    let (_, finished) = sandbox.short_suite(
        &["command::vkDeviceWaitIdle", "--skip=layer_interface::"],
        1,
    );
    finished
        .says(&place_of("DEADLOCKS"))
        .says("wait_for_mutex at");
}

#[test]
fn a_sanitizers_report_is_the_detail() {
    let sandbox = with_layer("USES_FREED", "$CC -g -fsanitize=address");
    let (results, _) = sandbox.short_suite(&BOTH, 1);
    assert!(results.new_errors().count() > 0);
    for finding in results.new_errors() {
        let detail = text(&finding["detail"]);
        assert!(
            text(&finding["command"]).ends_with("WaitIdle")
                && detail.contains("heap-use-after-free")
                && detail.contains("freed by thread"),
            "{detail}"
        );
    }
    // Its library is not known beforehand if the layer is given by name.
    let folder = sandbox.path("");
    let by_name = sandbox
        .with("VK_LAYER_PATH", folder)
        .with("VKPROC_LAYER", "VK_LAYER_TEST_crashing");
    by_name
        .vkproc(&SHORT)
        .exits(2)
        .says("give the component by its path");
}
