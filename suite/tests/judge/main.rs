//! The judge, outcome by outcome. Every rule that can be broken has a trace that breaks it, beside a sound one.

mod answers;
mod attempts;
mod calls;
mod duties;
mod interfaces;
mod relations;
mod routing;
mod set_up;
mod support;

use std::collections::BTreeSet;
use vkproc_suite::{Query, Rule};

#[test]
fn every_rule_has_a_row() {
    let rows = [
        answers::rows(),
        calls::rows(),
        duties::rows(),
        interfaces::rows(),
        routing::rows(),
        set_up::rows(),
    ];
    let broken = rows.iter().flatten().flat_map(|row| &row.judgement.faults);
    let broken = BTreeSet::from_iter(broken.map(|(fault, _)| fault.rule));
    let all = Query::ALL.into_iter().flat_map(Rule::of_findings);
    assert_eq!(
        Vec::from_iter(all.filter(|rule| !broken.contains(rule))),
        []
    );
}
