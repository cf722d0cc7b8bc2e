//! Turns the judge's faults into findings: known or new, blamed, and tied to their tests.

use super::blame::{self, Suspect};
use super::{Context, known::Known, observe::Observations};
use crate::{results::Finding, text};
use std::collections::{BTreeSet, HashMap};
use vkproc_expectations::When;
use vkproc_suite::{Configuration, Fault, Row, Rule, Severity, Test};

pub(super) fn collect(
    context: &Context,
    observations: &Observations,
    known: &mut Known,
) -> Vec<Finding> {
    let Observations {
        judge,
        cases,
        planned,
        ..
    } = observations;
    let configurations = |indices: &[usize]| {
        indices
            .iter()
            .map(|&case| &cases[case].configuration)
            .collect::<Vec<_>>()
    };
    let mut parts = Vec::new();
    for (fault, showing) in judge.faults() {
        for (deviation, showing) in known.split(context, &fault, showing, cases) {
            let tests = selected_tests(context, &fault, &configurations(&showing));
            // A death in set-up costs every test its configurations, whatever the filter.
            if !tests.is_empty() || fault.rule == Rule::SetUpDied {
                parts.push((fault, deviation, showing, tests));
            }
        }
    }
    let is_intercepted = |fault: &Fault| {
        let owner = judge
            .tally(fault.name, fault.query)
            .owner
            .map(|module| &observations.modules[usize::from(module)]);
        fault.rule.row().is_some_and(Row::is_of_device_table)
            && owner.is_some()
            && owner == context.stack.loader.as_ref()
    };
    let suspects: Vec<_> = parts
        .iter()
        .map(|(fault, deviation, showing, _)| Suspect {
            fault: *fault,
            case: (showing[0] < *planned).then_some(showing[0]),
            is_new: deviation.is_none() && fault.rule.severity() == Severity::Error,
            is_intercepted: is_intercepted(fault),
        })
        .collect();
    let blames = blame::assign(context, cases, &suspects);
    let test_names: HashMap<_, _> = Test::all(context.basis.registry).into_iter().collect();
    let versions_tried: BTreeSet<_> = cases
        .iter()
        .filter_map(|case| case.configuration.requested())
        .collect();
    let findings =
        parts
            .into_iter()
            .zip(blames)
            .map(|((fault, deviation, showing, tests), blame)| {
                let name = &context.names.all()[fault.name];
                let showing = configurations(&showing);
                let mut when = When::around(&showing, &versions_tried);
                // A name that kept dying was not tried at the other versions, so they are not known to be spared.
                when.api_versions.take_if(|_| {
                    fault.observed.is_death() && observations.names_left_out.contains(&name.text)
                });
                Finding {
                    command: name.text.clone(),
                    query: fault.query,
                    rule: fault.rule.name().into(),
                    expected: fault.table_rule.expect(),
                    observed: fault.observed,
                    severity: fault.rule.severity(),
                    known: deviation.is_some(),
                    blame: blame.component,
                    blamed: blame.name,
                    evidence: blame.evidence,
                    row: fault.table_rule.row().map(|row| row.test_name().into()),
                    why: fault.rule.why().into(),
                    providers: name
                        .command()
                        .map(|command| context.basis.registry.provider_names(command))
                        .unwrap_or_default(),
                    detail: judge
                        .detail(&fault)
                        .map(|detail| text::shortened(detail, 2500)),
                    configuration: showing[0].clone(),
                    occurrences: showing.len(),
                    when,
                    deviation,
                    tests: tests.iter().map(|test| test_names[test].clone()).collect(),
                }
            });
    findings.collect()
}

fn selected_tests<'a>(
    context: &Context<'a>,
    fault: &Fault,
    showing: &[&Configuration],
) -> BTreeSet<Test<'a>> {
    let name = context.names.all()[fault.name].kind;
    let with_device: BTreeSet<_> = showing
        .iter()
        .map(|configuration| configuration.device.is_some())
        .collect();
    // A call that goes wrong is no fault of the table's row, which only promised a pointer.
    let rules = [
        fault.rule,
        if fault.rule.is_about_calls() {
            fault.rule
        } else {
            fault.table_rule
        },
    ];
    let covering = |&with_device| {
        rules
            .into_iter()
            .flat_map(move |rule| Test::covering(name, fault.query, rule, with_device))
    };
    let needs_two_drivers = fault.rule.is_about_calls()
        && showing
            .iter()
            .any(|configuration| context.has_two_drivers(configuration));
    let tests = with_device
        .iter()
        .flat_map(covering)
        .chain(needs_two_drivers.then_some(Test::RightDriver));
    tests
        .filter(|test| context.selection.0.contains(test))
        .collect()
}
