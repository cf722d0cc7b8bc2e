//! Takes fault records through expectations, shrinking and blame, until each has its culprit and is known or new.

use crate::blame::{self, Blamed};
use crate::observe::Executor;
use crate::records::{FaultRecord, fault_records};
use crate::shrink::{SetUpCauses, Shrinking};
use crate::verdict::{self, Evidence, Known, Matches};
use anyhow::Result;
use vkproc_expectations::Component;

struct Examiner<'a> {
    executor: &'a Executor<'a>,
    evidence: &'a Evidence<'a>,
    known: &'a Known,
}

pub(crate) fn examine<'a>(
    executor: &'a Executor<'a>,
    evidence: &'a Evidence<'a>,
    known: &'a Known,
) -> Result<(Vec<Blamed>, Matches)> {
    let &Evidence {
        names,
        users_stack,
        surveyed,
        seen,
        ..
    } = evidence;
    let records = fault_records(
        names,
        seen.causes
            .iter()
            .flat_map(SetUpCauses::runs)
            .chain(seen.runs())
            .collect(),
        |fault, run| {
            seen.causes
                .iter()
                .find_map(|causes| causes.group_of(fault, run))
        },
    );
    let records = blame::name_crashing_look_ups(executor, surveyed, records)?;
    let mut records = verdict::without_explained_deaths(names, users_stack, records);
    records
        .iter_mut()
        .for_each(|record| record.severity = evidence.settings.severity_of(record.fault.rule));
    let examiner = Examiner {
        executor,
        evidence,
        known,
    };
    let (records, matches) = known.split(evidence, records);

    let (of_users_stack, others): (Vec<_>, Vec<_>) = records
        .into_iter()
        .partition(|record| record.stack() == *users_stack);
    let others = others
        .into_iter()
        .filter(|record| verdict::is_selected(evidence, record));
    let (repeats, others): (Vec<_>, Vec<_>) = others.partition(|other| {
        of_users_stack
            .iter()
            .any(|of_stack| verdict::may_be_repeated_by(of_stack, other))
    });
    let is_wanted = |of_stack: &FaultRecord| {
        verdict::is_selected(evidence, of_stack)
            || repeats
                .iter()
                .any(|other| verdict::may_be_repeated_by(of_stack, other))
    };

    let examined = examiner.examined(
        of_users_stack
            .into_iter()
            .filter(is_wanted)
            .chain(others)
            .collect(),
    )?;
    let mut all = examiner.settled(examined.into_iter().flatten().collect())?;
    let repeats = blame::culprits(executor, surveyed, repeats)?
        .into_iter()
        .flatten();
    let apart = verdict::fold_repeats(users_stack, &mut all, repeats.collect());
    let apart = examiner.examined_again(apart)?;
    all.extend(examiner.settled(apart)?);
    // These stages ran trials too, and a crash in one of them counts like any other.
    let late = executor.take_flaky_runs();
    let mut strays = fault_records(names, late.iter().collect(), |_, _| None);
    strays.retain(|stray| {
        stray.is_flaky
            && stray.fault.observed.is_death()
            && all.iter().all(|blamed| blamed.record.fault != stray.fault)
    });
    let strays = examiner.examined(known.split(evidence, strays).0)?;
    all.extend(examiner.settled(strays.into_iter().flatten().collect())?);
    all.retain(|blamed| verdict::is_selected(evidence, &blamed.record));
    let mut all = verdict::without_repeats_in_host(all);
    all.sort_by_cached_key(|Blamed { record, .. }| (record.stack() != *users_stack, record.fault));
    Ok((all, matches))
}

impl Examiner<'_> {
    /// Examines again each fault whose expectation turns out to be for another component, as if the fault were new.
    fn settled(&self, blamed: Vec<Blamed>) -> Result<Vec<Blamed>> {
        let (known, evidence) = (self.known, self.evidence);
        let split = |all: Vec<Blamed>| {
            Vec::from_iter(
                all.into_iter()
                    .flat_map(|blamed| known.split_by_culprit(evidence, blamed)),
            )
        };
        let (mut all, refuted): (Vec<_>, Vec<_>) = blamed
            .into_iter()
            .partition(|blamed| !known.is_refuted(blamed));
        all.extend(split(self.examined_again(split(refuted))?));
        Ok(all)
    }

    /// Examines the faults again. Each keeps its culprit if that component still shows it.
    fn examined_again(&self, blamed: Vec<Blamed>) -> Result<Vec<Blamed>> {
        let (records, blames): (_, Vec<_>) = blamed
            .into_iter()
            .map(|Blamed { record, blame }| (record, blame))
            .unzip();
        let kept =
            self.examined(records)?
                .into_iter()
                .zip(blames)
                .map(|(mut culprits, earlier)| {
                    let same = culprits
                        .iter()
                        .position(|blamed| blamed.blame.has_same_culprit(&earlier));
                    match (culprits.swap_remove(same.unwrap_or(0)), same) {
                        (blamed, None)
                            if blamed.blame.component != Component::Unknown
                                && earlier.component != Component::Unknown =>
                        {
                            Blamed {
                                blame: earlier,
                                ..blamed
                            }
                        }
                        (blamed, _) => blamed,
                    }
                });
        Ok(kept.collect())
    }

    /// Confirms, shrinks and blames the records, and returns the culprits of each.
    fn examined(&self, records: Vec<FaultRecord>) -> Result<Vec<Vec<Blamed>>> {
        let Evidence { surveyed, seen, .. } = self.evidence;
        let is_known = |record: &FaultRecord, configuration: &_| {
            self.known.covers(self.evidence, record, configuration)
        };
        let shrinking = Shrinking {
            executor: self.executor,
            profile: &surveyed.profile,
            of_cases: &seen.of_cases,
            tallies: &seen.tallies,
            is_known: &is_known,
        };
        let confirmed =
            blame::confirm(self.executor, &surveyed.surveys, shrinking.guess(records)?)?;
        blame::culprits(self.executor, surveyed, shrinking.search(confirmed)?)
    }
}
