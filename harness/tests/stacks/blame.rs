//! The same fault, planted in each of the three places.

use crate::common::finish;
use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};

fn leak() -> Value {
    json!({ "query": "device", "name": "vkGetPhysicalDeviceFeatures", "effect": "leak" })
}

#[track_caller]
fn assert_blamed(results: &Results, role: &str) {
    let blamed = match role {
        "loader" => json!(null),
        "driver" => json!("llvmpipe"),
        _ => json!(LAYER),
    };
    let mut found: Vec<_> = results
        .new_errors()
        .map(|finding| (text(&finding["blame"]), &finding["blamed"]))
        .collect();
    // A call goes wrong through both pointers.
    found.dedup();
    assert_eq!(found, [(role, &blamed)]);
}

#[rstest]
#[case::leak(leak())]
#[case::missing(json!({ "query": "device", "name": "vkCmdPushDescriptorSetKHR", "effect": "hide" }))]
#[case::crash(json!({ "query": "device", "name": "vkCmdSetLineWidth", "effect": { "die_in_call": "crash" } }))]
fn a_fault_is_blamed_on_where_it_is(
    #[case] plant: Value,
    #[values("loader", "driver", "layer")] role: &str,
) {
    let name = format!("command::{}", text(&plant["name"]));
    let (results, _) = planted_in(role, &plant).suite(&["--quick", "--exact", &name], 1);
    assert_blamed(&results, role);
}

#[test]
fn the_machines_own_driver_is_found_without_being_named() {
    let sandbox = planted_in("driver", &leak())
        .with("VKPROC_DRIVER", "")
        .with("VK_DRIVER_FILES", "driver.json");
    sandbox.write("driver.json", manifest(&stand_in("driver")));
    assert_blamed(&sandbox.short_suite(&[], 1).0, "driver");
}

#[rstest]
fn implicit_layers_are_off_unless_asked_for(#[values("old", "new")] loader: &str) {
    let sandbox = with_layer_manifest(on(loader, "mesa22"), "implicit_layer.d")
        .with("PLANTED", leak().to_string());
    let sandbox = sandbox.with("VK_LAYER_PATH", fetched("layers"));
    assert_eq!(
        sandbox.short_suite(&["physical_device_level"], 0).0.0["stack"]["layers"],
        json!([])
    );
    assert_blamed(
        &sandbox
            .short_suite(&["--implicit-layers", "physical_device_level"], 1)
            .0,
        "layer",
    );
    assert_blamed(
        &sandbox
            .short_suite(&["--layer", LAYER, "physical_device_level"], 1)
            .0,
        "layer",
    );
}

#[test]
fn a_layer_forced_on_by_the_environment_is_named_and_blamed() {
    let sandbox = planted_in("layer", &leak())
        .with("VKPROC_LAYER", "")
        .with("VK_INSTANCE_LAYERS", LAYER);
    let (results, finished) = sandbox.short_suite(&[], 1);
    finished.says(&format!("layers    {LAYER}"));
    assert_blamed(&results, "layer");
}

#[test]
fn the_reference_driver_stands_in_for_one_that_cannot_be_asked() {
    // SwiftShader refuses apiVersion 1.4 when no loader is in front of it.
    let plant = json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide", "when": [{ "minor_at_least": 99 }] });
    let (results, _) = planted(&plant, "swiftshader").suite(&["--exact", "command::vkCmdDraw"], 1);
    assert_eq!(
        results.new_in_brief(),
        ["vkCmdDraw device requested_core_version null loader"]
    );
}

#[rstest]
#[case("device", "vkCmdDraw")]
#[case("instance", "vkGetPhysicalDeviceFormatProperties")]
fn the_name_that_kills_a_driver_inside_creation_is_found(#[case] query: &str, #[case] name: &str) {
    let plant = json!({ "query": query, "name": name, "effect": { "die_in_look_up": "abort" } });
    let sandbox = planted_in("driver", &plant);
    let (results, _) = sandbox.short_suite(&[], 1);
    assert_eq!(
        results.new_in_brief(),
        [format!("{name} {query} lookup_died crash driver")]
    );
    assert_eq!(
        results.new_errors().next().unwrap()["crashed_in"],
        json!(stand_in("driver"))
    );
    sandbox.check_printed_reproducer(&[name], &plant);
}

