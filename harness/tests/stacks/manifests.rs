//! Each way to choose a stack is read as the loader reads it, and reaches the reproducer's run line.

use crate::common::Sandbox;
use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};
use std::{fs, os::unix::fs::symlink};

fn leak() -> Value {
    json!({ "query": "device", "name": "vkGetPhysicalDeviceFeatures", "effect": "leak" })
}

#[track_caller]
fn check(sandbox: &Sandbox, role: &str) {
    let (results, _) = sandbox.short_suite(&["--exact", "command::vkGetPhysicalDeviceFeatures"], 1);
    assert_eq!(
        results.new_in_brief(),
        [format!(
            "vkGetPhysicalDeviceFeatures device not_device_level pointer {role}"
        )]
    );
    sandbox.check_printed_reproducer(&["vkGetPhysicalDeviceFeatures"], &leak());
}

#[rstest]
#[case::library("VKPROC_DRIVER", "gpu.so")]
#[case::manifest("VKPROC_DRIVER", "icd/gpu.json")]
#[case::upper_case("VKPROC_DRIVER", "GPU.JSON")]
#[case::folder("VKPROC_DRIVER", "icd")]
#[case::portability("VKPROC_DRIVER", "portable.json")]
#[case::dollar_lib("VKPROC_DRIVER", "dollar.json")]
#[case::variable("VK_DRIVER_FILES", "icd/gpu.json")]
#[case::older_variable("VK_ICD_FILENAMES", "icd/gpu.json")]
#[case::settings_file("", "icd/gpu.json")]
fn a_driver_is_found_blamed_and_reproduced(#[case] variable: &str, #[case] file: &str) {
    let sandbox = planted_in("driver", &leak()).with("VKPROC_DRIVER", "");
    for folder in ["icd", "lib/x86_64-linux-gnu"] {
        fs::create_dir_all(sandbox.path(folder)).unwrap();
    }
    for link in ["gpu.so", "lib/x86_64-linux-gnu/gpu.so"] {
        symlink(stand_in("driver"), sandbox.path(link)).unwrap();
    }
    sandbox.write("icd/gpu.json", manifest("../gpu.so"));
    sandbox.write("GPU.JSON", manifest("./gpu.so"));
    sandbox.write(
        "dollar.json",
        manifest(sandbox.path("$LIB/gpu.so").to_str().unwrap()),
    );
    let portable = json!({ "library_path": "./gpu.so", "api_version": "1.3.0", "is_portability_driver": true });
    sandbox.write(
        "portable.json",
        json!({ "file_format_version": "1.0.1", "ICD": portable }).to_string(),
    );
    let path = sandbox.path(file);
    let sandbox = match variable {
        "" => with_settings(
            sandbox,
            json!({ "additional_drivers_use_exclusively": true, "additional_drivers": [{ "path": path }] }),
        ),
        _ => sandbox.with(variable, path),
    };
    check(&sandbox, "driver");
}

#[rstest]
fn a_layer_is_found_blamed_and_reproduced(
    #[values("name", "manifest", "variable", "implicit")] how: &str,
) {
    let folder = if how == "implicit" {
        "implicit_layer.d"
    } else {
        "explicit_layer.d"
    };
    let sandbox =
        with_layer_manifest(on("new", "mesa22"), folder).with("PLANTED", leak().to_string());
    let sandbox = match how {
        "name" => sandbox.with("VKPROC_LAYER", LAYER),
        "variable" => sandbox.with("VK_INSTANCE_LAYERS", LAYER),
        "implicit" => sandbox
            .with("VK_LAYER_PATH", fetched("layers"))
            .with("VKPROC_IMPLICIT_LAYERS", "1"),
        _ => {
            fs::rename(
                sandbox.path("vulkan/explicit_layer.d"),
                sandbox.path("build"),
            )
            .unwrap();
            sandbox.with("VKPROC_LAYER", "build/layer.json")
        }
    };
    check(&sandbox, "layer");
}
