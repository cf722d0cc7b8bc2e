//! The Windows build against the machine's own loader. `ci/windows` runs this under Wine.
#![cfg(windows)]

mod common;

use common::Sandbox;
use rstest::rstest;
use serde_json::{Value, json};
use std::path::Path;
use std::process::Stdio;
use std::{fs, thread, time::Duration};

fn stand_in(role: &str) -> String {
    let path = Path::new(env!("CARGO_BIN_EXE_vkproc"))
        .with_file_name(format!("examples/faulty_{role}.dll"));
    std::path::absolute(path).unwrap().display().to_string()
}

fn planted(name: &str, effect: Value) -> Sandbox {
    let plant = json!({ "query": "device", "name": name, "effect": effect });
    let sandbox = Sandbox::new()
        .with("VKPROC_LOADER", stand_in("loader"))
        .with("PLANTED_BEHIND", "vulkan-1.dll");
    sandbox.with("PLANTED", plant.to_string())
}

fn results(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.read("results.json")).unwrap()
}

#[test]
fn the_suite_passes_and_names_the_owners() {
    let sandbox = Sandbox::new();
    sandbox
        .vkproc(&[
            "--quick",
            "--json",
            "results.json",
            "--html",
            "page.html",
            "--junit",
            "junit.xml",
        ])
        .exits(0)
        .says("PASS");
    assert!(
        results(&sandbox)["commands"]["vkCmdDraw"]["device"]["owner"]
            .as_str()
            .unwrap()
            .ends_with(".dll")
    );
}

#[rstest]
#[case(json!({ "die_in_look_up": "crash" }), "crash", "exception 0xC0000005 (access violation)")]
#[case(json!({ "die_in_look_up": "abort" }), "crash", "exception 0xC0000409")]
#[case(json!({ "die_in_look_up": "exit" }), "exit", "last words of the stand-in")]
#[case(json!({ "die_in_look_up": "hang" }), "timeout", "no progress for 30 s")]
#[case(json!({ "die_in_call": "crash" }), "crash", "call_died")]
#[case(json!("not_code"), "not_code", "not_executable")]
fn a_death_is_charged_to_its_name(
    #[case] effect: Value,
    #[case] observed: &str,
    #[case] message: &str,
) {
    let sandbox = planted("vkCmdSetLineWidth", effect);
    sandbox
        .vkproc(&["--quick", "--json", "results.json", "vkCmdSetLineWidth"])
        .exits(1)
        .says(message);
    let results = results(&sandbox);
    let new = results["findings"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|f| f["known"] == false && f["severity"] == "error");
    assert_eq!(
        Vec::from_iter(new.map(|f| (&f["command"], &f["observed"]))),
        [(&json!("vkCmdSetLineWidth"), &json!(observed))]
    );
}

#[test]
fn a_driver_is_found_among_the_loaded_modules() {
    // Behind the stand-in, winevulkan has the part of the driver, and is asked directly.
    let finished = planted("vkCmdDraw", json!("hide"))
        .vkproc(&["--quick", "vkCmdDraw"])
        .exits(1);
    // Wine's loader takes no driver of ours, so it cannot show the fault by itself.
    let finished =
        finished.says("not cleared: the loader, driver llvmpipe; the loader could not be asked");
    assert!(!finished.text.contains("llvmpipe could not be asked"));
}

#[test]
fn a_drivers_reading_and_printing_do_not_reach_the_channel() {
    planted("*", json!("chatter"))
        .vkproc(&["--quick", "--no-calls", "no_command::empty", "vkCmdDraw"])
        .exits(0);
}

#[test]
fn path_lists_use_semicolons() {
    let sandbox = Sandbox::new();
    sandbox.write("one.toml", "format = 1");
    let list = format!("{};two.toml", sandbox.path("one.toml").display());
    sandbox
        .with("VKPROC_EXPECTATIONS", list)
        .vkproc(&[])
        .exits(2)
        .says("error: two.toml: cannot be read");
}

#[test]
fn a_killed_parent_leaves_no_worker() {
    let sandbox = planted("vkCmdDraw", json!({ "die_in_look_up": "hang" }));
    // Windows cannot write to a library while a worker has it loaded.
    let copy = sandbox.path("held.dll");
    fs::copy(stand_in("loader"), &copy).unwrap();
    let mut command = sandbox.command(env!("CARGO_BIN_EXE_vkproc"));
    command
        .arg("--loader")
        .arg(&copy)
        .args(["--quick", "--nocapture", "--jobs", "1"]);
    let mut parent = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = std::io::BufRead::lines(std::io::BufReader::new(parent.stderr.take().unwrap()));
    assert!(lines.any(|line| line.unwrap().contains("last words")));
    let is_held = || fs::OpenOptions::new().write(true).open(&copy).is_err();
    assert!(is_held());
    parent.kill().unwrap();
    parent.wait().unwrap();
    (0..3000)
        .take_while(|_| is_held())
        .for_each(|_| thread::sleep(Duration::from_millis(10)));
    assert!(!is_held());
}