#[rstest]
fn a_layer_that_kills_instance_creation_is_named_and_blamed(
    #[values("implicit", "variable", "settings")] how: &str,
) {
    let plant = json!({ "query": "null-instance", "name": "vkCreateInstance", "effect": { "die_in_call": "abort" } });
    let folder = if how == "implicit" {
        "implicit_layer.d"
    } else {
        "explicit_layer.d"
    };
    let sandbox =
        with_layer_manifest(on("new", "mesa22"), folder).with("PLANTED", plant.to_string());
    let sandbox = match how {
        "implicit" => sandbox
            .with("VK_LAYER_PATH", fetched("layers"))
            .with("VKPROC_IMPLICIT_LAYERS", "1"),
        "variable" => sandbox.with("VK_LOADER_LAYERS_ENABLE", "*faulty*"),
        _ => {
            let layer = json!({ "name": LAYER, "path": sandbox.path("vulkan/explicit_layer.d/layer.json"), "control": "on" });
            with_settings(
                sandbox,
                json!({ "layers": [layer, { "control": "unordered_layer_location" }] }),
            )
        }
    };
    let (results, finished) = sandbox.short_suite(&[], 1);
    finished.says(&format!("layers    {LAYER}"));
    assert_blamed(&results, "layer");
}

#[test]
fn a_loader_fault_that_any_layer_sets_off_is_the_loaders() {
    let plant = json!({ "query": "device", "name": "vkCmdSetLineWidth", "effect": "hide", "when": ["any_layer"] });
    let (results, finished) = planted(&plant, "mesa22").short_suite(
        &["--layer", "VK_LAYER_MESA_overlay", "vkCmdSetLineWidth"],
        1,
    );
    finished.says("sets it off too");
    assert_blamed(&results, "loader");
}

#[test]
fn a_layer_that_only_supplies_the_extension_is_not_blamed() {
    let plant =
        json!({ "query": "device", "name": "vkDebugMarkerSetObjectNameEXT", "effect": "hide" });
    let arguments = [
        "--quick",
        "--layer",
        "VK_LAYER_KHRONOS_validation",
        "vkDebugMarkerSetObjectNameEXT",
    ];
    assert_blamed(&planted(&plant, "mesa22").suite(&arguments, 1).0, "loader");
}

#[test]
fn a_physical_look_up_that_misleads_the_loader_is_the_drivers_fault() {
    // The loader offers each name that it does not know, if a driver's physical-device look-up has it.
    let plant = json!({ "query": "physical-device", "name": "vkCmdDraw", "effect": "leak", "matching": "longer" });
    let sandbox = planted_in("driver", &plant).with("VKPROC_LOADER", loader("old"));
    // This loader takes that look-up only from a driver's exports, and the stand-in does not export it.
    sandbox.write("exporting.c", include_str!("exporting_driver.c"));
    let flags =
        "-Wall -Wextra -Werror -shared -fPIC exporting.c -o exporting.so -Wl,--no-as-needed";
    finish(
        sandbox
            .command("cc")
            .args(flags.split(' '))
            .arg(stand_in("driver")),
    )
    .exits(0);
    let sandbox = sandbox.with("VKPROC_DRIVER", "exporting.so");
    let (results, _) = sandbox.short_suite(&["no_command::"], 1);
    assert_eq!(
        results.new_in_brief(),
        [
            "vkCmdDraw  instance not_a_command pointer driver",
            "vkCmdDrawx instance not_a_command pointer driver"
        ]
    );
}

#[test]
fn two_drivers_of_one_name_are_told_apart() {
    let sandbox = planted_in("driver", &leak()).with(
        "VKPROC_DRIVER",
        [driver("mesa25"), stand_in("driver")].join(":"),
    );
    let (results, _) = sandbox.short_suite(&["--exact", "command::vkGetPhysicalDeviceFeatures"], 1);
    assert_eq!(
        Vec::from_iter(
            results
                .new_errors()
                .map(|finding| text(&finding["blamed_path"]))
        ),
        [stand_in("driver")]
    );
}

#[test]
fn an_exception_keeps_its_own_text() {
    let plant = json!({ "query": "device", "name": "vkCmdSetLineWidth", "effect": "throws" });
    let (results, finished) = planted_in("driver", &plant).short_suite(&["vkCmdSetLineWidth"], 1);
    assert!(
        !finished
            .says("std::bad_alloc")
            .text
            .contains("foreign exception")
    );
    assert_blamed(&results, "driver");
}

#[test]
fn a_driver_that_breaks_only_in_a_linked_program_is_caught() {
    let plant = json!({ "query": "device", "name": "vkCmdSetLineWidth", "effect": "hide", "when": ["linked"] });
    let (results, _) = planted_in("driver", &plant).short_suite(&[], 1);
    assert_eq!(results.test("stack::linked")["status"], "fail");
    assert!(
        results
            .new_errors()
            .all(|finding| finding["linked"] == true && finding["blame"] == "driver"),
        "{:?}",
        results.new_in_brief()
    );
}
