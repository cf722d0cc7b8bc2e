//! The status of each test, and the verdict of the run.

use super::{Context, known::Gone, observe::Observations};
use crate::results::{Finding, Status, TestResult, Verdict};
use crate::worker::Session;
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use vkproc_suite::{Case, Depth, Query, Row, Rule, Test, plan};

pub(super) fn of_tests(
    context: &Context,
    observations: &Observations,
    findings: &[Finding],
    gone: &[Gone],
) -> Result<Vec<TestResult>> {
    let judged = judged_tests(context, observations);
    let mut by_findings = HashMap::new();
    for finding in findings {
        for test in &finding.tests {
            match (finding.is_new_error(), finding.known) {
                (true, _) => *by_findings.entry(test).or_insert(Status::Fail) = Status::Fail,
                (false, true) => _ = by_findings.entry(test).or_insert(Status::Known),
                (false, false) => {}
            }
        }
    }
    let mut results = Vec::new();
    for (test, name) in Test::all(context.basis.registry)
        .into_iter()
        .filter(|(test, _)| context.selection.0.contains(test))
    {
        let unexpected: Vec<_> = gone
            .iter()
            .filter(|gone| gone.test == Some(test))
            .map(|gone| gone.message.as_str())
            .collect();
        let (status, reason) = match (test.undefined_row(), by_findings.get(&name)) {
            (Some(row), _) => try_undefined(context, row)?,
            _ if !unexpected.is_empty() => (Status::Fail, Some(unexpected.join("\n"))),
            (_, Some(&status)) => (status, None),
            _ if observations.gave_up => (
                Status::Skip,
                Some("not tested in full: the run gave up on a part of the stack".into()),
            ),
            _ if judged.contains(&test) => (Status::Pass, None),
            _ => (Status::Skip, Some(test.skip_reason().into())),
        };
        results.push(TestResult {
            name,
            status,
            reason,
        });
    }
    Ok(results)
}

pub(super) fn verdict(
    tests: &[TestResult],
    findings: &[Finding],
    observations: &Observations,
) -> Verdict {
    let wanted_device = observations.gave_up
        || observations
            .cases
            .iter()
            .any(|case| case.configuration.device.is_some());
    if tests.iter().any(|test| test.status == Status::Fail)
        || findings.iter().any(Finding::is_new_error)
    {
        Verdict::Fail
    } else if tests.iter().all(|test| test.status == Status::Skip)
        || wanted_device && observations.devices == 0
    {
        Verdict::Inconclusive
    } else {
        Verdict::Pass
    }
}

/// The tests that had something to judge.
fn judged_tests<'a>(context: &Context<'a>, observations: &Observations) -> HashSet<Test<'a>> {
    let mut judged = HashSet::new();
    for (index, name) in context.names.all().iter().enumerate() {
        for query in Query::ALL {
            let tally = observations.judge.tally(index, query);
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
    judged.extend((observations.devices > 0).then_some(Test::SetUp));
    judged.extend(
        observations
            .called_beside_other_driver
            .then_some(Test::RightDriver),
    );
    judged
}

/// In a process of its own. Whatever happens is allowed.
fn try_undefined(context: &Context, row: Row) -> Result<(Status, Option<String>)> {
    let fits = |case: &Case| {
        case.configuration.instance.is_some()
            && case.configuration.device.is_some() == row.is_of_device_table()
    };
    let Some(case) = plan(context.basis, &context.stack.tested_devices, Depth::Quick)
        .into_iter()
        .find(fits)
    else {
        return Ok((Status::Skip, Some("there is no device to try it on".into())));
    };
    Ok(
        match Session::new(&context.target.launch())?
            .try_undefined(row, context.job(&case, Some(&[])))?
        {
            Ok(what) => (
                Status::Pass,
                Some(format!("undefined behaviour; observed: {what}")),
            ),
            Err(why) => (Status::Skip, Some(format!("it could not be tried: {why}"))),
        },
    )
}
