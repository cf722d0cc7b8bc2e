//! Each class of result and of output of a call.

use crate::support::{self, *};
use vkproc_suite::Query::{Device, Instance};
use vkproc_suite::*;

fn gave(result: i32, output: Output) -> CallOutcome {
    CallOutcome {
        subject: Some(Returned {
            result: ResultCode(result),
            output,
        }),
        ..CallOutcome::default()
    }
}

fn stopped_by(helper: &str, result: i32) -> CallOutcome {
    let returned = Box::new(Returned {
        result: ResultCode(result),
        output: Output::None,
    });
    CallOutcome {
        stop: Some(Stop::After {
            name: id(helper),
            query: Device,
            instruction: None,
            returned,
        }),
        ..CallOutcome::default()
    }
}

fn calls_of(names: &[&str]) -> Trial {
    let extensions = [
        "VK_KHR_bind_memory2",
        "VK_KHR_get_memory_requirements2",
        "VK_KHR_surface",
        "VK_EXT_headless_surface",
        "VK_KHR_swapchain",
    ];
    trial(device(3, &extensions), &[Check::Call(Calls::All)], names)
}

/// `change` gives the outcome of a call, by its name and pointer. The others give `usual`.
fn calling(
    names: &[&str],
    usual: CallOutcome,
    change: impl Fn(&str, Query) -> Option<CallOutcome>,
) -> Judgement {
    judged(&calls_of(names), |step| {
        let Step::Call(plan) = step else { return None };
        let outcome = |call: &Call| match names.contains(&NAMES[call.name].text.as_str()) {
            true => change(&NAMES[call.name].text, call.query).unwrap_or(usual.clone()),
            false => gave(0, Output::None),
        };
        Some(Outcome::Calls(plan.calls.iter().map(outcome).collect()))
    })
}

/// Only the instance's pointer gives this. The device's is left out.
fn alone(name: &str, outcome: CallOutcome) -> Judgement {
    calling(&[name], CallOutcome::default(), |_, query| {
        (query == Instance).then(|| outcome.clone())
    })
}

fn filled(result: i32, count: u64) -> Filled {
    Filled {
        result: Some(ResultCode(result)),
        count,
        has_overrun: false,
        untouched: 0,
        digest: String::new(),
    }
}

fn listing(name: &str, short: Filled, whole: Option<Filled>) -> Judgement {
    alone(
        name,
        gave(
            0,
            Output::List {
                count: 3,
                short: Some(short),
                whole,
            },
        ),
    )
}

fn without_effect() -> Judgement {
    judged(&calls_of(&["vkSetEvent"]), |step| {
        let Step::Call(plan) = step else { return None };
        let outcome = |call: &Call| {
            let recipe = &Recipes::builtin().of_calls[call.recipe];
            let is_later_check = |(index, instruction): &(usize, &Instruction)| {
                *index > call.instruction
                    && matches!(instruction, Instruction::Call(instruction) if instruction.gives.is_some())
            };
            let instruction = recipe
                .instructions
                .iter()
                .enumerate()
                .find(is_later_check)
                .map(|(index, _)| index);
            let returned = Box::new(Returned {
                result: ResultCode(4),
                output: Output::Value("VK_EVENT_RESET".into()),
            });
            let stop = Stop::After {
                name: id("vkGetEventStatus"),
                query: Device,
                instruction,
                returned,
            };
            CallOutcome {
                stop: Some(stop).filter(|_| call.query == Device),
                ..gave(0, Output::None)
            }
        };
        Some(Outcome::Calls(plan.calls.iter().map(outcome).collect()))
    })
}

