//! Each declared test has all its parts: trials that run, a planted fault that fails it, and a line in the manual.

use super::scripted_stack::{At, Misdeed, NAMES};
use super::support::*;
use crate::results::{Results, Status};
use std::collections::BTreeSet;
use vkproc_suite::{
    Action, Answer, BuiltinLayer, COPIED_LAYER, ChainEnd, Observed, Query, Step, Test,
};

type Planted = fn(&At) -> Option<Misdeed>;

fn crash_if(condition: bool) -> Option<Misdeed> {
    condition.then_some(Misdeed::Dies(Observed::Crash))
}

/// A new test does not compile until it is here. `None` is one that the scripted stack cannot fail,
/// whose fault is planted in `tests/stacks`, or that has no trials of its own.
fn planted(test: Test) -> Option<Planted> {
    use Test::*;
    Some(match test {
        Routing => |at| crash_if(at.is(Action::Call, "vkCmdDraw")),
        LoaderTables => |at| {
            (at.is(Action::LookUp, "vkCmdDraw") && at.query == Query::Device)
                .then_some(Misdeed::Answers(Answer::Null))
        },
        LoaderDrivers => |at| crash_if(at.is(Action::Call, "vkDeviceWaitIdle")),
        LoaderLayers => |at| {
            crash_if(
                at.is(Action::SetUp, "vkCreateDevice")
                    && at
                        .launch
                        .layers
                        .contains(&BuiltinLayer::Probing.name().into()),
            )
        },
        DriverNegotiation => |at| {
            crash_if(at.action == Action::Negotiate && at.launch.stack != at.launch.stack.plain())
        },
        DriverOwnFunctions | DriverLoaderMagic => |at| crash_if(at.action == Action::Inspect),
        DriverPhysicalLookUp => |at| {
            crash_if(
                at.is(Action::SetUp, "vkCreateInstance")
                    && at.configuration.enables("VK_KHR_surface")
                    && !at.has("loader"),
            )
        },
        DriverApiVersion => |at| {
            let is_too_new =
                at.configuration.requested() == Some(vkproc_suite::FAR_FUTURE) && !at.has("loader");
            (is_too_new && at.is(Action::SetUp, "vkCreateInstance"))
                .then(|| returns(vkproc_suite::ResultCode::INCOMPATIBLE_DRIVER))
        },
        LayerOwnNames => |at| crash_if(at.is(Action::Inspect, "vkCmdDraw")),
        LayerDeviceChain
        | LayerGlobalScope
        | LayerPhysicalLookUp
        | LayerDisabledCommands
        | LayerRequests => |at| crash_if(at.is(Action::SetUp, "vkDestroyDevice")),
        LayerHandles => |at| {
            crash_if(
                at.is(Action::Call, "vkQueueSubmit")
                    && at.launch.stack.has_layer(BuiltinLayer::Recording),
            )
        },
        LayerObjects => |at| {
            (at.is(Action::SetUp, "vkDestroyInstance") && at.script.chain_end_at(at.step).is_some())
                .then_some(Misdeed::Breaches(
                    "vkDestroyDevice",
                    vkproc_suite::Breach::KeptObject,
                ))
        },
        LayerErrors => |at| {
            crash_if(
                at.is(Action::Call, "vkQueueSubmit")
                    && at.script.chain_end_at(at.step) == Some(ChainEnd::FailsCalls),
            )
        },
        LayerCreation => |at| {
            crash_if(
                at.script.chain_end_at(at.step) == Some(ChainEnd::HasUnknownNames)
                    && at.is(Action::SetUp, "vkCreateInstance"),
            )
        },
        LayerStrictChain => |at| {
            crash_if(
                at.script.chain_end_at(at.step) == Some(ChainEnd::IsStrict)
                    && at.is(Action::Call, "vkQueueSubmit"),
            )
        },
        LayerReusedKeys => |at| {
            crash_if(
                at.script.chain_end_at(at.step) == Some(ChainEnd::ReusesDeviceKey)
                    && at.is(Action::Call, "vkQueueWaitIdle"),
            )
        },
        LayerRouting => {
            |at| crash_if(at.is(Action::Call, "vkCmdDraw") && at.has("layer") && !at.has("driver"))
        }
        LayerCopy => |at| {
            crash_if(
                at.is(Action::SetUp, "vkCreateDevice")
                    && at.launch.layers.contains(&COPIED_LAYER.into()),
            )
        },
        EveryQueue => |at| {
            crash_if(
                at.is(Action::Call, "vkQueueSubmit")
                    && at.configuration.devices().any(|device| device.every_queue),
            )
        },
        OtherThread => |at| {
            crash_if(
                at.is(Action::Call, "vkQueueWaitIdle")
                    && at.script.is_on_other_thread(&at.script.steps[at.step]),
            )
        },
        Linked => |at| crash_if(at.launch.stack.is_linked && at.is(Action::LookUp, "vkCmdDraw")),
        Threads => |at| crash_if(at.action == Action::Race),
        DeviceLifetime | InstanceLifetime => |at| {
            let has_destroyed = at.script.steps[..at.step]
                .iter()
                .any(|step| matches!(step, Step::DestroyDevice(_)));
            crash_if(has_destroyed && at.is(Action::Call, "vkQueueWaitIdle"))
        },
        Row(_) | NoCommand(_) | Command(_) | GlobalCommands | InstanceChildren
        | AnyPhysicalDevice | SelfSince12 | Maintenance5 | PhysicalDeviceLevel | DeviceChildren
        | Executable | RightDriver | SetUp | Advertised => return None,
    })
}

