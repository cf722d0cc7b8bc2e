//! What a user reads for each rule. Read a changed snapshot aloud before you accept it.

use super::scripted_stack::Misdeed;
use super::support::{quick, run};
use crate::output::{explanation, layout::Layout};
use crate::results::Finding;
use vkproc_suite::{Action, Answer, Observed, Observed::*, Query, Query::*, Rule};

/// Each rule with a fault that breaks it, and again for each other way in which its headline can go.
#[rustfmt::skip]
const FAULTS: &[(&str, Query, &str, Observed)] = &[
    ("global_command", NullInstance, "vkEnumerateInstanceVersion", Null),
    ("self_without_instance", NullInstance, "vkGetInstanceProcAddr", Null),
    ("self_with_instance", Instance, "vkGetInstanceProcAddr", Null),
    ("core_command", Instance, "vkCmdDraw", Null),
    ("enabled_instance_extension", Instance, "vkDestroySurfaceKHR", Null),
    ("available_device_extension", Instance, "vkTrimCommandPoolKHR", Null),
    ("needs_instance", NullInstance, "vkCmdDraw", Pointer),
    ("global_of_later_version", NullInstance, "vkEnumerateInstanceVersion", Pointer),
    ("global_with_instance", Instance, "vkCreateInstance", Pointer),
    ("extension_not_enabled", Instance, "vkDestroySurfaceKHR", Pointer),
    ("extension_not_available", Instance, "vkCmdDecodeVideoKHR", Pointer),
    ("not_vulkan", Instance, "vkGetFaultData", Pointer),
    ("not_a_command", Instance, "vkcmddraw", Pointer),
    ("requested_core_version", Device, "vkCmdDraw", Null),
    ("enabled_extension", Device, "vkTrimCommandPoolKHR", Null),
    ("not_device_level", Device, "vkCreateDevice", Pointer),
    ("extension_not_enabled", Device, "vkCreateSwapchainKHR", Pointer),
    ("depends_unmet", Device, "vkAcquireNextImage2KHR", Pointer),
    ("maintenance5", Device, "vkCmdBeginRendering", Pointer),
    ("core_above_both", Device, "vkMapMemory2", Pointer),
    ("not_vulkan", Device, "vkGetFaultData", Pointer),
    ("not_a_command", Device, "vkcmddraw", Pointer),
    ("not_executable", Device, "vkCmdDraw", NotCode),
    ("lookup_died", Device, "vkCmdDraw", Crash),
    ("lookup_died", Instance, "vkCmdDraw", Exit),
    ("call_died", Device, "vkMapMemory", Timeout),
    ("call_failed", Device, "vkCreateBuffer", Error),
    ("unlisted_error", Device, "vkCreateBuffer", Error),
    ("unlisted_result", Device, "vkCreateBuffer", Error),
    ("results_disagree", Device, "vkBindBufferMemory2KHR", Error),
    ("needed_call_failed", Device, "vkAllocateMemory", Error),
    ("output_not_written", Device, "vkGetDeviceQueue", NoOutput),
    ("aliases_disagree", Device, "vkGetImageMemoryRequirements2KHR", WrongOutput),
    ("wrong_implementation", Instance, "vkGetDeviceQueue", WrongOutput),
    ("no_effect", Device, "vkSetEvent", WrongOutput),
    ("enumeration_broken", Instance, "vkEnumeratePhysicalDeviceGroups", WrongOutput),
    ("setup_died", Instance, "vkCreateDevice", Crash),
    ("setup_failed", Instance, "vkCreateDevice", Error),
    ("setup_failed", Instance, "vkCreateDevice", NoOutput),
    ("setup_failed", Instance, "vkCreateDevice", Null),
    ("device_missing", Instance, "vkEnumeratePhysicalDevices", NoOutput),
    ("advertised_but_refused", Instance, "vkCreateDevice", Error),
    ("misrouted", Device, "vkCmdDraw", WrongOutput),
    ("misrouted", Device, "vkCmdDraw", Crash),
    ("argument_changed", Instance, "vkCmdSetDepthBias", WrongOutput),
    ("result_changed", Instance, "vkQueueSubmit", WrongOutput),
    ("argument_copied", Instance, "vkCreateBuffer", WrongOutput),
    ("loaders_surface", Instance, "vkGetPhysicalDeviceSurfaceSupportKHR", WrongOutput),
    ("foreign_handle", Instance, "vkGetPhysicalDeviceSurfaceSupportKHR", WrongOutput),
    ("next_look_up_leads_up", Instance, "vkGetPhysicalDeviceFeatures", WrongOutput),
    ("next_look_up_died", Instance, "vkCreateImage", Crash),
    ("unknown_instance", Instance, "vkCmdDrawx", WrongOutput),
        ("unknown_handle", Instance, "vkSetDebugUtilsObjectNameEXT", WrongOutput),
    ("layers_change_ignored", Instance, "vkGetPhysicalDeviceProperties2", WrongOutput),
    ("driver_negotiation", NullInstance, "vkGetInstanceProcAddr", WrongOutput),
    ("driver_negotiation", NullInstance, "vkGetInstanceProcAddr", Crash),
    ("driver_negotiation", NullInstance, "vkGetInstanceProcAddr", Error),
    ("driver_without_physical_look_up", NullInstance, "vkGetInstanceProcAddr", Null),
    ("driver_physical_look_up_lacks", Instance, "vkGetPhysicalDeviceFeatures2KHR", Null),
    ("driver_physical_look_up_leaks", Instance, "vkCmdDraw", Pointer),
    ("driver_physical_look_up_leaks", Instance, "vkCmdDraw", Crash),
    ("driver_interface_function", NullInstance, "vkGetInstanceProcAddr", Null),
    ("driver_interface_function", NullInstance, "vkGetInstanceProcAddr", Crash),
    ("driver_loader_magic", NullInstance, "vkCreateInstance", WrongOutput),
    ("driver_loader_magic", NullInstance, "vkCreateInstance", Crash),
    ("driver_interface_too_old", NullInstance, "vkGetInstanceProcAddr", WrongOutput),
    ("driver_refuses_version", NullInstance, "vkCreateInstance", Error),
    ("layer_own_name", Instance, "vkCreateInstance", Pointer),
    ("layer_look_up_died", Instance, "vkEnumerateInstanceVersion", Crash),
    ("layer_device_chain", Instance, "vkGetDeviceProcAddr", Pointer),
    ("layer_binds_to_loader", Instance, "vkGetInstanceProcAddr", Pointer),
    ("layer_physical_look_up", Instance, "vkGetPhysicalDeviceFeatures", Null),
    ("layer_physical_look_up", Instance, "vkCmdDraw", Pointer),
    ("layer_asks_without_instance", NullInstance, "vkCreateDevice", Null),
    ("layer_disabled_command", Device, "vkCreateSwapchainKHR", Pointer),
    ("layer_foreign_handle", Device, "vkCmdDraw", WrongOutput),
    ("layer_dispatch_pointer", Device, "vkQueuePresentKHR", WrongOutput),
        ("layer_keeps_object", Device, "vkDestroyDevice", WrongOutput),
    ("layer_keeps_creation", Device, "vkCreateFence", WrongOutput),
    ("layer_destroys_unknown", Device, "vkDestroyFence", WrongOutput),
    ("layer_unavailable_call", Instance, "vkEnumeratePhysicalDeviceGroups", Crash),
    ("layer_mishandles_error", Device, "vkQueueSubmit", WrongOutput),
    ("layer_mishandles_error", Instance, "vkCreateDevice", Crash),
    ("layer_stale_entry", Device, "vkDestroyDevice", WrongOutput),
    ("layer_breaks_link", Instance, "vkCreateDevice", WrongOutput),
    ("layer_bypasses_link", Instance, "vkCreateDevice", WrongOutput),
    ("layer_changes_structure", Instance, "vkCreateDevice", WrongOutput),
    ("layer_refuses_unknown_name", NullInstance, "vkCreateInstance", Error),
    ("layer_beside_copy", Instance, "vkCreateDevice", Crash),
    ("layer_beside_copy", Instance, "vkCreateDevice", Error),
];

