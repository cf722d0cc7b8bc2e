//! The status of each test, and the verdict of the run.

use super::coverage::{GAVE_UP, UNFINISHED};
use crate::observe::{Examiner, Observations, try_undefined};
use crate::results::{Finding, Status, TestResult, Verdict};
use crate::stack::Launch;
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use vkproc_suite::{Expect, Query, Rule, Selection, Test};

pub(crate) fn statuses(
    examiner: &Examiner,
    launch: &Launch,
    selection: &Selection,
    seen: &Observations,
    findings: &[Finding],
) -> Result<Vec<TestResult>> {
    let (judged, unfinished) = (
        judged_tests(examiner, seen),
        unfinished_tests(examiner, seen),
    );
    let mut by_findings = HashMap::new();
    for (finding, test) in findings
        .iter()
        .flat_map(|finding| finding.tests.iter().map(move |test| (finding, test)))
    {
        match (finding.is_new_error(), finding.known) {
            (true, _) => _ = by_findings.insert(test, Status::Fail),
            (false, true) => _ = by_findings.entry(test).or_insert(Status::Known),
            (false, false) => {}
        }
    }
    let mut results = Vec::new();
    for (test, name) in Test::all(examiner.basis.registry)
        .into_iter()
        .filter(|(test, _)| selection.0.contains(test))
    {
        let skip = |reason: &str| (Status::Skip, Some(reason.into()));
        let (status, reason) = match (test.undefined_row(), by_findings.get(&name)) {
            (Some(row), _) => match try_undefined(examiner, launch, row)? {
                Ok(what) => (
                    Status::Pass,
                    Some(format!("undefined behaviour; observed: {what}")),
                ),
                Err(why) => skip(&format!("it could not be tried: {why}")),
            },
            (_, Some(Status::Fail)) => (Status::Fail, None),
            _ if unfinished.contains(&test) && !seen.gave_up => skip(&format!(
                "{UNFINISHED}: no configuration in which it is owed could be made"
            )),
            (_, Some(&status)) => (status, None),
            _ if seen.gave_up => skip(GAVE_UP),
            _ if judged.contains(&test) => (Status::Pass, None),
            _ if !examiner.makes_calls
                && matches!(
                    test,
                    Test::InstanceChildren | Test::DeviceChildren | Test::RightDriver
                ) =>
            {
                skip("calls were turned off")
            }
            _ => skip(
                seen.unjudged
                    .iter()
                    .find(|(own, _)| **own == test)
                    .map_or(test.skip_reason(), |(_, why)| why),
            ),
        };
        results.push(TestResult {
            name,
            status,
            reason,
        });
    }
    Ok(results)
}

pub(crate) fn verdict(tests: &[TestResult], findings: &[Finding], seen: &Observations) -> Verdict {
    let mut wanted = seen.cases[..seen.planned]
        .iter()
        .filter_map(|case| case.configuration.device.as_ref());
    let lacks_a_device = wanted
        .any(|device| !seen.devices_made_on.contains(&device.physical_device))
        || seen.gave_up && seen.devices == 0;
    if tests.iter().any(|test| test.status == Status::Fail)
        || findings.iter().any(Finding::is_new_error)
    {
        Verdict::Fail
    } else if tests.iter().all(|test| test.status == Status::Skip) || lacks_a_device {
        Verdict::Inconclusive
    } else {
        Verdict::Pass
    }
}

/// The tests that had something to judge.
fn judged_tests<'a>(examiner: &Examiner<'a>, seen: &Observations) -> HashSet<Test<'a>> {
    let mut judged: HashSet<Test> = seen.judged.iter().copied().collect();
    for (index, name) in examiner.names.all().iter().enumerate() {
        for query in Query::ALL {
            let tally = seen.judge.tally(index, query);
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
    judged.extend(
        [Test::SetUp, Test::Advertised]
            .into_iter()
            .filter(|_| seen.devices > 0),
    );
    judged
}

/// The tests of the commands that were owed somewhere in the plan, and never judged where they are.
fn unfinished_tests<'a>(examiner: &Examiner<'a>, seen: &Observations) -> HashSet<Test<'a>> {
    let mut unfinished = HashSet::new();
    for &(case, query) in &seen.unasked {
        let situation = examiner.situation(&seen.cases[case].configuration);
        for (index, name) in examiner
            .names
            .all()
            .iter()
            .enumerate()
            .take(examiner.names.command_count())
        {
            let was_owed = seen
                .judge
                .tally(index, query)
                .seen
                .iter()
                .any(|seen| seen.rule.expect() == Expect::Pointer);
            if !was_owed && situation.rule(query, name.kind).expect() == Expect::Pointer {
                unfinished.insert(Test::of_name(name.kind));
            }
        }
    }
    unfinished
}
