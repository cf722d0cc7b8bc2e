//! Makes the trace of a sound stack, for a row to change.

use std::sync::{Arc, LazyLock};
use vkproc_registry::{Registry, Version};
use vkproc_suite::*;

pub(crate) static NAMES: LazyLock<Names> = LazyLock::new(|| Names::new(Registry::builtin()));
pub(crate) const HEADER: Version = Version::new(1, 3, 280);

pub(crate) struct Row {
    pub judgement: Judgement,
    /// As `in_brief` gives it.
    wanted: &'static str,
    line: u32,
}

#[track_caller]
pub(crate) fn row(judgement: Judgement, wanted: &'static str) -> Row {
    Row {
        judgement,
        wanted,
        line: std::panic::Location::caller().line(),
    }
}

pub(crate) fn check(rows: Vec<Row>) {
    let wrong = rows
        .iter()
        .filter(|row| in_brief(&row.judgement) != row.wanted);
    let wrong =
        Vec::from_iter(wrong.map(|row| format!("line {}: {}", row.line, in_brief(&row.judgement))));
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each fault as "command query rule observed", and then the verdict on a gap that is no fault.
pub(crate) fn in_brief(judgement: &Judgement) -> String {
    let fault = |(fault, _): &(Fault, _)| {
        let flaky = if judgement.flaky.contains(fault) {
            " flaky"
        } else {
            ""
        };
        format!(
            "{} {} {} {}{flaky}",
            NAMES[fault.name].text,
            fault.query,
            fault.rule.name(),
            fault.observed
        )
    };
    let mut parts = Vec::from_iter(judgement.faults.iter().map(fault));
    parts.dedup();
    parts.extend(judgement.gap_verdict().and_then(|verdict| match verdict {
        GapVerdict::Fault(_) => None,
        GapVerdict::Allowed(rule) => Some(format!("allowed by {}", rule.name())),
        other => Some(format!("{other:?}")),
    }));
    parts.extend((!judgement.forgiven.is_empty()).then(|| "forgiven".into()));
    parts.join("; ")
}

pub(crate) fn id(name: &str) -> NameId {
    NAMES.id(name).unwrap()
}

pub(crate) fn profile() -> Profile {
    let listed = |names: &[&str]| {
        names
            .iter()
            .map(|&name| {
                (
                    name.into(),
                    NAMES.registry.extension(name).unwrap().revision,
                )
            })
            .collect()
    };
    let device = DeviceCapabilities {
        api_version: HEADER,
        extensions: listed(&[
            "VK_KHR_maintenance1",
            "VK_KHR_bind_memory2",
            "VK_KHR_swapchain",
            "VK_KHR_maintenance5",
            "VK_KHR_get_memory_requirements2",
        ]),
        ..DeviceCapabilities::default()
    };
    let instance_extensions = listed(&["VK_KHR_surface", "VK_EXT_headless_surface", PROPERTIES_2]);
    Profile {
        capabilities: Capabilities {
            instance_version: HEADER,
            instance_extensions,
            devices: vec![device],
            ..Capabilities::default()
        },
        spec: HEADER,
        tested: vec![0],
        ..Profile::default()
    }
}

/// An instance at Vulkan 1.`minor` and a device, with these extensions.
pub(crate) fn device(minor: u32, extensions: &[&str]) -> Configuration {
    let offered = profile().capabilities.instance_extensions;
    let (of_instance, of_device) = extensions
        .iter()
        .map(|&name| String::from(name))
        .partition(|name| offered.contains_key(name));
    Configuration {
        instance: Some(InstanceConfiguration {
            api_version: Some(Version::new(1, minor, 0)),
            extensions: of_instance,
        }),
        device: Some(DeviceConfiguration {
            physical_device: 0,
            extensions: of_device,
            features: [].into(),
            ..Default::default()
        }),
        neighbour: None,
    }
}

pub(crate) fn trial(configuration: Configuration, checks: &[Check], names: &[&str]) -> Trial {
    let scenario = Scenario::new(
        configuration,
        checks.into(),
        names.iter().map(|name| id(name)).collect(),
    );
    Trial::new(&TrialStack::default(), &Arc::new(profile()), scenario)
}

pub(crate) fn on_bare_driver(trial: Trial, interface: u32) -> Trial {
    let drivers = Drivers::Alone {
        library: "driver".into(),
        interface,
    };
    let profile = Arc::new(Profile {
        is_direct: true,
        ..profile()
    });
    Trial {
        stack: TrialStack {
            drivers,
            ..TrialStack::default()
        },
        profile,
        ..trial
    }
}

/// `change` gives the outcome of each step that is not merely set-up that works.
pub(crate) fn trace(trial: &Trial, change: impl Fn(&Step) -> Option<Outcome>) -> Trace {
    let (mut outcomes, mut is_whole) = (Vec::new(), true);
    for (index, step) in trial.script(&NAMES).steps.iter().enumerate() {
        let sound = match (step, &trial.stack.drivers) {
            (Step::Load, &Drivers::Alone { interface, .. }) => Outcome::Loaded(Some(interface)),
            (Step::Load, _) => Outcome::Loaded(None),
            (Step::CreateInstance(..) | Step::CreateDevice(..), _) => Outcome::Created,
            _ => Outcome::Done,
        };
        let outcome = if is_whole {
            change(step).unwrap_or(sound)
        } else {
            Outcome::LeftOut
        };
        is_whole &= !matches!(outcome, Outcome::Failed(_));
        outcomes.push((index, outcome));
    }
    Trace {
        outcomes,
        ..Trace::default()
    }
}

pub(crate) fn judge_attempts(trial: &Trial, attempts: &[&Trace]) -> Judgement {
    judge(
        &NAMES,
        trial,
        Ran {
            stack: &trial.stack,
            script: &trial.script(&NAMES),
        },
        attempts,
    )
}

pub(crate) fn judged(trial: &Trial, change: impl Fn(&Step) -> Option<Outcome>) -> Judgement {
    judge_attempts(trial, &[&trace(trial, change)])
}

/// The trial has one check, and this is its outcome.
pub(crate) fn with_outcome(trial: &Trial, outcome: Outcome) -> Judgement {
    judged(trial, |step| is_check(step).then(|| outcome.clone()))
}

fn is_check(step: &Step) -> bool {
    matches!(
        step,
        Step::LookUp(Slot::Main, ..)
            | Step::Race(..)
            | Step::Call(_)
            | Step::Route(..)
            | Step::Inspect(_)
    )
}

pub(crate) fn death(action: Action, query: Query, name: &str) -> Outcome {
    Outcome::Died(Death {
        operation: Operation::new(action, query, name),
        observed: Observed::Crash,
        how: "killed".into(),
        output: String::new(),
        library: None,
        backtrace: Backtrace::default(),
        call: Some(0),
        blocks: None,
        witnessed: Vec::new(),
    })
}

pub(crate) fn failed(command: &str, query: Query, reason: Reason) -> Outcome {
    Outcome::Failed(Failure::new(command, query, reason))
}

pub(crate) fn returned(result: i32) -> Reason {
    Reason::Returned(ResultCode(result))
}