#[test]
fn every_rule_has_a_whole_headline_and_only_the_facts_that_fit_it() {
    let results = run(&quick(), |at| {
        let is_struck = at.is(Action::LookUp, "vkTrimCommandPoolKHR") && at.query == Device;
        is_struck.then_some(Misdeed::Answers(Answer::Null))
    });
    let (mut text, mut told) = (String::new(), Vec::new());
    for &(name, query, command, observed) in FAULTS {
        let rule = Rule::named(name, query).unwrap();
        let finding = Finding {
            command: command.into(),
            query,
            rule: name.into(),
            why: rule.why().into(),
            severity: rule.severity(),
            observed,
            relations: Default::default(),
            result: (observed == Error).then(|| "VK_ERROR_FEATURE_NOT_PRESENT".into()),
            ..results.findings[0].clone()
        };
        let explanation =
            explanation::of_cause("vkproc", &results.stack, &[&finding], Layout(None));
        let facts = explanation::facts("vkproc", &results.stack, &finding);
        let labels = Vec::from_iter(facts.iter().map(|(label, _)| label.text())).join(", ");
        let headline = explanation.lines().next().unwrap();
        text += &format!("{headline}\n  {name}: {}\n  shows: {labels}\n", rule.why());
        text += &format!("  remedy: {}\n", rule.remedy().expect(name));
        told.push(rule);
    }
    let mut all = Query::ALL.into_iter().flat_map(Rule::of_findings);
    assert_eq!(all.find(|rule| !told.contains(rule)), None);
    insta::assert_snapshot!(text);
}

#[rstest::rstest]
#[case(
    "::error::boo\n  ::stop-commands::x\n",
    "'::error::boo\n  '::stop-commands::x\n"
)]
#[case("\x1b[1m::error::boo", "\x1b[1m'::error::boo")]
#[case(
    "a ##[error]b ##vso[task.complete]",
    "a # #[error]b # #vso[task.complete]"
)]
#[case(
    "test command::vkCmdDraw\n## A heading",
    "test command::vkCmdDraw\n## A heading"
)]
fn text_stays_text_in_a_ci_log(#[case] text: &str, #[case] wanted: &str) {
    assert_eq!(crate::text::without_log_commands(text), wanted);
}
