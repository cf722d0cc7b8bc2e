//! A user's own expectations, from `accept` to the unexpected pass.

use crate::support::*;
use serde_json::json;

fn missing_from(minor: u32, below: u32) -> String {
    json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide", "when": [{ "minor_at_least": minor }, { "minor_below": below }] }).to_string()
}

#[test]
fn an_accepted_fault_passes_until_it_grows_or_goes() {
    let sandbox = planted(&json!({}), "mesa22").with("PLANTED", missing_from(2, 3));
    sandbox.suite(&[], 1);
    sandbox
        .vkproc(&["accept", "results.json", "-o", "ours.toml"])
        .exits(0)
        .says("Added 1 expectation");
    let sandbox = sandbox.with("VKPROC_EXPECTATIONS", "ours.toml");
    assert_eq!(
        sandbox.suite(&[], 0).0.test("command::vkCmdDraw")["status"],
        "known"
    );
    sandbox.suite(&["--strict", "--exact", "command::vkCmdDraw"], 1);

    let sandbox = sandbox.with("PLANTED", missing_from(2, 4));
    let (results, _) = sandbox.suite(&[], 1);
    assert_eq!(
        Vec::from_iter(
            results
                .new_errors()
                .map(|finding| &finding["when"]["api_versions"])
        ),
        [&json!(["1.3"])]
    );

    let sandbox = sandbox.with("PLANTED", "{}");
    sandbox.suite(&[], 1).1.says("unexpected pass: ours.toml:3");
    // This run could not have seen the fault.
    sandbox.suite(&["--quick", "vkCmdDispatch"], 0);

    sandbox.write(
        "ours.toml",
        format!("# Ours.\n{}", sandbox.read("ours.toml")),
    );
    sandbox
        .vkproc(&["accept", "--prune", "-o", "ours.toml"])
        .exits(0);
    let pruned = sandbox.read("ours.toml");
    assert!(
        pruned.starts_with("# Ours.\n") && !pruned.contains("vkCmdDraw"),
        "{pruned}"
    );
}

#[test]
fn accept_runs_the_suite_itself_and_covers_hundreds_of_findings() {
    let sandbox = on("new", "mock").with("VKPROC_NO_CALLS", "1");
    sandbox.vkproc(&["accept"]).exits(0);
    sandbox.suite(&["--expectations", "vkproc-expectations.toml"], 0);
    sandbox
        .vkproc(&["accept"])
        .exits(0)
        .says("Added 0 expectations");
}

#[test]
fn a_built_in_entry_that_does_not_happen_is_kept_from_the_user() {
    let cure = json!({ "query": "instance", "name": "vkDestroyDebugReportCallbackEXT", "effect": "do_nothing" });
    let sandbox = planted(&cure, "mesa22").with("PLANTED_BEHIND", loader("old"));
    // A call that does nothing is rightly a fault of the routing.
    let (results, finished) = sandbox.suite(&["--skip", "pointer::routing"], 0);
    assert!(
        results.0["unused_expectations"]
            .to_string()
            .contains("built-in khronos-loader.toml")
    );
    assert!(!finished.text.contains("does not happen"));
}

#[rstest::rstest]
#[case::short_name("swiftshader", 0, "PASS")]
#[case::another_name("radv", 1, "ours.toml:2")]
fn an_entry_matches_what_is_unambiguous_or_says_why_not(
    #[case] name: &str,
    #[case] status: i32,
    #[case] words: &str,
) {
    let sandbox = planted_in(
        "driver",
        &json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide" }),
    )
    .with(
        "PLANTED_BEHIND",
        fetched("packages/chromium/usr/lib/chromium/libvk_swiftshader.so"),
    )
    .with("VKPROC_DRIVER", "driver.json");
    // SwiftShader's own manifest claims 1.0, so that the loader never asks it for a version that it refuses.
    sandbox.write(
        "driver.json",
        manifest(&stand_in("driver")).replace("1.3.0", "1.0.5"),
    );
    let entry = "reason = 'ours'\ncomponent = 'driver'\nquery = 'device'\nrule = 'requested_core_version'\nobserved = 'null'";
    sandbox.write(
        "ours.toml",
        format!("format = 1\n[[deviation]]\n{entry}\nname = '{name}'\ncommands = ['vkcmddraw']\n"),
    );
    sandbox
        .suite(&["--quick", "--expectations", "ours.toml"], status)
        .1
        .says(words);
}

#[test]
fn what_is_accepted_from_a_direct_run_does_no_harm_behind_a_loader() {
    let sandbox = on("new", "swiftshader");
    sandbox.vkproc(&["accept", "--direct"]).exits(0);
    for flags in [&["--direct"][..], &[]] {
        sandbox.suite(
            &[flags, &["--expectations", "vkproc-expectations.toml"]].concat(),
            0,
        );
    }
}

#[rstest::rstest]
#[case::wrong_gate(json!({ "query": "device", "name": "vkCmdPushDescriptorSetKHR", "effect": "leak", "when": [{ "enabled": "VK_KHR_maintenance1" }] }))]
#[case::another_provider_at_1_0(json!({ "query": "device", "name": "vkGetDeviceGroupPresentCapabilitiesKHR", "effect": "do_nothing" }))]
fn what_is_accepted_from_a_quick_run_holds_in_a_full_one(#[case] plant: serde_json::Value) {
    let sandbox = planted(&plant, "mesa22");
    sandbox
        .vkproc(&["accept", "--quick"])
        .exits(0)
        .says("Added 1 expectation");
    sandbox.suite(&["--expectations", "vkproc-expectations.toml"], 0);
}

#[test]
fn an_error_that_needs_an_earlier_look_up_is_reproduced_with_it() {
    let plant = json!({ "query": "device", "name": "vkCmdPushDescriptorSetKHR", "effect": "hide", "when": [{ "after_look_up_of": "vkCmdDrawMultiEXT" }] });
    let sandbox = planted(&plant, "mesa22");
    let (results, _) = sandbox.suite(&["--quick"], 1);
    assert_eq!(
        results.new_in_brief(),
        ["vkCmdPushDescriptorSetKHR device enabled_extension null loader"]
    );
    assert_eq!(
        results.new_errors().next().unwrap()["trial"]["names"],
        json!(["vkCmdDrawMultiEXT", "vkCmdPushDescriptorSetKHR"])
    );
    sandbox.check_planted_reproducer(&["vkCmdPushDescriptorSetKHR"], "mesa22");
}
