//! Answers of look-ups, and deaths in them.

use crate::support::{self, *};
use std::sync::Arc;
use vkproc_registry::Version;
use vkproc_suite::Answer::{NotAsked, NotCode, Null};
use vkproc_suite::Query::{Device, Instance, NullInstance};
use vkproc_suite::{
    Action, Answer, Answers, Check, Configuration, Feature, Judgement, Outcome, Query, Test, Trial,
};

const CODE: Answer = Answer::Code(0);

fn asking(configuration: Configuration, query: Query, name: &str) -> Trial {
    trial(configuration, &[Check::LookUp(query)], &[name])
}

fn answering(trial: &Trial, answer: Answer) -> Judgement {
    with_outcome(trial, Outcome::Answers(Answers(vec![answer])))
}

/// The other answer must be no fault.
#[track_caller]
fn wrong(trial: Trial, answer: Answer, wanted: &'static str) -> Row {
    let right = answering(&trial, if answer == CODE { Null } else { CODE });
    assert_eq!((in_brief(&right), right.answers.len()), (String::new(), 1));
    row(answering(&trial, answer), wanted)
}

#[rustfmt::skip]
pub(crate) fn rows() -> Vec<support::Row> {
    let bare = |query, name| asking(device(3, &[]), query, name);
    let mut of_1_0 = bare(NullInstance, "vkEnumerateInstanceVersion");
    Arc::make_mut(&mut of_1_0.profile).spec = Version::V1_0;
    let mut maintenance5 = device(1, &["VK_KHR_maintenance5"]);
    maintenance5.device.as_mut().unwrap().features.insert(Feature::Maintenance5);
    let swapchain = || device(0, &["VK_KHR_surface", "VK_KHR_swapchain"]);
    vec![
        wrong(bare(NullInstance, "vkCreateInstance"), Null, "vkCreateInstance null-instance global_command null"),
        wrong(bare(NullInstance, "vkGetInstanceProcAddr"), Null, "vkGetInstanceProcAddr null-instance self_without_instance null"),
        wrong(bare(NullInstance, "vkCmdDraw"), CODE, "vkCmdDraw null-instance needs_instance pointer"),
        wrong(of_1_0, CODE, "vkEnumerateInstanceVersion null-instance global_of_later_version pointer"),
        wrong(bare(Instance, "vkGetInstanceProcAddr"), Null, "vkGetInstanceProcAddr instance self_with_instance null"),
        wrong(bare(Instance, "vkCmdDraw"), Null, "vkCmdDraw instance core_command null"),
        wrong(asking(swapchain(), Instance, "vkDestroySurfaceKHR"), Null, "vkDestroySurfaceKHR instance enabled_instance_extension null"),
        wrong(bare(Instance, "vkTrimCommandPoolKHR"), Null, "vkTrimCommandPoolKHR instance available_device_extension null"),
        wrong(bare(Instance, "vkCreateInstance"), CODE, "vkCreateInstance instance global_with_instance pointer"),
        wrong(bare(Instance, "vkDestroySurfaceKHR"), CODE, "vkDestroySurfaceKHR instance extension_not_enabled pointer"),
        wrong(bare(Instance, "vkCmdDecodeVideoKHR"), CODE, "vkCmdDecodeVideoKHR instance extension_not_available pointer"),
        wrong(bare(Instance, "vkGetFaultData"), CODE, "vkGetFaultData instance not_vulkan pointer"),
        wrong(bare(Instance, "vkcmddraw"), CODE, "vkcmddraw instance not_a_command pointer"),
        wrong(bare(Device, "vkCmdDraw"), Null, "vkCmdDraw device requested_core_version null"),
        wrong(bare(Device, "vkCmdDraw"), NotCode, "vkCmdDraw device not_executable not_code"),
        wrong(asking(swapchain(), Device, "vkCreateSwapchainKHR"), Null, "vkCreateSwapchainKHR device enabled_extension null"),
        wrong(bare(Device, "vkCreateDevice"), CODE, "vkCreateDevice device not_device_level pointer"),
        wrong(bare(Device, "vkCreateSwapchainKHR"), CODE, "vkCreateSwapchainKHR device extension_not_enabled pointer"),
        wrong(asking(swapchain(), Device, "vkAcquireNextImage2KHR"), CODE, "vkAcquireNextImage2KHR device depends_unmet pointer"),
        wrong(asking(maintenance5, Device, "vkCmdBeginRendering"), CODE, "vkCmdBeginRendering device maintenance5 pointer"),
        wrong(bare(Device, "vkMapMemory2"), CODE, "vkMapMemory2 device core_above_both pointer"),
        wrong(bare(Device, "vkGetFaultData"), CODE, "vkGetFaultData device not_vulkan pointer"),
        wrong(bare(Device, "vkcmddraw"), CODE, "vkcmddraw device not_a_command pointer"),
        row(answering(&bare(Device, "vkcmddraw"), NotCode), "vkcmddraw device not_a_command pointer"),
        row(answering(&bare(Device, "vkCmdDraw"), NotAsked), ""),
        row(answering(&asking(device(1, &[]), Device, "vkCmdBeginRendering"), CODE), ""),
        row(answering(&asking(device(1, &[]), Device, "vkCmdBeginRendering"), Null), ""),
        row(with_outcome(&bare(Device, "vkCmdDraw"), death(Action::LookUp, Device, "vkCmdDraw")), "vkCmdDraw device lookup_died crash"),
        row(with_outcome(&bare(Device, "vkCmdDraw"), death(Action::Undefined, Device, "vkCmdDraw")), ""),
        row(with_outcome(&bare(Device, "vkCmdDraw"), Outcome::Changed(vec![(Device, id("vkCmdDraw"), Null)])), "vkCmdDraw device requested_core_version null"),
    ]
}

#[test]
fn each_gets_its_verdict() {
    check(rows());
}

#[test]
fn a_trial_counts_its_objects_and_its_tests() {
    let trial = asking(device(3, &[]), Device, "vkCmdDraw").for_tests(&[Test::Linked]);
    let sound = answering(&trial, CODE);
    assert_eq!(
        (sound.instances, sound.devices, sound.tests),
        (1, 1, vec![Test::Linked])
    );
    let raced = with_outcome(&trial, Outcome::Changed(Vec::new()));
    assert_eq!(raced.devices, 1 + vkproc_suite::RACE_ROUNDS);
}
