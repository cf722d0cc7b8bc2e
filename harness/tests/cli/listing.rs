//! What works from the registry alone.

use crate::common::Sandbox;
use rstest::rstest;
use std::process::Stdio;

fn without_vulkan() -> Sandbox {
    Sandbox::new().with("VKPROC_LOADER", "there/is/none")
}

#[rstest]
#[case(&["command::vk"], 865)]
#[case(&["instance_table::"], 9)]
#[case(&["device_table::"], 6)]
#[case(&["_table::", "--ignored"], 5)]
#[case(&["_footnote::"], 7)]
#[case(&["no_command::", "--skip", "long"], 8)]
#[case(&["--exact", "command::vkCmdDraw"], 1)]
#[case(&["instance_table::", "device_table::"], 15)]
fn listing_needs_no_vulkan(#[case] filter: &[&str], #[case] count: usize) {
    let listed = without_vulkan()
        .vkproc(&[&["--list", "--test-threads", "0"], filter].concat())
        .exits(0);
    assert_eq!(
        listed
            .text
            .lines()
            .filter(|line| line.ends_with(": test"))
            .count(),
        count
    );
}

#[test]
fn the_case_list_suits_deqp_runner() {
    let list = without_vulkan()
        .vkproc(&["caselist"])
        .exits(0)
        .says("vkproc.command.vkCmdDraw\n");
    assert!(!list.text.contains([',', ':', ' ']) && !list.text.contains("null_device"));
}

#[test]
fn help_fits_a_screen_and_names_every_option() {
    let help = without_vulkan()
        .vkproc(&["--help"])
        .exits(0)
        .says("Examples:")
        .text;
    assert!(help.lines().count() <= 30 && help.lines().all(|line| line.len() <= 80));
    let of_runs = without_vulkan().vkproc(&["accept", "--help"]).exits(0).text;
    for flag in of_runs.split_whitespace().filter(|word| {
        word.starts_with("--") && !["--output", "--reason", "--prune", "--dry-run"].contains(word)
    }) {
        assert!(help.contains(flag), "{flag}");
    }
}

#[test]
fn the_version_names_the_registry() {
    without_vulkan()
        .vkproc(&["--version"])
        .exits(0)
        .says("registry 1.4.366");
}

#[rstest]
fn a_closed_pipe_is_no_error(#[values("--list", "caselist")] argument: &str) {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let sandbox = without_vulkan();
    let output = sandbox
        .command(env!("CARGO_BIN_EXE_vkproc"))
        .arg(argument)
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert_eq!(
        (
            output.status.code(),
            String::from_utf8_lossy(&output.stderr).as_ref()
        ),
        (Some(0), "")
    );
}

#[rstest]
#[case("vkCmdBeginRenderingKHR", "aliases      vkCmdBeginRendering\n")]
#[case(
    "vkCmdBeginRenderingKHR",
    "pointer  if VK_KHR_dynamic_rendering is enabled\n"
)]
#[case(
    "vkCmdBeginRenderingKHR",
    "null     otherwise, even where vkCmdBeginRendering resolves"
)]
#[case(
    "vkCmdBeginRendering",
    "null     if apiVersion is below 1.3, and the maintenance5 feature is on"
)]
#[case(
    "vkAcquireNextImage2KHR",
    "if VK_KHR_swapchain is enabled, together with VK_VERSION_1_1"
)]
#[case(
    "vkCreateDevice",
    "always: it is physical-device-level, not device-level"
)]
#[case("vkCmdDrawIndirectCount", "and the drawIndirectCount feature")]
#[case("vkGetFaultData", "Vulkan SC")]
fn explain_gives_the_rules(#[case] command: &str, #[case] words: &str) {
    Sandbox::new()
        .vkproc(&["explain", command])
        .exits(0)
        .says(words);
}
