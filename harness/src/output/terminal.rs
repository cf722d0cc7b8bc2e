//! The opening and the closing lines of a run.

use crate::results::{Cause, Results, Stack, Status, Verdict};
use crate::text::{self, counted};
use std::collections::BTreeSet;
use vkproc_suite::DeviceCapabilities;

/// These keep the summary on one screen.
const CAUSES_SHOWN: usize = 10;
const REMARKS_SHOWN: usize = 7;

pub(crate) fn driver_of(device: &DeviceCapabilities) -> String {
    format!("{} {}", device.driver_name, device.driver_version)
}

/// Labels with their texts.
pub(crate) fn stack_facts(stack: &Stack) -> Vec<(String, String)> {
    let or_none = |items: Vec<String>| {
        if items.is_empty() {
            "none".into()
        } else {
            items.join(", ")
        }
    };
    let version = stack.capabilities.instance_version;
    let loader = match &stack.loader {
        Some(path) => format!("{version} on {} ({path})", stack.platform),
        None => format!(
            "none: the driver is asked directly, on {}, and reports {version}",
            stack.platform
        ),
    };
    let mut facts = vec![
        ("loader".into(), loader),
        ("drivers".into(), or_none(stack.drivers.clone())),
    ];
    facts.extend(
        stack
            .capabilities
            .devices
            .iter()
            .enumerate()
            .map(|(index, device)| {
                let tested = if stack.tested_devices.contains(&index) {
                    ""
                } else {
                    " (not tested)"
                };
                let about = format!(
                    "Vulkan {}, {}, {}",
                    device.api_version,
                    driver_of(device),
                    counted(device.extensions.len(), "extension")
                );
                (
                    format!("device {index}"),
                    format!("{}: {about}{tested}", device.name),
                )
            }),
    );
    facts.push((
        "layers".into(),
        or_none(stack.layers.iter().map(|(name, _)| name.clone()).collect()),
    ));
    let source = stack.registry_file.as_deref().unwrap_or("built in");
    facts.push((
        "registry".into(),
        format!(
            "{} ({source}), judged by specification {}",
            stack.registry, stack.spec
        ),
    ));
    facts
}

pub(crate) fn header(stack: &Stack) -> String {
    stack_facts(stack)
        .iter()
        .map(|(label, text)| format!("{label:<9} {text}\n"))
        .collect()
}

pub(crate) fn what_was_judged(results: &Results) -> [String; 3] {
    let counts = &results.counts;
    [
        format!(
            "Judged {} in {} ({}, {}); {} more may go either way.",
            counted(counts.lookups as usize, "look-up"),
            counted(counts.configurations, "configuration"),
            counted(counts.instances, "instance"),
            counted(counts.devices, "device"),
            counts.either_lookups
        ),
        format!(
            "Commands: {} seen both present and absent, {} called.",
            counts.commands_present_and_absent, counts.commands_called
        ),
        format!(
            "Device pointers: {} of {} go straight to the driver.",
            counts.device_pointers_straight_to_driver, counts.device_pointers
        ),
    ]
}

pub(crate) fn verdict(results: &Results) -> String {
    let new = results
        .findings
        .iter()
        .filter(|finding| finding.is_new_error())
        .count();
    let headline = match results.verdict {
        Verdict::Pass => "PASS: nothing new".into(),
        Verdict::Fail if new == 0 => "FAIL: an expected deviation no longer happens".into(),
        Verdict::Fail => format!("FAIL: {}", counted(new, "new finding")),
        Verdict::Inconclusive => "INCONCLUSIVE: too little could be judged".into(),
    };
    let [pass, known, fail, skip] = [Status::Pass, Status::Known, Status::Fail, Status::Skip]
        .map(|status| results.count(status));
    format!("{headline} (tests: {pass} pass, {known} known, {fail} fail, {skip} skip)")
}

/// What was left out, and what else is worth knowing.
pub(crate) fn remarks(results: &Results) -> Vec<String> {
    let untested = results
        .untested
        .iter()
        .map(|untested| match &untested.configurations[..] {
            [] => format!("Not tested: {}.", untested.reason),
            all => format!(
                "Left unfinished: {}, as {}. The first: {}.",
                counted(all.len(), "configuration"),
                untested.reason,
                all[0]
            ),
        });
    let explained = results
        .tests
        .iter()
        .filter(|test| test.status != Status::Skip);
    let explained = explained.filter_map(|test| {
        Some(format!(
            "{}: {}",
            test.name,
            text::one_line(test.reason.as_ref()?)
        ))
    });
    let unknown = &results.stack.unknown_extensions;
    let unknown = (!unknown.is_empty()).then(|| {
        format!(
            "Not in the registry, so never enabled: {}.",
            text::some_names(unknown.iter().map(String::as_str), 3)
        )
    });
    untested
        .chain(explained)
        .chain(unknown)
        .chain(results.notes.iter().map(|note| format!("Note: {note}.")))
        .collect()
}

pub(crate) fn summary(results: &Results) -> String {
    let mut lines = what_was_judged(results).to_vec();
    let causes = Cause::group(&results.findings);
    // What is new must not be crowded out by what is known.
    let mut shown: Vec<_> = causes.keys().collect();
    shown.sort_by_key(|cause| cause.standing() != "NEW");
    let shown: BTreeSet<_> = shown.into_iter().take(CAUSES_SHOWN).collect();
    let mut component = String::new();
    for &cause in &shown {
        if component != cause.component() {
            component = cause.component();
            lines.push(format!("At fault: {component}"));
        }
        let names: BTreeSet<_> = causes[cause]
            .iter()
            .map(|finding| finding.command.as_str())
            .collect();
        lines.push(format!(
            "  {:<7} {} for {}",
            cause.standing(),
            cause.title(),
            text::some_names(names, 1)
        ));
    }
    let remarks = remarks(results);
    lines.extend(
        remarks
            .iter()
            .take(REMARKS_SHOWN)
            .map(|remark| text::shortened(remark, 240)),
    );
    match (
        causes.len() - shown.len(),
        remarks.len().saturating_sub(REMARKS_SHOWN),
    ) {
        (0, 0) => {}
        (causes, remarks) => lines.push(format!(
            "--html and --json have {} and {} more.",
            counted(causes, "cause"),
            counted(remarks, "remark")
        )),
    }
    lines.push(verdict(results));
    lines.join("\n") + "\n"
}
