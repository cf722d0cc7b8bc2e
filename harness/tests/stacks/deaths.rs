//! The run survives whatever the stack does, and leaves nothing behind.

use crate::support::*;
use rstest::rstest;
use serde_json::{Value, json};
use std::process::Stdio;
use std::{fs, thread, time::Duration};

fn dies(query: &str, name: &str, effect: &str, death: &str) -> Value {
    json!({ "query": query, "name": name, "effect": { effect: death } })
}

#[test]
fn a_crash_costs_only_its_own_name() {
    let (sound, _) = planted(&json!({}), "mesa22").suite(&[], 0);
    let (results, finished) = planted(
        &dies("device", "vkCmdDraw", "die_in_look_up", "abort"),
        "mesa22",
    )
    .suite(&[], 1);
    finished
        .says("killed by SIGABRT (signal 6)")
        .says("last words of the stand-in");
    assert_eq!(
        results.0["tests"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|test| test["status"] == "fail")
            .count(),
        2
    );
    assert_eq!(results.count("devices"), sound.count("devices"));
    assert!(sound.count("lookups") - results.count("lookups") <= sound.count("devices"));
}

#[rstest]
#[case(
    "null-instance",
    "vkEnumerateInstanceVersion",
    "crash",
    "crash",
    "skip"
)]
#[case(
    "null-instance",
    "vkEnumerateInstanceExtensionProperties",
    "abort",
    "crash",
    "skip"
)]
#[case("null-instance", "vkCreateInstance", "crash", "crash", "skip")]
#[case("instance", "vkEnumeratePhysicalDevices", "exit", "exit", "skip")]
#[case("instance", "vkCreateDevice", "hang", "timeout", "skip")]
#[case("device", "vkDestroyDevice", "crash", "crash", "pass")]
#[case("instance", "vkDestroyInstance", "abort", "crash", "pass")]
#[case("device", "vkCreateCommandPool", "crash", "crash", "pass")]
fn a_death_in_set_up_is_charged_to_its_step(
    #[case] query: &str,
    #[case] name: &str,
    #[case] death: &str,
    #[case] observed: &str,
    #[case] others: &str,
) {
    let sandbox = planted(&dies(query, name, "die_in_call", death), "mesa22");
    let (results, _) = sandbox.short_suite(&["--junit", "junit.xml", "--html", "page.html"], 1);
    assert_eq!(
        results.new_in_brief(),
        [format!("{name} {query} setup_died {observed} loader")]
    );
    assert_eq!(results.test("stack::set_up")["status"], "fail");
    assert_eq!(results.test("command::vkCmdDraw")["status"], others);
    assert!(
        sandbox.read("junit.xml").contains("setup_died")
            && sandbox.read("page.html").contains("setup_died")
    );
    sandbox.check_planted_reproducer(&[name, "--rule", "setup_died"], "mesa22");
}

#[test]
fn a_program_for_a_fatal_call_counts_a_death_in_that_command_during_its_set_up() {
    let name = "vkGetPhysicalDeviceMemoryProperties";
    let sandbox = planted(&dies("instance", name, "die_in_call", "crash"), "mesa22");
    sandbox.short_suite(&[name], 1);
    sandbox.check_planted_reproducer(&[name, "--rule", "call_died"], "mesa22");
}

#[test]
fn a_known_death_says_so_when_it_is_announced() {
    let sandbox = planted(
        &dies("device", "vkCmdDraw", "die_in_call", "crash"),
        "mesa22",
    );
    let filter = ["--exact", "command::vkCmdDraw"];
    let (_, new) = sandbox.short_suite(&filter, 1);
    assert!(
        !new.says("vkCmdDraw crashes: ")
            .text
            .contains("is a known fault")
    );
    sandbox
        .vkproc(&["accept", "results.json", "-o", "known.toml"])
        .exits(0);
    let (_, known) = sandbox.short_suite(
        &[&filter[..], &["--expectations", "known.toml"]].concat(),
        0,
    );
    known.says("vkCmdDraw crashes, which is a known fault");
}

