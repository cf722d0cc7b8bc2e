//! What an expectations file must gain and lose to fit a run.

use super::coverage::Coverage;
use crate::results::{Finding, Results};
use vkproc_expectations::{Component, Deviation, Removal};
use vkproc_suite::Rule;

/// One for each group of new errors that differ only in their commands.
pub(crate) fn deviations_for(results: &Results, reason: Option<&str>) -> Vec<Deviation> {
    let mut deviations = Vec::<Deviation>::new();
    for finding in results
        .findings
        .iter()
        .filter(|finding| finding.is_new_error())
    {
        let blank = deviation(results, finding, reason);
        match deviations.iter_mut().find(|known| {
            blank
                == Deviation {
                    commands: Vec::new(),
                    ..(*known).clone()
                }
        }) {
            Some(known) => known.commands.extend(
                (!known.commands.contains(&finding.command)).then(|| finding.command.clone()),
            ),
            None => deviations.push(Deviation {
                commands: vec![finding.command.clone()],
                ..blank
            }),
        }
    }
    deviations
}

/// For each deviation, the commands that the run tried and that no finding bears out.
pub(crate) fn removals(coverage: &Coverage, deviations: &[Deviation]) -> Vec<Removal> {
    let removal = |deviation: &Deviation| {
        let happens = |name: &String| {
            coverage.results.findings.iter().any(|finding| {
                let is_named = name == "*" || *name == finding.command;
                // A death in creation may have been traced to a name since the entry was written.
                let is_traced = finding
                    .deviation
                    .as_ref()
                    .is_some_and(|known| known.reason == deviation.reason)
                    && deviation.rule == Rule::SetUpDied.name();
                is_traced
                    || is_named
                        && deviation.describes(
                            &finding.command,
                            finding.query,
                            &finding.rule,
                            finding.observed,
                        )
                        && finding
                            .culprits()
                            .any(|name| deviation.allows_culprit(finding.blame, name))
                        && deviation.when.overlaps(&finding.when)
            })
        };
        let tests = coverage.tests_of(deviation);
        (0..tests.len())
            .filter(|&position| {
                tests[position].is_some() && !happens(&deviation.commands[position])
            })
            .collect()
    };
    deviations.iter().map(removal).collect()
}

/// Still without commands. It has no version range, so that a fix shows as an unexpected pass.
fn deviation(results: &Results, finding: &Finding, reason: Option<&str>) -> Deviation {
    // A driver that was asked directly may be known by name although the stack never listed it.
    let is_listed = |name: &String| {
        finding.blame != Component::Driver
            || results
                .stack
                .capabilities
                .devices
                .iter()
                .any(|d| d.driver_name == *name)
    };
    Deviation {
        reason: reason.map_or(
            format!("Accepted from a run, against the rule: {}.", finding.why),
            Into::into,
        ),
        link: None,
        component: finding.blame,
        name: finding.blamed.clone().filter(is_listed),
        platforms: Some(vec![results.stack.platform.clone()]),
        // A file that is shared between desktops should keep working as it did.
        architectures: results
            .stack
            .architecture
            .clone()
            .filter(|own| own != "x86_64")
            .map(|own| vec![own]),
        direct: results.stack.loader.is_none()
            && !finding.broken_rule().is_some_and(Rule::is_of_interface),
        several_drivers: false,
        from: None,
        before: None,
        query: finding.query,
        rule: finding.rule.clone(),
        observed: vec![finding.observed],
        flaky: finding.flaky,
        commands: Vec::new(),
        when: finding.when.clone(),
        line: 0,
    }
}
