//! Time, chance and the machine accuse nobody.

use crate::drawn_shapes::with_time_and_chance;
use crate::results::over_reference;
use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};
use vkproc_registry::Types;
use vkproc_suite::{Chance, ResultCode};

fn results_of(kinds: &[Chance]) -> Vec<i32> {
    let all = Types::builtin().results.keys().copied();
    all.filter(|&code| kinds.contains(&ResultCode(code).chance()))
        .collect()
}

/// The exit status, and the errors that were found.
fn run_over(description: Value, flags: &[&str]) -> (i32, Vec<String>) {
    let sandbox = over_reference(description);
    let finished = sandbox.vkproc(&[&SHORT[..], flags, &["--json", "results.json"]].concat());
    let results = Results(serde_json::from_str(&sandbox.read("results.json")).unwrap());
    assert!(finished.status == 2 || results.count("commands_called") > 40);
    (finished.status, results.new_in_brief())
}

/// A tenth of `SHAPES` are drawn, since every failed step is tried again alone.
#[rstest]
#[case::frames_and_waits(&[Chance::WindowSystem, Chance::Late], &[], &[0])]
// Without a loader, since the Khronos loader destroys an earlier messenger again when it cannot create a new one.
#[case::anything(&[Chance::WindowSystem, Chance::Late, Chance::Shortage, Chance::DeviceLost], &["--direct"], &[0, 2])]
fn a_drawn_shape_in_a_changing_world_is_not_accused(
    #[case] kinds: &[Chance],
    #[case] flags: &[&str],
    #[case] statuses: &[i32],
) {
    for seed in 0..std::env::var("SHAPES").map_or(3, |count| count.parse::<u64>().unwrap() / 10) {
        let (status, errors) = run_over(with_time_and_chance(seed, &results_of(kinds)), flags);
        assert!(
            statuses.contains(&status) && errors.is_empty(),
            "seed {seed}: {status}, {errors:?}"
        );
    }
}

#[test]
fn a_lost_frame_is_a_warning() {
    let description =
        json!({ "work_milliseconds": 1, "chance_results": [-1_000_001_004], "one_in": 3 });
    let (results, _) =
        over_reference(description).short_suite(&["Acquire", "vkQueuePresentKHR"], 0);
    let findings = results.0["findings"].as_array().unwrap();
    assert!(
        findings
            .iter()
            .any(|finding| finding["rule"] == "call_failed"
                && finding["result"] == "VK_ERROR_OUT_OF_DATE_KHR")
    );
}

#[test]
fn a_late_fence_is_waited_for() {
    let sandbox = over_reference(
        json!({ "version": "1.0", "work_milliseconds": 1200, "device_extensions": { "VK_KHR_swapchain": 70 } }),
    );
    let (results, _) = sandbox.short_suite(&["--exact", "command::vkAcquireNextImageKHR"], 0);
    assert_eq!(results.0["calls"]["vkAcquireNextImageKHR"]["called"], true);
}

#[test]
fn nothing_is_destroyed_after_a_wait_that_keeps_failing() {
    let description = json!({ "work_milliseconds": 1, "results": { "vkWaitForFences": 2 } });
    assert_eq!(run_over(description, &[]), (0, vec![]));
}

/// The control of the tests above: a layer that skips the wait makes us destroy what is in use.
#[test]
fn the_reference_driver_aborts_if_what_is_in_use_is_destroyed() {
    let plant = json!({ "query": "device", "name": "vkWaitForFences", "effect": { "returns": 0 } });
    let sandbox = planted_in("layer", &plant)
        .with("VKPROC_LAYER", LAYER)
        .with("VKPROC_DRIVER", "reference=own.json");
    sandbox.write("own.json", r#"{"work_milliseconds": 1}"#);
    let (_, finished) = sandbox.short_suite(
        &[
            "--exact",
            "command::vkAcquireNextImageKHR",
            "command::vkDestroyFence",
        ],
        1,
    );
    finished.says("while its object is in use");
}

#[rstest]
fn a_device_that_is_unplugged_is_status_2(#[values(1, 2)] devices: usize) {
    let sandbox = over_reference(
        json!({ "devices": devices, "unplugged_after": 20, "device_extensions": {} }),
    );
    sandbox
        .vkproc(&SHORT)
        .exits(2)
        .says("a device went away during the run");
}

/// glibc takes a preloaded library whose SONAME is the path, as dyld takes one from its search path.
#[test]
fn another_file_than_the_named_one_is_status_2() {
    let sandbox = on("new", "mesa22");
    sandbox.write("other.c", "void vkGetInstanceProcAddr(void) {}");
    let mut compiler = sandbox.command("cc");
    compiler
        .args(["-shared", "-fPIC", "other.c", "-o", "other.so", "-Xlinker"])
        .arg(format!("-soname={}", loader("new")));
    crate::common::finish(&mut compiler).exits(0);
    let folder = sandbox.path("");
    let sandbox = sandbox
        .with("LD_LIBRARY_PATH", folder)
        .with("LD_PRELOAD", "other.so");
    sandbox
        .vkproc(&SHORT)
        .exits(2)
        .says("the system loaded another file in its place");
}

/// The loader's built-in folders are changed in a copy of its file, as a package with its own prefix has them.
#[rstest]
fn a_layer_is_found_by_name_in_the_loaders_own_folder(#[values(false, true)] beside_a_path: bool) {
    const BUILT_IN: &str = "/usr/local/share:/usr/share";
    let prefix = tempfile::Builder::new().tempdir_in("/tmp").unwrap();
    let mut code = std::fs::read(loader("new")).unwrap();
    let start = code
        .windows(BUILT_IN.len())
        .position(|bytes| bytes == BUILT_IN.as_bytes())
        .unwrap();
    let replacement = format!(
        "{::<1$}",
        prefix.path().display().to_string(),
        BUILT_IN.len()
    );
    code[start..][..BUILT_IN.len()].copy_from_slice(replacement.as_bytes());
    let sandbox = with_layer_manifest(on("new", "mesa22"), "explicit_layer.d");
    let folder = prefix.path().join("vulkan/explicit_layer.d");
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(
        folder.join("layer.json"),
        sandbox.read("vulkan/explicit_layer.d/layer.json"),
    )
    .unwrap();
    std::fs::write(sandbox.path("libvulkan.so.1"), code).unwrap();
    let mut command = sandbox.command(env!("CARGO_BIN_EXE_vkproc"));
    for name in ["VK_LAYER_PATH", "XDG_DATA_HOME", "XDG_DATA_DIRS"] {
        command.env_remove(name);
    }
    command.env("PLANTED", "{}").args([
        "--loader",
        "libvulkan.so.1",
        "--layer",
        LAYER,
        "layer_interface::requests",
    ]);
    if beside_a_path {
        command.args(["--layer", &fetched("layers/VK_LAYER_MESA_overlay.json")]);
    }
    crate::common::finish(&mut command)
        .exits(0)
        .says("1 passed");
}
