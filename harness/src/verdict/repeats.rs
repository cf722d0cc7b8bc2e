//! A fault may show on the user's stack and again on a component alone. It is reported once, if both have one culprit.

use crate::blame::Blamed;
use crate::records::FaultRecord;
use vkproc_suite::{Action, Names, Test, TrialStack};

/// Drops each death in the use of an output that another fault of the same stack explains.
pub(crate) fn without_explained_deaths(
    names: &Names,
    users_stack: &TrialStack,
    mut records: Vec<FaultRecord>,
) -> Vec<FaultRecord> {
    let faults = Vec::from_iter(
        records
            .iter()
            .filter(|record| record.stack() == *users_stack)
            .map(|record| record.fault),
    );
    records.retain(|record| {
        let is_in_proof = record.runs.iter().all(|run| {
            run.detail_of(&record.fault)
                .is_some_and(|detail| detail.action == Some(Action::Proof))
        });
        let explains = |other: &vkproc_suite::Fault| {
            *other != record.fault && other.explains_failed_proof(names, &record.fault)
        };
        !(is_in_proof && record.stack() == *users_stack && faults.iter().any(explains))
    });
    records
}

/// Whether `other`, which showed on another stack, may be the same fault as `of_stack`. An error is never folded into a
/// warning.
pub(crate) fn may_be_repeated_by(of_stack: &FaultRecord, other: &FaultRecord) -> bool {
    of_stack.fault.is_repeated_by(&other.fault) && of_stack.severity <= other.severity
}

/// Folds each repeat into the fault that it repeats, which gets its tests. Returns the repeats that have another
/// culprit.
pub(crate) fn fold_repeats(
    users_stack: &TrialStack,
    all: &mut [Blamed],
    repeats: Vec<Blamed>,
) -> Vec<Blamed> {
    let mut apart = Vec::new();
    for Blamed { record, blame } in repeats {
        let is_same = |kept: &&mut Blamed| {
            may_be_repeated_by(&kept.record, &record)
                && kept.record.stack() == *users_stack
                && kept.blame.has_same_culprit(&blame)
        };
        match all.iter_mut().find(is_same) {
            Some(of_stack) => of_stack.record.further_tests.extend(
                record
                    .fault
                    .rule
                    .dedicated_test()
                    .into_iter()
                    .chain(record.tests_of_trials()),
            ),
            None => apart.push(Blamed { record, blame }),
        }
    }
    apart
}

/// Drops each fault in our host that only repeats a breach of the layer's interface. That breach then counts for the
/// fault's row.
/// A layer that another layer needs runs in two hosts, and its fault is kept once.
pub(crate) fn without_repeats_in_host(all: Vec<Blamed>) -> Vec<Blamed> {
    let (in_host, mut kept): (Vec<_>, Vec<_>) = all
        .into_iter()
        .partition(|blamed| blamed.record.example.stack.host.is_some());
    for repeat in in_host {
        let fault = repeat.record.fault;
        let is_repeated = |Blamed { record, blame }: &&mut Blamed| {
            let is_breach = record.fault.rule.is_of_interface()
                && (record.fault.is_repeated_by(&fault) || fault.is_repeated_by(&record.fault));
            let is_in_other_host = record.fault == fault
                && record.example.stack.host.is_some()
                && record.stack() != repeat.record.stack();
            (is_breach || is_in_other_host && record.known_as == repeat.record.known_as)
                && record.severity <= repeat.record.severity
                && blame.has_same_culprit(&repeat.blame)
        };
        match kept.iter_mut().find(is_repeated) {
            Some(breach) => breach
                .record
                .further_tests
                .extend(fault.rule.row().map(Test::Row)),
            None => kept.push(repeat),
        }
    }
    kept
}
