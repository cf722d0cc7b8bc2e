//! What each command answered at each version, and the counts of a run.

use crate::observe::{Examiner, Observations};
use crate::results::{Answers, Called, Counts};
use crate::text;
use std::collections::BTreeMap;
use vkproc_registry::Registry;
use vkproc_suite::{Calls, Expect, Query, Seen};

/// The columns: each core version, and any above them.
pub(crate) fn versions(registry: &Registry) -> Vec<String> {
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

/// `dispatchers` are the paths of the loader and the layers.
pub(crate) fn tabulate(
    examiner: &Examiner,
    observations: &Observations,
    dispatchers: &[String],
) -> (Counts, BTreeMap<String, BTreeMap<Query, Answers>>) {
    let judge = &observations.judge;
    let mut counts = Counts {
        configurations: observations.planned,
        instances: observations.instances,
        devices: observations.devices,
        commands_routed: observations.commands_routed,
        commands_intercepted: observations.commands_intercepted,
        ..Counts::default()
    };
    let columns = versions(examiner.basis.registry).len();
    let is_either = |seen: &&Seen| seen.rule.expect() == Expect::Either;
    let mut commands = BTreeMap::new();
    for (index, name) in examiner.names.all().iter().enumerate() {
        let tallies = Query::ALL.map(|query| (query, judge.tally(index, query)));
        for seen in tallies.iter().flat_map(|(_, tally)| &tally.seen) {
            *(if is_either(&seen) {
                &mut counts.either_lookups
            } else {
                &mut counts.lookups
            }) += seen.count;
        }
        if index >= examiner.names.command_count() {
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

/// For each command that was looked up, whether it was called, and if not, why.
pub(crate) fn calls(examiner: &Examiner, observations: &Observations) -> BTreeMap<String, Called> {
    // The fullest device has the fewest excuses.
    let callers = observations.cases[..observations.planned]
        .iter()
        .filter(|case| case.calls == Calls::All);
    let mut callers: Vec<_> = callers.map(|case| &case.configuration).collect();
    callers.sort_by_key(|configuration| {
        std::cmp::Reverse((
            configuration.extensions().count() > 1,
            configuration.requested(),
        ))
    });
    let reasons: Vec<_> = callers
        .iter()
        .map(|configuration| {
            examiner
                .situation(configuration)
                .reasons_not_to_call(examiner.names)
        })
        .collect();
    let commands = examiner
        .names
        .all()
        .iter()
        .take(examiner.names.command_count())
        .enumerate();
    let status = |(index, name): (usize, &vkproc_suite::Name)| {
        let tallies = Query::ALL.map(|query| observations.judge.tally(index, query));
        let called = tallies.iter().any(|tally| tally.called);
        let of_plan = || {
            let mut all = reasons.iter().filter_map(|reasons| reasons.get(&index));
            all.clone()
                .find(|reason| *reason != vkproc_suite::NOT_REQUIRED)
                .or(all.next())
                .cloned()
        };
        let otherwise = || {
            if examiner.makes_calls {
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
            .then(|| (name.text.clone(), Called { called, reason }))
    };
    commands.filter_map(status).collect()
}
