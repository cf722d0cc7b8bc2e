//! The status of each test, and the verdict of the run.

use super::evidence::Evidence;
use super::untested::gap_in_words;
use crate::results::{Finding, Status, TestResult, Verdict};
use std::collections::{HashMap, HashSet};
use vkproc_suite::{Answer, Expect, GapVerdict, Outcome, Query, Rule, Test};

pub(super) fn statuses(evidence: &Evidence, findings: &[Finding]) -> Vec<TestResult> {
    let (judged, unfinished) = (judged_tests(evidence), unfinished_tests(evidence));
    let (troubled, trouble) = troubled_tests(evidence);
    let trouble = trouble.as_deref();
    let mut by_findings = HashMap::new();
    for (finding, test) in findings
        .iter()
        .filter(|finding| !finding.of_other_component)
        .flat_map(|finding| finding.tests.iter().map(move |test| (finding, test)))
    {
        match (finding.is_new_error(), finding.known) {
            (true, _) => _ = by_findings.insert(test, Status::Fail),
            (false, true) => _ = by_findings.entry(test).or_insert(Status::Known),
            (false, false) => {}
        }
    }
    let result =
        |(test, name): (Test, String)| {
            let (status, reason, is_unfinished) = match by_findings.get(&name) {
            _ if evidence.unrelated.0.contains(&test) => (
                Status::Skip,
                Some(format!(
                    "it cannot concern {}",
                    evidence.under_test.in_words()
                )),
                false,
            ),
            Some(Status::Fail) => (Status::Fail, None, false),
            _ if unfinished.contains(&test) => (
                Status::Skip,
                Some(
                    "not tested in full: no configuration in which it is required could be asked"
                        .into(),
                ),
                true,
            ),
            Some(&status) => (status, None, false),
            None if evidence.has_no_devices() => (
                Status::Skip,
                Some("not tested in full: the devices could not be listed".into()),
                true,
            ),
            None if troubled.contains(&test) => (
                Status::Skip,
                Some(format!(
                    "not tested in full: {}",
                    trouble.unwrap_or_default()
                )),
                true,
            ),
            None if judged.contains(&test) => {
                (Status::Pass, undefined_behaviour(evidence, test), false)
            }
            None => (Status::Skip, Some(skip_reason(evidence, test)), was_stopped(evidence, test)),
        };
            TestResult {
                name,
                status,
                reason,
                unfinished: is_unfinished,
                stale_in: None,
            }
        };
    let all = Test::all(evidence.names.registry).into_iter();
    all.filter(|(test, _)| {
        evidence.selection.0.contains(test) || evidence.unrelated.0.contains(test)
    })
    .map(result)
    .collect()
}

pub(super) fn verdict(
    evidence: &Evidence,
    tests: &[TestResult],
    findings: &[Finding],
    is_blocked: bool,
) -> Verdict {
    let seen = evidence.seen;
    let devices = |only_made: bool| -> HashSet<_> {
        let runs = seen
            .of_cases
            .iter()
            .filter(|run| !only_made || run.judgement.gap.is_none());
        runs.filter_map(|run| Some(run.trial.configuration().device.as_ref()?.physical_device))
            .collect()
    };
    let has_trouble = seen.runs().any(|run| {
        run.judgement
            .gap_verdict()
            .is_some_and(GapVerdict::is_trouble)
    });
    let has_judged_too_little = tests.iter().all(|test| test.status == Status::Skip)
        || evidence.has_no_devices()
        || devices(true) != devices(false);
    if tests.iter().any(|test| test.status == Status::Fail)
        || findings.iter().any(Finding::is_new_error)
    {
        Verdict::Fail
    } else if has_judged_too_little || has_trouble || is_blocked {
        Verdict::Inconclusive
    } else {
        Verdict::Pass
    }
}

/// Whether a fault ended a trial of the test early.
fn was_stopped(evidence: &Evidence, test: Test) -> bool {
    let mut of_test = evidence
        .seen
        .runs()
        .filter(|run| run.trial.tests.contains(&test));
    of_test.any(|run| {
        matches!(
            run.judgement.gap_verdict(),
            Some(GapVerdict::Fault(_) | GapVerdict::AfterDeath)
        )
    })
}

