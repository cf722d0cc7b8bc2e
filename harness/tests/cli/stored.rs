//! Files that users have stored. The fixtures are of format 1, and must never be edited.

use crate::common::Sandbox;
use rstest::rstest;
use serde_json::{Value, json};

const RESULTS: &str = include_str!("../fixtures/results-1.json");
const EXPECTATIONS: &str = include_str!("../fixtures/expectations-1.toml");
const REGISTRY: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<registry><comment>é</comment>
<types><type>#define <name>VK_HEADER_VERSION</name> 1</type></types>
<commands><command><proto><type>void</type> <name>vkOnly</name></proto></command></commands>
<feature api="vulkan" number="1.0"><require><command name="vkOnly"/></require></feature>
</registry>"#;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn with_results(change: impl FnOnce(&mut Value)) -> Sandbox {
    let mut changed = serde_json::from_str(RESULTS).unwrap();
    change(&mut changed);
    let sandbox = Sandbox::new();
    sandbox.write("old.json", RESULTS);
    sandbox.write("new.json", changed.to_string());
    sandbox
}

fn finding<'a>(results: &'a mut Value, command: &str) -> &'a mut Value {
    results["findings"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .rfind(|finding| finding["command"] == command)
        .unwrap()
}

#[rstest]
#[case::plain(|text: &str| text.into())]
#[case::byte_order_mark(|text: &str| format!("\u{feff}{text}").into())]
#[case::powershell(|text: &str| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes))]
#[case::utf16_big_endian(|text: &str| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes))]
#[case::utf16_unmarked(|text: &str| utf16(text, u16::to_le_bytes))]
#[case::blank_lines(|text: &str| format!("\n\n{}", text.replace('\n', "\n\n")).into())]
fn files_read_the_same_however_they_were_saved(#[case] save: fn(&str) -> Vec<u8>) {
    let sandbox = with_results(|results| {
        finding(results, "vkCmdBeginDebugUtilsLabelEXT")["known"] = json!(false)
    });
    sandbox.write("résultats 1.json", save(RESULTS));
    sandbox.write("vk é.xml", save(REGISTRY));
    sandbox.write("à nous.toml", save(EXPECTATIONS));
    assert_eq!(
        sandbox
            .vkproc(&["diff", "old.json", "résultats 1.json"])
            .exits(0)
            .text,
        "Old: loader 1.3.239 on linux, llvmpipe 25.0.7\nNew: loader 1.3.239 on linux, llvmpipe 25.0.7\n\n0 regressions, 0 fixed\n"
    );
    sandbox
        .vkproc(&["--list", "--registry", "vk é.xml"])
        .exits(0)
        .says("command::vkOnly: test");
    // Expectations are read before the loader is looked for.
    sandbox
        .vkproc(&["--expectations", "à nous.toml", "--loader", "no/such"])
        .exits(2)
        .says("no such library");
    sandbox
        .vkproc(&["accept", "new.json", "-o", "à nous.toml"])
        .exits(0)
        .says("Added 1 expectation");
    let extended = sandbox.read("à nous.toml");
    assert!(
        EXPECTATIONS.lines().all(|line| extended.contains(line))
            && extended.contains("vkCmdBeginDebugUtilsLabelEXT")
    );
}

#[test]
fn a_format_1_file_has_all_that_repro_needs() {
    let program = with_results(|_| {})
        .vkproc(&[
            "repro",
            "vkCmdDispatchGraphAMDX",
            "--query",
            "device",
            "--from",
            "old.json",
        ])
        .exits(0);
    program
        .says("\"VK_AMDX_shader_enqueue\", ")
        .says("if (pointer == NULL) finish(1,");
}

#[test]
fn a_new_finding_is_a_regression_and_its_reverse_a_fix() {
    let sandbox = with_results(|results| {
        let mut added = finding(results, "vkCmdBeginDebugUtilsLabelEXT").clone();
        (added["command"], added["tests"]) = (json!("vkCmdDraw"), json!(["command::vkCmdDraw"]));
        results["findings"].as_array_mut().unwrap().push(added);
        results["stack"]["capabilities"]["instance_version"] = json!("1.3.240");
    });
    sandbox
        .vkproc(&["diff", "old.json", "new.json"])
        .exits(1)
        .says("Regressions:\n  known in loader: vkGetDeviceProcAddr returns a pointer")
        .says("vkCmdDraw")
        .says("-> 1.3.240");
    sandbox
        .vkproc(&["diff", "new.json", "old.json"])
        .exits(0)
        .says("0 regressions, 1 fixed");
}

#[test]
fn a_fault_at_one_more_version_is_a_regression() {
    let sandbox = with_results(|results| {
        finding(results, "vkCreateInstance")["when"]["api_versions"] =
            json!(["1.0", "1.1", "1.2", "1.3"])
    });
    sandbox.vkproc(&["diff", "old.json", "new.json"]).exits(1);
}

#[test]
fn what_was_not_tested_is_not_called_fixed() {
    let sandbox =
        with_results(|results| (results["findings"], results["tests"]) = (json!([]), json!([])));
    sandbox
        .vkproc(&["diff", "old.json", "new.json"])
        .exits(0)
        .says("Not comparable")
        .says("0 fixed");
}

#[test]
fn a_changed_either_answer_is_shown_and_does_not_fail() {
    let sandbox = with_results(|results| {
        results["commands"]["vkCmdBeginRendering"]["instance"]["either"] = json!("pnn---")
    });
    sandbox
        .vkproc(&["diff", "old.json", "new.json"])
        .exits(0)
        .says("instance query at 1.1, 1.2: pointer -> null for vkCmdBeginRendering");
}

#[test]
fn two_hundred_runs_merge_into_one_matrix() {
    let sandbox = with_results(|results| {
        results["verdict"] = json!("fail");
        results["stack"]["capabilities"]["devices"][0]["driver_name"] = json!("<b>a|b</b> [x](y)");
    });
    let names: Vec<_> = (1..200).map(|number| format!("run{number}.json")).collect();
    names.iter().for_each(|name| sandbox.write(name, RESULTS));
    let fixed = [
        "report",
        "--html",
        "all.html",
        "--markdown",
        "all.md",
        "new.json",
    ];
    sandbox
        .vkproc(&Vec::from_iter(
            fixed.into_iter().chain(names.iter().map(String::as_str)),
        ))
        .exits(0);
    let (markdown, page) = (sandbox.read("all.md"), sandbox.read("all.html"));
    assert!(
        markdown.starts_with("## vkproc: 1 of 200 runs failed")
            && markdown.contains(r"&lt;b&gt;a\|b&lt;/b&gt; \[x\](y)")
    );
    assert_eq!(
        markdown
            .lines()
            .filter(|line| line.starts_with("| "))
            .count(),
        402
    );
    assert!(page.matches("id=\"run-").count() == 200 && !page.contains("<b>a|b"));
}
