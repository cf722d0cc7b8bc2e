//! What each command answered at each version, and the counts of a run.

use super::evidence::Evidence;
use crate::results::{Answers, Called, Counts};
use crate::text;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use vkproc_registry::{Command, Registry};
use vkproc_suite::{Calls, Check, Expect, Judgement, NameId, NotCalled, Query, Row, Seen, Test};

/// The columns of answers: each core version, and one for all later versions.
pub(crate) fn versions(registry: &Registry) -> Vec<String> {
    registry
        .core_versions()
        .iter()
        .map(ToString::to_string)
        .chain(["above".into()])
        .collect()
}

/// One letter for each column. `None` if nothing was seen.
pub(crate) fn letters<'a>(seen: impl Iterator<Item = &'a Seen>, columns: usize) -> Option<String> {
    let (pointer_at, null_at) = seen.fold((0, 0), |(p, n), seen| {
        (p | seen.pointer_at, n | seen.null_at)
    });
    let letter = |column| {
        ['-', 'n', 'p', 'b'][((pointer_at >> column & 1) * 2 + (null_at >> column & 1)) as usize]
    };
    (pointer_at | null_at != 0).then(|| (0..columns).map(letter).collect())
}

pub(super) fn tabulate(
    evidence: &Evidence,
) -> (Counts, BTreeMap<String, BTreeMap<Query, Answers>>) {
    let (names, seen) = (evidence.names, evidence.seen);
    let dispatchers = &evidence.surveyed.survey.libraries.dispatchers;
    let distinct = |ids: fn(&Judgement) -> &Vec<NameId>| {
        HashSet::<&NameId>::from_iter(seen.runs().flat_map(|run| ids(&run.judgement))).len()
    };
    let mut counts = Counts {
        configurations: seen.of_cases.len(),
        instances: seen
            .of_cases
            .iter()
            .map(|run| run.judgement.instances)
            .sum(),
        devices: seen.of_cases.iter().map(|run| run.judgement.devices).sum(),
        commands_routed: distinct(|judgement| &judgement.routed),
        commands_intercepted: distinct(|judgement| &judgement.intercepted),
        commands_failed: failed_commands(evidence),
        ..Counts::default()
    };
    let columns = versions(names.registry).len();
    let is_either = |seen: &&Seen| seen.rule.expect() == Expect::Either;
    let (mut commands, mut by_row) = (BTreeMap::new(), BTreeMap::<Row, u64>::new());
    let selected = evidence.selection.needed_names(names);
    for (id, name) in names.iter().filter(|&(id, _)| selected.contains(id)) {
        let tallies = Query::ALL.map(|query| (query, seen.tallies.of(id, query)));
        for seen in tallies.iter().flat_map(|(_, tally)| &tally.seen) {
            *(if is_either(&seen) {
                &mut counts.either_lookups
            } else {
                &mut counts.lookups
            }) += seen.count;
        }
        for (query, tally) in tallies {
            for seen in tally.seen.iter().filter(|seen| !is_either(seen)) {
                let tests = Test::covering(name.kind, query, seen.rule, seen.with_device);
                // What went wrong outside the selection is not reported, so it must not count as passed.
                if let Some(row) = seen
                    .rule
                    .row()
                    .filter(|_| tests.iter().any(|test| evidence.selection.0.contains(test)))
                {
                    *by_row.entry(row).or_default() += seen.count;
                }
            }
        }
        if name.command().is_none() {
            continue;
        }
        let owner = |query| seen.tallies.of(id, query).owner.as_ref();
        if let Some(path) = owner(Query::Device) {
            counts.device_pointers += 1;
            counts.device_pointers_straight_to_driver += usize::from(!dispatchers.contains(path));
        }
        let answers = tallies.iter().filter_map(|&(query, tally)| {
            let all = letters(tally.seen.iter(), columns)?;
            let either = letters(tally.seen.iter().filter(is_either), columns);
            Some((
                query,
                Answers {
                    all,
                    either,
                    by_rule: by_rule(&tally.seen, columns),
                    owner: owner(query).map(|path| text::file_name(path).into()),
                },
            ))
        });
        let answers: BTreeMap<_, _> = answers.collect();
        let both_ways = |answers: &Answers| {
            answers.all.contains(['p', 'b']) && answers.all.contains(['n', 'b'])
        };
        counts.commands_present_and_absent += usize::from(answers.values().any(both_ways));
        let mut rules = tallies
            .iter()
            .flat_map(|(_, tally)| &tally.seen)
            .map(|seen| seen.rule);
        counts.commands_required += usize::from(rules.any(|rule| rule.expect() == Expect::Pointer));
        counts.commands_called += usize::from(tallies.iter().any(|(_, tally)| tally.called));
        if !answers.is_empty() {
            commands.insert(name.text.clone(), answers);
        }
    }
    counts.lookups_by_row = by_row
        .into_iter()
        .map(|(row, count)| (row.test_name().into(), count))
        .collect();
    (counts, commands)
}

