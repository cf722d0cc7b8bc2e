//! What real loaders, drivers and layers answer.

use crate::support::*;
use rstest::rstest;
use serde_json::json;
use std::collections::BTreeMap;

pub(crate) fn causes(results: &Results) -> BTreeMap<String, usize> {
    let mut causes = BTreeMap::new();
    // A loader that lets a driver write into its memory dies of it only by chance.
    let is_by_chance = |finding: &serde_json::Value| {
        finding["command"] == "vkSetDebugUtilsObjectNameEXT" && finding["rule"] == "call_died"
    };
    // `reference` has what shows only over the reference driver.
    for finding in results
        .errors()
        .filter(|finding| !is_by_chance(finding) && !is_over_reference(finding))
    {
        *causes
            .entry(
                ["blame", "query", "rule"]
                    .map(|field| text(&finding[field]))
                    .join(" "),
            )
            .or_default() += 1;
    }
    causes
}

#[rstest]
fn each_pair_has_only_its_known_faults(
    #[values("old", "new")] loader: &str,
    #[values("mesa22", "mesa25", "swiftshader")] driver: &str,
) {
    let (results, finished) = on(loader, driver).suite(&["-q"], 0);
    let is_too_wide = |line: &str| line.chars().count() > 100 && !line.contains('/');
    assert!(
        finished.text.lines().count() <= 60 && !finished.text.lines().any(is_too_wide),
        "the summary outgrew a screen:\n{}",
        finished.text
    );
    assert_eq!(
        results.test("device_footnote::maintenance5")["status"],
        if driver == "mesa25" { "pass" } else { "skip" }
    );
    assert!(
        results.count("commands_called") >= if driver == "mesa25" { 403 } else { 270 }
            && results.count("device_pointers_straight_to_driver") > 200
    );
}

#[rstest]
#[case::the_old_loader_lets_it_through("old", &[], 1)]
#[case::asking_directly_shows_it("new", &["--direct"], 1)]
#[case::the_new_loader_hides_it("new", &[], 0)]
fn a_driver_ignores_maintenance5(
    #[case] loader_name: &str,
    #[case] flags: &[&str],
    #[case] status: i32,
) {
    let plant = json!({ "query": "device", "name": "vkCmdSetCullMode", "effect": "leak", "when": ["maintenance5"] });
    let sandbox = planted_in("driver", &plant)
        .with("VKPROC_LOADER", loader(loader_name))
        .with("PLANTED_BEHIND", library_of_mesa("mesa25"));
    let (results, _) = sandbox.suite(
        &[&["--quick", "device_footnote::maintenance5"], flags].concat(),
        status,
    );
    let expected = (status == 1).then_some("vkCmdSetCullMode device maintenance5 pointer driver");
    assert_eq!(results.new_in_brief(), Vec::from_iter(expected));
}

#[test]
fn a_sound_driver_passes_without_a_loader() {
    let (results, _) = on("new", "mesa22").suite(
        &[
            "--direct",
            "--strict",
            "--skip",
            "SparseMemoryRequirements",
            "--skip",
            "child_objects",
        ],
        0,
    );
    assert_eq!(results.0["stack"]["loader"], json!(null));
    assert_eq!(
        results.test("device_table::anything_else")["status"],
        "pass"
    );
    assert_eq!(
        results.test("instance_table::anything_else")["status"],
        "skip"
    );
}

#[test]
fn the_overlay_layer_is_known_and_blamed() {
    let (results, _) = on("new", "mesa22").suite(&["--layer", "VK_LAYER_MESA_overlay"], 0);
    let causes = causes(&results);
    assert_eq!(
        (
            causes["layer device not_device_level"],
            causes["layer device extension_not_enabled"]
        ),
        (4, 8)
    );
}

#[test]
fn two_drivers_share_one_instance() {
    let both = on("new", "mesa22").with(
        "VKPROC_DRIVER",
        [driver("mesa22"), driver("swiftshader")].join(":"),
    );
    let (results, _) = both.suite(&[], 0);
    let of_right_driver = results.errors().filter(|finding| {
        finding["tests"]
            .to_string()
            .contains("pointer::right_driver")
    });
    let of_null_surface = results
        .errors()
        .filter(|finding| finding["rule"] == "call_died");
    assert_eq!(
        Vec::from_iter(of_null_surface.map(|finding| text(&finding["blame"]))),
        ["loader"; 3]
    );
    assert!(
        Vec::from_iter(of_right_driver)
            .iter()
            .all(|finding| text(&finding["command"]).contains("Sparse")
                || finding["rule"] == "call_died")
    );
    assert_ne!(results.test("pointer::right_driver")["status"], "skip");
    let unavailable = |results: &Results| {
        let findings = results
            .errors()
            .filter(|finding| finding["rule"] == "extension_not_available");
        findings
            .map(|finding| text(&finding["command"]).to_owned())
            .collect::<std::collections::BTreeSet<_>>()
    };
    let [one, other] = ["mesa22", "swiftshader"]
        .map(|name| unavailable(&on("new", name).suite(&["--quick"], 0).0));
    assert_ne!(one, other);
    assert_eq!(
        unavailable(&results),
        &one & &other,
        "available means the union of both"
    );
}

