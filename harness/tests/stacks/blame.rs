//! The same fault, planted in each of the three places.

use crate::common::Sandbox;
use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};

const LAYER: &str = "VK_LAYER_VKPROC_faulty";

/// `role` is where the fault is. A sound layer stands beside it.
fn stack(role: &str, plant: &Value) -> Sandbox {
    let sandbox = match role {
        "loader" => planted(plant, "mesa22"),
        "driver" => on("new", "mesa22")
            .with("VKPROC_DRIVER", stand_in("driver"))
            .with("PLANTED_BEHIND", lavapipe_library()),
        _ => with_layer_manifest(on("new", "mesa22"), "explicit_layer.d")
            .with("VKPROC_LAYER", format!("{LAYER},VK_LAYER_MESA_overlay")),
    };
    sandbox.with("PLANTED", plant.to_string())
}

fn with_layer_manifest(sandbox: Sandbox, folder: &str) -> Sandbox {
    let layer = json!({
        "name": LAYER, "type": "GLOBAL", "library_path": stand_in("layer"), "api_version": "1.4.0",
        "implementation_version": "1", "description": "plants a fault", "disable_environment": { "NO_FAULTY_LAYER": "1" },
    });
    let (data, folder) = (sandbox.path(""), sandbox.path(&format!("vulkan/{folder}")));
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(
        folder.join("layer.json"),
        json!({ "file_format_version": "1.1.0", "layer": layer }).to_string(),
    )
    .unwrap();
    sandbox.with("XDG_DATA_HOME", data).with(
        "VK_LAYER_PATH",
        format!("{}:{}", fetched("layers"), folder.display()),
    )
}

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
    let found: Vec<_> = results
        .new_errors()
        .map(|finding| (text(&finding["blame"]), &finding["blamed"]))
        .collect();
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
    let (results, _) = stack(role, &plant).suite(&["--quick", "--exact", &name], 1);
    let of_device = |finding: &&Value| finding["query"] == "device";
    assert_blamed(
        &Results(json!({ "findings": Vec::from_iter(results.new_errors().filter(of_device)) })),
        role,
    );
}

#[test]
fn the_machines_own_driver_is_found_without_being_named() {
    let sandbox = stack("driver", &leak())
        .with("VKPROC_DRIVER", "")
        .with("VK_DRIVER_FILES", "driver.json");
    sandbox.write("driver.json", manifest(&stand_in("driver")));
    assert_blamed(&sandbox.suite(&["--quick"], 1).0, "driver");
}

#[rstest]
fn implicit_layers_are_off_unless_asked_for(#[values("old", "new")] loader: &str) {
    let sandbox = with_layer_manifest(on(loader, "mesa22"), "implicit_layer.d")
        .with("PLANTED", leak().to_string());
    let sandbox = sandbox.with("VK_LAYER_PATH", fetched("layers"));
    assert_eq!(
        sandbox.suite(&["--quick"], 0).0.0["stack"]["layers"],
        json!([])
    );
    assert_blamed(
        &sandbox.suite(&["--quick", "--implicit-layers"], 1).0,
        "layer",
    );
    assert_blamed(&sandbox.suite(&["--quick", "--layer", LAYER], 1).0, "layer");
}

#[test]
fn a_layer_forced_on_by_the_environment_is_named_and_blamed() {
    let sandbox = stack("layer", &leak())
        .with("VKPROC_LAYER", "")
        .with("VK_INSTANCE_LAYERS", LAYER);
    let (results, finished) = sandbox.suite(&["--quick"], 1);
    finished.says(&format!("layers    {LAYER}"));
    assert_blamed(&results, "layer");
}

#[test]
fn a_driver_that_cannot_be_asked_leaves_the_blame_unknown() {
    // SwiftShader refuses apiVersion 1.4 when no loader is in front of it.
    let plant = json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide", "when": [{ "minor_at_least": 99 }] });
    let (results, _) = planted(&plant, "swiftshader").suite(&["--exact", "command::vkCmdDraw"], 1);
    let is_refused = !on("new", "swiftshader")
        .suite(&["--direct", "self_with_instance", "core_command"], 0)
        .0
        .0["untested"][0]
        .is_null();
    assert_eq!(
        results.new_errors().next().unwrap()["blame"],
        if is_refused { "unknown" } else { "loader" }
    );
}
