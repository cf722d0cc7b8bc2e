//! A user's own expectations, from `accept` to the unexpected pass.

use crate::support::*;
use serde_json::json;

fn missing_from(minor: u32, below: u32) -> String {
    json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide", "when": [{ "minor_at_least": minor }, { "minor_below": below }] }).to_string()
}

#[test]
fn an_accepted_fault_passes_until_it_grows_or_goes() {
    let sandbox = planted(&json!({}), "mesa22").with("PLANTED", missing_from(2, 3));
    let sandbox = sandbox.with("VKPROC_NO_CALLS", "1");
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
    let (_, finished) = sandbox.suite(&[], 1);
    finished
        .says("FAIL: your expectations list a fault that is gone")
        .says("unexpected pass: ours.toml:3")
        .says("Next: vkproc prune -o ours.toml");
    // This run could not have seen the fault.
    sandbox.short_suite(&["vkCmdDispatch"], 0);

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
fn prune_removes_each_stale_entry_and_adds_nothing() {
    let plant = json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide", "when": [{ "enabled": "VK_KHR_maintenance1" }] });
    let entry = |rest: &str| {
        format!(
            "[[deviation]]\nreason = 'ours'\ncomponent = 'loader'\n{}\n",
            rest.replace("; ", "\n")
        )
    };
    let of_draw = "query = 'device'; rule = 'requested_core_version'; observed = 'null'; commands = ['vkCmdDraw']";
    let live = format!(
        "format = 1\n{}",
        entry(&format!("{of_draw}; when.api_versions = ['1.1']"))
    );
    let stale = [
        // It shares its reason with the live entry.
        entry(
            "query = 'instance'; rule = 'setup_died'; observed = 'crash'; commands = ['vkCreateDevice']",
        ),
        // Its condition could hold together with the fault's, and does in no configuration that has the fault.
        entry(&format!(
            "{of_draw}; when.enabled = ['VK_KHR_maintenance3']; when.disabled = ['VK_KHR_maintenance2']; when.neighbour = false"
        )),
    ];
    let sandbox = planted(&plant, "mesa22").with("VKPROC_EXPECTATIONS", "ours.toml");
    sandbox.write("ours.toml", live.clone() + &stale.concat());
    let (results, _) = sandbox.suite(&[], 1);
    assert_eq!(results.0["stale_expectations"].as_array().unwrap().len(), 2);
    assert!(results.new_errors().count() > 0);
    let prune = ["prune", "results.json", "-o", "ours.toml"];
    sandbox
        .vkproc(&[&prune[..], &["--dry-run"]].concat())
        .exits(0)
        .says("Would remove 2 names");
    assert_eq!(sandbox.read("ours.toml"), live.clone() + &stale.concat());
    sandbox
        .vkproc(&prune)
        .exits(0)
        .says("vkCreateDevice")
        .says("Removed 2 names");
    assert_eq!(sandbox.read("ours.toml"), live);
}

#[test]
fn accept_lists_what_its_filters_select_and_writes_one_bug_as_one_entry() {
    let sandbox = on("old", "mesa22").with("VKPROC_STRICT", "1");
    sandbox.suite(&SHORT[1..], 1);
    let accept = |words: &[&str]| {
        sandbox.vkproc(&[&["accept", "results.json", "-o", "ours.toml"], words].concat())
    };
    accept(&["vkTypo"]).exits(2).says("selects no test");
    let listed = accept(&["--dry-run", "--exact", "command::vkCreateInstance"]).exits(0);
    let listed = listed
        .says("Would add 1 expectation")
        .says("vkCreateInstance")
        .text;
    assert!(!listed.contains("vkEnumerateInstanceVersion") && !sandbox.path("ours.toml").exists());
    // Each of these commands needs another version or extension.
    accept(&["SparseMemoryRequirements"])
        .exits(0)
        .says("vkGetImageSparseMemoryRequirements2KHR")
        .says("Added 2 expectations");
}

#[test]
fn an_entry_is_not_stale_on_a_driver_that_lacks_its_extension() {
    let sandbox = on("old", "mesa22");
    let entry = "reason = 'ours'\ncomponent = 'driver'\nquery = 'device'\nrule = 'enabled_extension'\nobserved = 'null'";
    for (name, status) in [
        ("vkCmdDrawMeshTasksNV", 0),
        ("vkCmdPushDescriptorSetKHR", 1),
    ] {
        sandbox.write(
            "ours.toml",
            format!("format = 1\n[[deviation]]\n{entry}\ncommands = ['{name}']\n"),
        );
        sandbox.short_suite(&["--expectations", "ours.toml", name], status);
    }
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
        .short_suite(&["--expectations", "ours.toml"], status)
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
    let (results, _) = sandbox.short_suite(&[], 1);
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
