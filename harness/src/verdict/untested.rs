//! What a run left out, and why.

use super::evidence::Evidence;
use crate::results::{Cause, Finding, TestResult, Untested};
use crate::text;
use std::collections::BTreeMap;
use vkproc_suite::{Action, Gap, GapVerdict, Need, Operation, Rule, Subject, Test, platform_limit};

pub(super) fn gap_in_words(
    Gap {
        failure, verdict, ..
    }: &Gap,
) -> String {
    match verdict {
        GapVerdict::Allowed(rule) if *rule != Rule::NotLoadable => {
            format!("{failure}, which is allowed: {}", rule.why())
        }
        GapVerdict::Resources => format!("{failure}, also with no other worker running"),
        _ => failure.to_string(),
    }
}

/// What this platform cannot do at all, of all that was asked for.
pub(super) fn impossible(evidence: &Evidence, findings: &[Finding]) -> Vec<String> {
    let offered = evidence.surveyed.offered(evidence.settings);
    let lacks_scope = evidence
        .selection
        .0
        .iter()
        .any(|test| test.unmet_need(offered) == Some(Need::GlobalScope));
    let unplanned = evidence.seen.unplanned.iter().filter_map(|unplanned| {
        let first = unplanned.tests.first()?;
        Some((*first, first.subject()?))
    });
    let of_components = unplanned.map(|(test, subject)| match subject {
        Subject::Layer if test == Test::LayerRouting => "the layer over the reference driver",
        Subject::Layer if test == Test::LayerCopy => "the layer beside a copy",
        Subject::Layer if test.needs_host() => "the layer in our host",
        Subject::Loader => "the tests of the loader alone",
        Subject::Driver => "the tests of a driver alone",
        Subject::Layer => "the tests of a layer alone",
    });
    let failed = findings
        .iter()
        .filter(|finding| finding.broken_rule() == Some(Rule::CallFailed));
    let all = of_components
        .chain(failed.filter_map(|finding| platform_limit(&finding.command)))
        .chain(lacks_scope.then_some("a program that is linked with the loader"));
    std::collections::BTreeSet::from_iter(all)
        .into_iter()
        .map(Into::into)
        .collect()
}

/// Whether another component's fault kept any test of what is under test from running.
pub(super) fn blocked_by_others(
    evidence: &Evidence,
    findings: &[Finding],
    tests: &[TestResult],
    gave_up: bool,
) -> Option<Untested> {
    let is_blocking = |finding: &&Finding| {
        let stops_others = finding.observed.is_death()
            || finding
                .broken_rule()
                .is_some_and(|rule| rule.is_about_set_up() || rule == Rule::NeededCallFailed);
        finding.of_other_component && stops_others && !finding.is_over_reference()
    };
    let blocker = findings
        .iter()
        .filter(is_blocking)
        .min_by_key(|finding| finding.known)?;
    // Without a plan of its own, a component is not tried wherever another dies first.
    let chosen = &evidence.under_test.0;
    let needs_others = chosen
        .iter()
        .any(|chosen| !evidence.seen.tested_alone.contains(&chosen.component));
    (gave_up || needs_others || tests.iter().any(|test| test.unfinished)).then(|| Untested {
        reason: format!(
            "{} of {}, since the {} fails in {}",
            if gave_up { "much" } else { "some" },
            evidence.under_test.in_words(),
            Cause::of(blocker).component(),
            text::name(&blocker.command)
        ),
        ..Untested::default()
    })
}

/// All that the run left out. The machine's trouble comes first, since it decides the verdict.
pub(super) fn untested(evidence: &Evidence) -> Vec<Untested> {
    let (seen, mut all) = (evidence.seen, BTreeMap::new());
    let mut note = |untested: Untested, configuration| {
        let key = (
            !(untested.for_lack_of_resources || untested.for_lack_of_own_part),
            untested.reason.clone(),
        );
        all.entry(key)
            .or_insert(untested)
            .configurations
            .extend(configuration);
    };
    let of_gap = |gap: &Gap, start: &str| Untested {
        reason: format!("{start}{}", gap_in_words(gap)),
        for_lack_of_resources: gap.verdict == GapVerdict::Resources,
        for_lack_of_own_part: gap.verdict == GapVerdict::BuiltinPartMissing,
        ..Untested::default()
    };
    for (run, gap) in seen
        .of_cases
        .iter()
        .filter_map(|run| Some((run, run.judgement.gap.as_ref()?)))
    {
        note(of_gap(gap, ""), Some(run.trial.configuration().clone()));
    }
    // Any other gap outside the matrix is a finding, or is what its trial was there to find out.
    for gap in seen
        .others
        .iter()
        .filter_map(|run| run.judgement.gap.as_ref())
    {
        if gap.verdict.is_trouble() || gap.verdict == GapVerdict::Allowed(Rule::NotLoadable) {
            note(of_gap(gap, "a component by itself, since "), None);
        }
    }
    if let Some(gap) = &evidence.surveyed.survey.gap {
        note(
            of_gap(gap, "every device, since the devices could not be listed: "),
            None,
        );
    }
    for unplanned in seen.unplanned.iter() {
        note(
            Untested {
                reason: format!("a component by itself, since {}", unplanned.why),
                ..Untested::default()
            },
            None,
        );
    }
    seen.quarantined
        .iter()
        .filter_map(left_out)
        .for_each(|untested| note(untested, None));
    all.into_values().collect()
}

/// What the run left out because of a quarantined operation. Set-up gets no entry, since the configurations that it
/// costs are listed.
fn left_out(operation: &Operation) -> Option<Untested> {
    let action = match operation.action {
        Action::LookUp | Action::Inspect => "look-ups",
        Action::Call | Action::Help => "calls",
        _ => return None,
    };
    let name = operation
        .name
        .as_deref()
        .map_or("any name".into(), text::name);
    Some(Untested {
        reason: format!(
            "further {action} of {name} with the {} query, since the stack keeps dying in them",
            operation.query
        ),
        name: operation.name.clone(),
        ..Untested::default()
    })
}