#[test]
fn a_missing_command_of_set_up_is_a_finding() {
    let plant =
        json!({ "query": "instance", "name": "vkGetPhysicalDeviceProperties", "effect": "hide" });
    let (results, _) = planted(&plant, "mesa22").suite(&[], 1);
    assert_eq!(
        results.new_in_brief(),
        ["vkGetPhysicalDeviceProperties instance core_command null loader"]
    );
}

#[test]
fn the_null_hardware_layer_is_survived_and_blamed() {
    let (results, finished) = on("new", "mesa22").suite(&["--layer", "VK_LAYER_INTEL_nullhw"], 1);
    finished.says("because the stack dies in vkCreateDevice");
    assert_eq!(
        results.new_in_brief(),
        ["vkCreateDevice instance setup_died crash layer"]
    );
}

#[test]
fn a_drivers_reading_and_printing_do_not_reach_the_channel() {
    planted(
        &json!({ "query": "device", "name": "*", "effect": "chatter" }),
        "mesa22",
    )
    .short_suite(&[], 0);
}

#[test]
fn undefined_rows_run_only_on_request_and_never_fail() {
    let sandbox = on("new", "mesa22");
    sandbox
        .vkproc(&["--quick"])
        .exits(0)
        .says("running 929 tests");
    sandbox.suite(&["--ignored"], 0).1.says("5 passed");
    // A real loader need not crash, so the stand-in does, for the name that these rows ask for.
    let plant = dies("instance", "vkQueueSubmit", "die_in_look_up", "abort");
    let (results, _) = planted(&plant, "mesa22").suite(&["--ignored"], 0);
    assert!(
        text(&results.test("instance_table::invalid_instance")["reason"])
            .contains("observed: crash")
    );
}

#[rstest]
fn a_stopped_parent_leaves_nothing_behind(#[values("-INT", "-KILL")] signal: &str) {
    let sandbox = planted(
        &dies("device", "vkCmdDraw", "die_in_look_up", "hang"),
        "mesa22",
    );
    // A shell has its background jobs ignore SIGINT.
    let mut command = sandbox.command("env");
    command.args(["--default-signal=INT", env!("CARGO_BIN_EXE_vkproc")]);
    command.env("TMPDIR", sandbox.path("")).args([
        "--json",
        "results.json",
        "--nocapture",
        "--jobs",
        "1",
    ]);
    let mut parent = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The stand-in's last words show that a worker hangs.
    std::io::Read::read_exact(parent.stderr.as_mut().unwrap(), &mut [0; 4]).unwrap();
    let worker = fs::read_to_string(format!("/proc/{0}/task/{0}/children", parent.id())).unwrap();
    // Idle workers may have been started before it.
    let worker = worker.split_whitespace().last().unwrap();
    let is_alive = || {
        fs::read_to_string(format!("/proc/{worker}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
    };
    assert!(is_alive());
    // One byte is the only limit that also keeps a dump from a handler's pipe.
    let limits = fs::read_to_string(format!("/proc/{worker}/limits")).unwrap();
    let limit = limits
        .lines()
        .find_map(|line| line.strip_prefix("Max core file size"))
        .unwrap();
    let inherited = fs::read_to_string("/proc/self/limits").unwrap();
    let may_raise = !inherited
        .lines()
        .any(|line| line.starts_with("Max core") && line.split_whitespace().nth(5) == Some("0"));
    assert!(
        limit.trim_start().starts_with("1 ") || !may_raise,
        "{limit}"
    );
    sandbox
        .command("sh")
        .args(["-c", &format!("kill {signal} {}", parent.id())])
        .status()
        .unwrap();
    parent.wait().unwrap();
    (0..3000)
        .take_while(|_| is_alive())
        .for_each(|_| thread::sleep(Duration::from_millis(10)));
    assert!(!is_alive());
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 0);
}