#[test]
fn each_passes_on_a_sound_stack_and_fails_with_its_planted_fault() {
    for (test, name) in Test::all(NAMES.registry) {
        let Some(planted) = planted(test) else {
            assert!(test.subject().is_none(), "{name} needs a planted fault");
            continue;
        };
        let mut settings = with_layer();
        if matches!(test, Test::LayerRouting | Test::LayerCopy) {
            settings.under_test = vec!["layer".into()];
            settings.denied = vec!["layer_beside_copy".into()];
        }
        let status_with = |behaviour: Planted| {
            status(
                &try_run_of(|selected| selected == name, &settings, behaviour)
                    .unwrap()
                    .0,
                &name,
            )
        };
        assert_eq!(
            [status_with(|_| None), status_with(planted)],
            [Status::Pass, Status::Fail],
            "{name}"
        );
    }
}

#[test]
fn a_commands_test_finds_each_fault_of_it_that_the_whole_run_finds() {
    let settings = crate::settings::Settings {
        under_test: ["loader", "driver", "layer"].map(Into::into).into(),
        ..with_layer()
    };
    let of_command = |results: &Results, command: &str| {
        let all = in_brief(results).into_iter();
        BTreeSet::from_iter(all.filter(|line| line.starts_with(&format!("{command} "))))
    };
    let mut compared = 0;
    for (test, name) in Test::all(NAMES.registry) {
        let Some(planted) = planted(test) else {
            continue;
        };
        let whole = run(&settings, planted);
        // A fault may strike hundreds of commands, and the first and the last stand for them.
        let commands = BTreeSet::from_iter(whole.findings.iter().map(|finding| &finding.command));
        for command in
            BTreeSet::from_iter(commands.first().into_iter().chain(commands.last()).copied())
        {
            let test_name = format!("command::{command}");
            let (filtered, _) = try_run_of(|name| name == test_name, &settings, planted).unwrap();
            assert_eq!(
                (
                    of_command(&filtered, command),
                    status(&filtered, &test_name)
                ),
                (of_command(&whole, command), status(&whole, &test_name)),
                "the fault of {name}"
            );
            compared += 1;
        }
    }
    assert!(compared > 20, "{compared}");
}

#[test]
fn the_manual_names_each() {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/options.md"))
        .unwrap();
    for (_, name) in Test::all(NAMES.registry) {
        let (group, _) = name.split_once("::").unwrap();
        assert!(
            page.contains(&format!("`{name}`")) || page.contains(&format!("`{group}::*`")),
            "docs/options.md lacks {name}"
        );
    }
}

#[test]
fn a_reason_to_skip_follows_from_the_needs() {
    let results = run(
        &crate::settings::Settings {
            no_calls: true,
            ..quick()
        },
        |_| None,
    );
    assert_eq!(
        [
            "pointer::routing",
            "layer_interface::requests",
            "device_footnote::maintenance5"
        ]
        .map(|test| reason(&results, test)),
        [
            "calls were turned off",
            "no layer is loaded",
            "no device has maintenance5"
        ]
        .map(Some)
    );
}