#[rustfmt::skip]
pub(crate) fn rows() -> Vec<support::Row> {
    const BIND: [&str; 2] = ["vkBindBufferMemory2", "vkBindBufferMemory2KHR"];
    const ASK: [&str; 2] = ["vkGetBufferMemoryRequirements2", "vkGetBufferMemoryRequirements2KHR"];
    const LIST: &str = "vkEnumeratePhysicalDeviceGroups";
    const BROKEN: &str = "vkEnumeratePhysicalDeviceGroups instance enumeration_broken wrong_output";
    const MODES: &str = "vkGetPhysicalDeviceSurfacePresentModesKHR";
    let (none, value) = (|result| gave(result, Output::None), |text: &str| gave(0, Output::Value(text.into())));
    let alias_gives = |names: [&str; 2], usual, other: CallOutcome| calling(&names, usual, |name, query| (name == names[1] && query == Device).then(|| other.clone()));
    let dying = |action, query, name| with_outcome(&calls_of(&["vkCreateBuffer"]), death(action, query, name));
    vec![
        row(alone("vkCreateBuffer", value("")), ""),
        row(alone("vkCreateBuffer", gave(0, Output::Untouched)), "vkCreateBuffer instance output_not_written no_output"),
        row(alone("vkCreateBuffer", gave(0, Output::NullHandle)), "vkCreateBuffer instance output_not_written no_output"),
        row(alone("vkCreateBuffer", gave(12345, Output::Untouched)), "vkCreateBuffer instance unlisted_result error"),
        row(alone("vkCreateBuffer", gave(2, Output::Value(String::new()))), "vkCreateBuffer instance unlisted_result error"),
        row(alone("vkWaitForFences", gave(2, Output::Untouched)), "vkWaitForFences instance call_failed error"),
        row(alone("vkCreateBuffer", none(-2)), "vkCreateBuffer instance call_failed error"),
        row(alone("vkCreateBuffer", none(-9)), "vkCreateBuffer instance unlisted_error error"),
        row(alone("vkCreateBuffer", none(-4)), "vkCreateBuffer instance unlisted_error error"),
        row(alone("vkDeviceWaitIdle", none(-4)), "Resources"),
        row(alone("vkMapMemory", stopped_by("vkAllocateMemory", -2)), "Resources"),
        row(alone("vkMapMemory", stopped_by("vkAllocateMemory", -13)), "vkAllocateMemory device needed_call_failed error"),
        row(alone("vkMapMemory", stopped_by("vkAllocateMemory", -9)), "vkAllocateMemory device unlisted_error error"),
        row(alone("vkMapMemory", stopped_by("vkAllocateMemory", 12345)), "vkAllocateMemory device unlisted_result error"),
        row(alone("vkMapMemory", stopped_by("vkAllocateMemory", 0)), ""),
        row(alone("vkCreateImage", stopped_by("vkGetPhysicalDeviceImageFormatProperties", -11)), "vkGetPhysicalDeviceImageFormatProperties device call_failed error"),
        row(alone("vkGetSwapchainImagesKHR", stopped_by("vkCreateSwapchainKHR", -2)), "vkCreateSwapchainKHR device call_failed error"),
        row(calling(&["vkAllocateMemory", "vkMapMemory"], none(-13), |name, _| (name == "vkMapMemory").then(|| stopped_by("vkAllocateMemory", -13))), "vkAllocateMemory device needed_call_failed error"),
        row(alias_gives(BIND, none(0), none(0)), ""),
        row(alias_gives(BIND, none(0), none(-13)), "vkBindBufferMemory2KHR device results_disagree error"),
        row(alias_gives(BIND, none(0), none(-2)), "vkBindBufferMemory2KHR device call_failed error"),
        row(alias_gives(ASK, value("1"), value("1")), ""),
        row(alias_gives(ASK, value("1"), value("2")), "vkGetBufferMemoryRequirements2KHR device aliases_disagree wrong_output"),
        row(calling(&ASK[..1], value("1"), |_, query| (query == Instance).then(|| value("2"))), "vkGetBufferMemoryRequirements2 instance wrong_implementation wrong_output"),
        row(without_effect(), "vkSetEvent device no_effect wrong_output"),
        row(listing(LIST, filled(5, 2), Some(filled(0, 3))), ""),
        row(listing(LIST, filled(5, 2), None), BROKEN),
        row(listing(LIST, filled(0, 2), Some(filled(0, 3))), BROKEN),
        row(listing(LIST, filled(5, 3), Some(filled(0, 3))), BROKEN),
        row(listing(LIST, Filled { has_overrun: true, ..filled(5, 2) }, Some(filled(0, 3))), BROKEN),
        row(listing(LIST, filled(5, 2), Some(Filled { has_overrun: true, ..filled(0, 3) })), BROKEN),
        row(listing(LIST, filled(5, 2), Some(Filled { untouched: 1, ..filled(0, 3) })), BROKEN),
        row(listing(LIST, filled(5, 2), Some(filled(0, 0))), BROKEN),
        row(listing(LIST, filled(5, 2), Some(filled(-3, 3))), BROKEN),
        row(listing(LIST, filled(0, 2), Some(filled(0, 2))), ""),
        row(listing(LIST, filled(5, 2), Some(filled(-1, 3))), "vkEnumeratePhysicalDeviceGroups instance call_failed error"),
        row(listing(LIST, filled(5, 2), Some(filled(12345, 3))), "vkEnumeratePhysicalDeviceGroups instance unlisted_result error"),
        row(listing(MODES, filled(0, 2), Some(filled(0, 3))), ""),
        row(listing(MODES, filled(0, 0), Some(filled(0, 0))), ""),
        row(listing(MODES, filled(0, 0), Some(Filled { has_overrun: true, ..filled(0, 0) })), "vkGetPhysicalDeviceSurfacePresentModesKHR instance enumeration_broken wrong_output"),
        row(dying(Action::Call, Device, "vkCreateBuffer"), "vkCreateBuffer device call_died crash"),
        row(dying(Action::Proof, Device, "vkGetDeviceQueue"), "vkGetDeviceQueue device call_died crash"),
        row(dying(Action::Call, Device, "vkGetDeviceQueue"), "vkGetDeviceQueue device call_died crash"),
        row(dying(Action::Help, Device, "vkGetDeviceQueue"), "vkGetDeviceQueue device setup_died crash"),
        row(dying(Action::Call, Device, "vkCreateCommandPool"), "vkCreateCommandPool device setup_died crash"),
        row(dying(Action::Call, Instance, "vkCreateCommandPool"), "vkCreateCommandPool instance call_died crash"),
    ]
}

