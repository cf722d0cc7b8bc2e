//! What an expectations file must gain and lose to fit a run.

use super::coverage::Coverage;
use crate::results::{Finding, Results};
use vkproc_expectations::{Component, Deviation, Removal, When};
use vkproc_suite::{Case, ConfiguredStack, Rule};

/// One entry for each group of new errors that differ only in their commands.
pub(crate) fn deviations_for(coverage: &Coverage, reason: Option<&str>) -> Vec<Deviation> {
    let mut deviations = Vec::<Deviation>::new();
    let configured_stacks = coverage.configured_stacks();
    let findings = coverage.results.findings.iter();
    for finding in findings.filter(|finding| finding.is_new_error()) {
        let entry = Deviation {
            commands: vec![finding.command.clone()],
            when: needed_conditions(coverage, &configured_stacks, finding),
            ..deviation(coverage.results, finding, reason)
        };
        match deviations
            .iter_mut()
            .find(|other| other.has_same_conditions(&entry))
        {
            Some(other) if other.commands.contains(&finding.command) => {}
            Some(other) => other.commands.extend(entry.commands),
            None => deviations.push(entry),
        }
    }
    deviations
}

/// The finding's conditions, without those that its rule and command imply. Those differ between commands, and would
/// give each command a separate entry.
fn needed_conditions(
    coverage: &Coverage,
    configured_stacks: &[(&Case, ConfiguredStack)],
    finding: &Finding,
) -> When {
    let rule = finding.broken_rule();
    let at_stake = rule.and_then(|rule| {
        coverage.configurations_at_stake(configured_stacks, &finding.command, finding.query, rule)
    });
    let Some(at_stake) = at_stake.filter(|all| !all.is_empty()) else {
        return finding.when.clone();
    };
    let mut when = finding.when.clone();
    when.api_versions.take_if(|versions| {
        let mut requested = at_stake
            .iter()
            .map(|configuration| configuration.requested());
        requested.all(|version| version.is_some_and(|version| versions.contains(&version)))
    });
    when.enabled.retain(|name| {
        !at_stake
            .iter()
            .all(|configuration| configuration.enables(name))
    });
    when
}

/// For each deviation, the commands that the run tried and that no finding bears out.
pub(crate) fn removals(coverage: &Coverage, deviations: &[Deviation]) -> Vec<Removal> {
    let results = coverage.results;
    let removal = |deviation: &Deviation| {
        // A run that had this entry knows best. For any other, its findings must tell.
        let was_reported = |name: &String| {
            let mut stale = results.stale_expectations.iter();
            stale.any(|stale| stale.has_same_conditions(deviation) && stale.commands.contains(name))
        };
        let happens = |name: &String| {
            let mut findings = results.findings.iter();
            findings.any(|finding| may_be_about(deviation, name, finding))
        };
        let commands = deviation.commands.iter().zip(coverage.tests_of(deviation));
        let gone = commands
            .enumerate()
            .filter(|(_, (name, test))| was_reported(name) || test.is_some() && !happens(name));
        gone.map(|(position, _)| position).collect()
    };
    deviations.iter().map(removal).collect()
}

/// Whether the entry may cover the finding under this one of its commands.
fn may_be_about(deviation: &Deviation, name: &str, finding: &Finding) -> bool {
    let is_named = |command: &str| name == "*" || name == command;
    // A death in creation may have been traced to a look-up since the entry was written.
    let is_traced = finding.first_seen_in.as_deref().is_some_and(is_named)
        && deviation.rule == Rule::SetUpDied.name()
        && deviation.observed.contains(&finding.observed);
    let is_described = is_named(&finding.command)
        && deviation.describes(
            &finding.command,
            finding.query,
            &finding.rule,
            finding.observed,
        );
    let mut culprits = finding.culprits();
    (is_traced || is_described)
        && culprits.any(|name| deviation.allows_culprit(finding.blame, name))
        && deviation.when.overlaps(&finding.when)
}

/// The entry for a finding, still without commands. It has no version range, so that a fix shows as an unexpected pass.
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
            .filter(|architecture| architecture != "x86_64")
            .map(|architecture| vec![architecture]),
        direct: (results.stack.loader.is_none() || finding.only_alone)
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