fn skip_reason(evidence: &Evidence, test: Test) -> String {
    let is_among = |tests: &[Test]| tests.contains(&test);
    let unplanned = evidence
        .seen
        .unplanned
        .iter()
        .find(|unplanned| is_among(&unplanned.tests));
    let gap = evidence
        .seen
        .runs()
        .filter(|run| is_among(&run.trial.tests))
        .find_map(|run| run.judgement.gap.as_ref());
    match (unplanned, gap) {
        (Some(unplanned), _) => unplanned.why.clone(),
        (_, Some(gap)) => format!("it could not be tried: {}", gap_in_words(gap)),
        _ => test
            .reason_to_skip(evidence.surveyed.offered(evidence.settings))
            .into(),
    }
}

/// The tests that were not finished because of the machine or a missing built-in part, and the first such trouble.
fn troubled_tests(evidence: &Evidence) -> (HashSet<Test<'static>>, Option<String>) {
    let (mut tests, mut first) = (HashSet::new(), None);
    for run in evidence.seen.runs() {
        if let Some(gap) = run
            .judgement
            .gap
            .as_ref()
            .filter(|gap| gap.verdict.is_trouble())
        {
            first.get_or_insert_with(|| gap_in_words(gap));
            tests.extend(run.trial.tests.iter().copied());
            tests.extend(match gap.is_in_calls {
                _ if run.trial.stack.plain() != *evidence.users_stack => Vec::new(),
                true => vec![Test::InstanceChildren, Test::DeviceChildren],
                false => vec![Test::SetUp, Test::Advertised],
            });
        }
    }
    (tests, first)
}

/// What the look-up of an undefined row did.
fn undefined_behaviour(evidence: &Evidence, test: Test) -> Option<String> {
    test.undefined_row()?;
    let run = evidence
        .seen
        .others
        .iter()
        .find(|run| run.trial.tests.contains(&test))?;
    let what = run.trace().iter().find_map(|outcome| match outcome {
        Outcome::Died(death) => Some(format!("{} ({})", death.observed, death.how)),
        Outcome::Undefined(answer) => Some(
            if *answer == Answer::Null {
                "null"
            } else {
                "pointer"
            }
            .into(),
        ),
        _ => None,
    })?;
    Some(format!("undefined behaviour; observed: {what}"))
}

/// The tests that had something to judge.
fn judged_tests<'a>(&Evidence { names, seen, .. }: &Evidence<'a>) -> HashSet<Test<'a>> {
    let mut judged: HashSet<Test> = seen
        .runs()
        .flat_map(|run| run.judgement.tests.iter().copied())
        .collect();
    for (id, name) in names.iter() {
        let all = [&seen.tallies, &seen.tallies_alone];
        for (tallies, query) in all
            .into_iter()
            .flat_map(|tallies| Query::ALL.map(|query| (tallies, query)))
        {
            let tally = tallies.of(id, query);
            judged.extend(
                tally.seen.iter().flat_map(|seen| {
                    Test::judged_by(name.kind, query, seen.rule, seen.with_device)
                }),
            );
            if tally.called {
                judged.extend(Test::covering(name.kind, query, Rule::CallDied, true));
            }
        }
    }
    if seen.of_cases.iter().any(|run| run.judgement.devices > 0) {
        judged.extend([Test::SetUp, Test::Advertised]);
    }
    judged
}

/// The tests of the commands that are required somewhere in the plan, and were never asked for there.
fn unfinished_tests<'a>(&Evidence { names, seen, .. }: &Evidence<'a>) -> HashSet<Test<'a>> {
    let mut unfinished = HashSet::new();
    for run in seen
        .of_cases
        .iter()
        .filter(|run| !run.judgement.unasked.is_empty())
    {
        let configured = run.trial.configured(names);
        for (&query, (id, _)) in run
            .judgement
            .unasked
            .iter()
            .flat_map(|query| names.commands().map(move |name| (query, name)))
        {
            let was_required = seen
                .tallies
                .of(id, query)
                .seen
                .iter()
                .any(|seen| seen.rule.expect() == Expect::Pointer);
            if !was_required && configured.rule(query, names[id].kind).expect() == Expect::Pointer {
                unfinished.insert(Test::of_name(names[id].kind));
            }
        }
    }
    unfinished
}