#[test]
fn a_pointer_that_reaches_the_wrong_driver_is_caught() {
    let plant = json!({ "query": "instance", "name": "vkGetDeviceQueue", "effect": "wrong_queue" });
    let both = planted(&plant, "mesa22").with(
        "VKPROC_DRIVER",
        [driver("mesa22"), driver("swiftshader")].join(":"),
    );
    assert_eq!(
        both.suite(&["pointer::right_driver"], 1)
            .0
            .test("pointer::right_driver")["status"],
        "fail"
    );
}

fn validation_errors(sandbox: &crate::common::Sandbox, flags: &[&str]) -> Vec<String> {
    let arguments = [
        &[
            "--layer",
            "VK_LAYER_KHRONOS_validation",
            // These two repeat a call that failed, and the layer has recorded the failed one as done.
            "--skip=layer_interface::errors",
            "--skip=layer_interface::objects",
            "--nocapture",
            "--json",
            "results.json",
        ],
        &SHORT[..],
        flags,
    ]
    .concat();
    let finished = sandbox
        .vkproc(&arguments)
        .says("layers    VK_LAYER_KHRONOS_validation");
    assert!(
        sandbox.read("results.json").contains("\"untested\": []"),
        "every configuration must have been validated"
    );
    finished
        .text
        .lines()
        .filter(|line| line.contains("Validation Error"))
        .map(Into::into)
        .collect()
}

#[rstest]
fn the_validation_layer_has_no_error_against_us(
    #[values("mesa22", "mesa25", "swiftshader", "mock")] driver: &str,
) {
    // No call is valid against the mock driver's limits, which are zero.
    let flags: &[_] = if driver == "mock" {
        &["--no-calls"]
    } else {
        &[]
    };
    assert_eq!(validation_errors(&on("new", driver), flags), [""; 0]);
}

#[test]
fn the_validation_layer_would_report_an_error() {
    let errors = validation_errors(
        &planted(&json!({ "lie": "bad_queue_priority" }), "mesa22"),
        &[],
    );
    assert!(
        errors.iter().any(|line| line.contains("pQueuePriorities")),
        "{errors:?}"
    );
}

#[rstest]
#[case::vulkan_1_0(0, "1.0")]
#[case::vulkan_1_1(1, "1.1.100")]
fn an_older_loader_is_judged_by_its_own_specification(#[case] minor: u32, #[case] spec: &str) {
    let sandbox = planted(&json!({ "presents": minor }), "mesa22");
    // The real loader behind the stand-in still has these faults, and now no version that allows them.
    let not_inherited = |results: &Results| {
        let is_inherited = |line: &String| {
            line.contains("instance extension_not_") || line.contains("foreign_handle")
        };
        Vec::from_iter(
            results
                .new_in_brief()
                .into_iter()
                .filter(|line| !is_inherited(line)),
        )
    };
    let (results, _) = sandbox.suite(&[], 1);
    assert_eq!(
        (text(&results.0["stack"]["spec"]), not_inherited(&results)),
        (spec, vec![])
    );
    assert_eq!(
        results.0["untested"]
            .to_string()
            .contains("VK_ERROR_INCOMPATIBLE_DRIVER"),
        minor == 0
    );

    let today = not_inherited(&sandbox.suite(&["--spec", "1.3.0"], 1).0).join("\n");
    assert!(today.contains("vkGetInstanceProcAddr null-instance self_without_instance null"));
    assert!(today.contains("vkCreateInstance instance global_with_instance pointer"));
    assert!(today.contains("vkCmdBeginDebugUtilsLabelEXT device enabled_extension null"));
    assert_eq!(
        today.contains("vkEnumerateInstanceVersion null-instance global_command null"),
        minor == 0
    );
}

#[test]
fn the_registry_of_header_239_works() {
    let registry = fetched("packages/loader-old/usr/share/vulkan/registry/vk.xml");
    let (results, _) = on("old", "mesa25").suite(&["--registry", &registry], 0);
    assert_eq!(results.0["stack"]["registry"], "1.3.239");
    assert!(
        results.0["stack"]["unknown_extensions"]
            .as_array()
            .unwrap()
            .contains(&json!("VK_KHR_maintenance5"))
    );
}
