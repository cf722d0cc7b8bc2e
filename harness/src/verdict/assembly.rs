//! Puts the results of a run together.

use super::evidence::Evidence;
use super::{answers, findings, statuses, untested};
use crate::blame::Blamed;
use crate::results::{FORMAT, Results};
use vkproc_suite::Test;

/// The results of a run. `warnings` are those that came up while its trials ran.
pub(crate) fn results(evidence: &Evidence, all: Vec<Blamed>, warnings: Vec<String>) -> Results {
    let &Evidence {
        names,
        settings,
        surveyed,
        seen,
        ..
    } = evidence;
    let unshrunk = all
        .iter()
        .filter(|examined| {
            examined.record.is_new_error()
                && (examined.record.is_unshrunk || examined.record.is_flaky)
        })
        .count();
    let findings = findings::findings(evidence, all);
    let tests = statuses::statuses(evidence, &findings);
    let (counts, commands) = answers::tabulate(evidence);
    let has_lost_much = seen
        .quarantined
        .iter()
        .any(|operation| operation.name.is_none() || operation.is_needed_for_creation());
    let gave_up = evidence.has_no_devices() || has_lost_much;
    let blocked = untested::blocked_by_others(evidence, &findings, &tests, gave_up);
    Results {
        format: FORMAT,
        made_at: None,
        vkproc: env!("CARGO_PKG_VERSION").into(),
        verdict: statuses::verdict(evidence, &tests, &findings, blocked.is_some()),
        quick: settings.quick,
        strict: settings.strict,
        under_test: evidence.under_test.clone(),
        tested_alone: seen.tested_alone.iter().copied().collect(),
        denied: settings.denied.clone(),
        only_extensions: evidence.only_extensions.into(),
        stack: surveyed.stack.clone(),
        counts,
        impossible: untested::impossible(evidence, &findings),
        tests,
        run_for_commands: Test::all(names.registry)
            .into_iter()
            .filter(|(test, _)| evidence.for_commands.0.contains(test))
            .map(|(_, name)| name)
            .collect(),
        findings,
        untested: blocked
            .into_iter()
            .chain(untested::untested(evidence))
            .collect(),
        gave_up: Some(gave_up),
        notes: surveyed.survey.oddities.clone(),
        versions: answers::versions(names.registry),
        commands,
        no_calls: settings.no_calls,
        calls: answers::calls(evidence),
        warnings: [surveyed.warnings.clone(), warnings].concat(),
        unshrunk,
        unused_expectations: Vec::new(),
        stale_expectations: Vec::new(),
        error: None,
    }
}