#[test]
fn each_gets_its_verdict() {
    check(rows());
}

#[rstest::rstest]
#[case(gave(0, Output::Value(String::new())), None)]
#[case(gave(-2, Output::None), Some("it returned VK_ERROR_OUT_OF_DEVICE_MEMORY"))]
#[case(gave(12345, Output::None), Some("it returned VkResult 12345"))]
#[case(gave(0, Output::Untouched), Some("it gave no output"))]
#[case(stopped_by("vkAllocateMemory", -2), Some("vkAllocateMemory returned VK_ERROR_OUT_OF_DEVICE_MEMORY"))]
#[case(
    stopped_by("vkAllocateMemory", 0),
    Some("vkAllocateMemory gave nothing that it could go on with")
)]
fn a_command_counts_as_called_only_if_it_worked(
    #[case] outcome: CallOutcome,
    #[case] why_not: Option<&str>,
) {
    let calls = alone("vkCreateBuffer", outcome).calls;
    let (.., result) = calls
        .iter()
        .find(|(name, query, _)| (*name, *query) == (id("vkCreateBuffer"), Instance))
        .unwrap();
    assert_eq!(result.as_deref(), why_not);
}

#[test]
fn a_fault_names_the_null_handle_of_its_call_and_the_command_that_it_blocks() {
    let nulls = alone("vkDestroySwapchainKHR", gave(-9, Output::None)).faults;
    let nulls = std::collections::BTreeSet::from_iter(
        nulls
            .iter()
            .map(|(_, detail)| detail.null_handles.join(" ")),
    );
    assert_eq!(Vec::from_iter(nulls), ["", "swapchain"]);
    let (fault, detail) = alone("vkMapMemory", stopped_by("vkAllocateMemory", -13))
        .faults
        .remove(0);
    let focus = fault.focus(&NAMES, &calls_of(&[]).scenario, &detail);
    assert_eq!(
        focus.names,
        NameSet::from_iter([id("vkAllocateMemory"), id("vkMapMemory")])
    );
}

#[test]
fn a_fault_keeps_the_result_and_the_null_element_of_its_call() {
    let faults = alone("vkFreeCommandBuffers", gave(-9, Output::None)).faults;
    assert!(
        faults
            .iter()
            .all(|(_, detail)| detail.result == Some(ResultCode(-9)))
    );
    assert!(
        faults
            .iter()
            .any(|(_, detail)| detail.null_handles == ["pCommandBuffers[0]"])
    );
}

#[test]
fn two_pointers_that_count_differently_disagree() {
    let list = |count| {
        gave(
            0,
            Output::List {
                count,
                short: None,
                whole: Some(filled(0, count)),
            },
        )
    };
    let judgement = calling(&["vkEnumeratePhysicalDeviceGroups"], list(1), |_, _| None);
    assert_eq!(in_brief(&judgement), "");
    let judgement = calling(
        &["vkGetImageSparseMemoryRequirements"],
        list(1),
        |_, query| (query == Instance).then(|| list(2)),
    );
    assert_eq!(
        in_brief(&judgement),
        "vkGetImageSparseMemoryRequirements instance wrong_implementation wrong_output"
    );
}

#[rstest::rstest]
#[case(1, "")]
#[case(3, "vkGetPipelineCacheData instance enumeration_broken wrong_output")]
fn untyped_data_is_unwritten_only_if_all_of_it_is(#[case] untouched: u64, #[case] wanted: &str) {
    let whole = Filled {
        untouched,
        ..filled(0, 3)
    };
    assert_eq!(
        in_brief(&listing(
            "vkGetPipelineCacheData",
            filled(5, 0),
            Some(whole)
        )),
        wanted
    );
}

#[test]
fn a_death_keeps_what_was_being_done() {
    let died = |action| {
        with_outcome(
            &calls_of(&["vkCreateBuffer"]),
            death(action, Device, "vkCreateBuffer"),
        )
        .faults
        .remove(0)
        .1
    };
    assert_eq!(
        (died(Action::Call).action, died(Action::Call).check.clone()),
        (Some(Action::Call), Some(Check::Call(Calls::All)))
    );
    assert_eq!(
        died(Action::LookUp).check.clone(),
        Some(Check::LookUp(Device))
    );
}
