//! What each command answered at each version, and the counts of a run.

use super::{Context, observe::Observations};
use crate::results::{Answers, Counts};
use crate::text;
use std::collections::BTreeMap;
use vkproc_registry::Registry;
use vkproc_suite::{Expect, Query, Seen};

/// The columns: each core version, and any above them.
pub(super) fn versions(registry: &Registry) -> Vec<String> {
    registry
        .core_versions()
        .iter()
        .map(ToString::to_string)
        .chain(["above".into()])
        .collect()
}

/// One letter for each column. `None` if nothing was seen.
pub(super) fn letters<'a>(seen: impl Iterator<Item = &'a Seen>, columns: usize) -> Option<String> {
    let (pointer_at, null_at) = seen.fold((0, 0), |(p, n), seen| {
        (p | seen.pointer_at, n | seen.null_at)
    });
    let letter = |column| {
        ['-', 'n', 'p', 'b'][((pointer_at >> column & 1) * 2 + (null_at >> column & 1)) as usize]
    };
    (pointer_at | null_at != 0).then(|| (0..columns).map(letter).collect())
}

pub(super) fn tabulate(
    context: &Context,
    observations: &Observations,
) -> (Counts, BTreeMap<String, BTreeMap<Query, Answers>>) {
    let Observations {
        judge,
        planned,
        instances,
        devices,
        ..
    } = observations;
    let mut counts = Counts {
        configurations: *planned,
        instances: *instances,
        devices: *devices,
        ..Counts::default()
    };
    let columns = versions(context.basis.registry).len();
    let is_either = |seen: &&Seen| seen.rule.expect() == Expect::Either;
    let mut commands = BTreeMap::new();
    for (index, name) in context.names.all().iter().enumerate() {
        let tallies = Query::ALL.map(|query| (query, judge.tally(index, query)));
        for seen in tallies.iter().flat_map(|(_, tally)| &tally.seen) {
            *(if is_either(&seen) {
                &mut counts.either_lookups
            } else {
                &mut counts.lookups
            }) += seen.count;
        }
        if index >= context.names.command_count() {
            continue;
        }
        let owner = |query| {
            judge
                .tally(index, query)
                .owner
                .map(|module| &observations.modules[usize::from(module)])
        };
        if let Some(path) = owner(Query::Device) {
            counts.device_pointers += 1;
            counts.device_pointers_straight_to_driver +=
                usize::from(!context.survey.outcome.modules.dispatchers.contains(path));
        }
        let answers = tallies.iter().filter_map(|&(query, tally)| {
            let all = letters(tally.seen.iter(), columns)?;
            let either = letters(tally.seen.iter().filter(is_either), columns);
            Some((
                query,
                Answers {
                    all,
                    either,
                    owner: owner(query).map(|path| text::file_name(path).into()),
                },
            ))
        });
        let answers: BTreeMap<_, _> = answers.collect();
        let both_ways = |answers: &Answers| {
            answers.all.contains(['p', 'b']) && answers.all.contains(['n', 'b'])
        };
        counts.commands_present_and_absent += usize::from(answers.values().any(both_ways));
        counts.commands_called += usize::from(tallies.iter().any(|(_, tally)| tally.called));
        if !answers.is_empty() {
            commands.insert(name.text.clone(), answers);
        }
    }
    (counts, commands)
}