/// How many commands there are in whose calls anything went wrong, whether or not a selected test reports it.
fn failed_commands(evidence: &Evidence) -> usize {
    let judgements = || evidence.seen.of_cases.iter().map(|run| &run.judgement);
    let faults = judgements().flat_map(|judgement| &judgement.faults);
    let in_calls = faults.filter(|(fault, detail)| {
        matches!(detail.check, Some(Check::Call(_))) && !fault.rule.is_about_answers()
    });
    let trouble = judgements()
        .filter_map(|judgement| judgement.gap.as_ref())
        .filter(|gap| gap.verdict.is_trouble() && gap.is_in_calls);
    let names = in_calls
        .map(|(fault, _)| &evidence.names[fault.name].text)
        .chain(trouble.map(|gap| &gap.failure.command));
    HashSet::<&String>::from_iter(names).len()
}

fn by_rule(all: &[Seen], columns: usize) -> BTreeMap<String, String> {
    let under = |name| letters(all.iter().filter(|seen| seen.rule.name() == name), columns);
    all.iter()
        .filter_map(|seen| Some((seen.rule.name().into(), under(seen.rule.name())?)))
        .collect()
}

/// For each command that was looked up, whether it was called, and if not, why.
pub(super) fn calls(evidence: &Evidence) -> BTreeMap<String, Called> {
    let (names, seen) = (evidence.names, evidence.seen);
    // The fullest device lacks the least, so its reason says the most.
    let mut callers: Vec<_> = seen
        .of_cases
        .iter()
        .map(|run| &run.trial)
        .filter(|trial| trial.scenario.checks.contains(&Check::Call(Calls::All)))
        .collect();
    callers.sort_by_key(|trial| {
        Reverse((
            trial.configuration().extensions().count() > 1,
            trial.configuration().requested(),
        ))
    });
    let reasons: Vec<_> = callers
        .iter()
        .map(|trial| trial.configured(names).reasons_not_to_call(names))
        .collect();
    let status = |(id, command): (NameId, &Command)| {
        let tallies = Query::ALL.map(|query| seen.tallies.of(id, query));
        let called = tallies.iter().any(|tally| tally.called);
        let of_plan = || {
            reasons
                .iter()
                .filter_map(|reasons| reasons.get(&id))
                .min_by_key(|reason| **reason == NotCalled::NotRequired)
                .map(ToString::to_string)
        };
        let otherwise = || {
            if evidence.makes_calls() {
                "no device was made on which it is valid"
            } else {
                "calls were turned off"
            }
            .into()
        };
        let reason = (!called).then(|| {
            tallies
                .iter()
                .find_map(|tally| tally.not_called.clone())
                .or_else(of_plan)
                .unwrap_or_else(otherwise)
        });
        tallies
            .iter()
            .any(|tally| !tally.seen.is_empty())
            .then(|| (command.name.clone(), Called { called, reason }))
    };
    let selected = evidence.selection.needed_names(names);
    let commands = names.commands().filter(|&(id, _)| selected.contains(id));
    commands.filter_map(status).collect()
}
