//! Makes a new finding's configuration the simplest that shows it, and finds the versions at which it does.

use super::replayer::{Replayer, Replays, first_and_others};
use super::set_up_causes::with_listing;
use crate::observe::{Executor, Process, TrialRun, map_in_parallel};
use crate::records::FaultRecord;
use anyhow::Result;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, OnceLock};
use vkproc_suite::{
    Calls, Check, Configuration, Depth, NameId, NameKind, Names, Observed, Profile, Row, Rule,
    Tallies, Trial, at_every_version, only_providers, plan, restricted, shrunk,
    shrunk_configuration,
};

/// How many scenarios the first finding of a cause may run. The others get fewer, since they start from its result.
const BUDGET_OF_FIRST: usize = 150;
const BUDGET_OF_OTHERS: usize = 50;

/// A record after the first guess.
pub(crate) struct Guessed {
    pub record: FaultRecord,
    /// The guess has shown the fault in a fresh process.
    pub is_confirmed: bool,
}

/// What shrinking needs to know of the run.
#[derive(Clone, Copy)]
pub(crate) struct Shrinking<'a> {
    pub executor: &'a Executor<'a>,
    pub profile: &'a Profile,
    /// The runs of the plan.
    pub of_cases: &'a [Arc<TrialRun>],
    pub tallies: &'a Tallies,
    pub is_known: IsKnown<'a>,
}

/// What all searches of a run share.
struct Shared<'a> {
    executor: &'a Executor<'a>,
    profile: &'a Profile,
    tallies: &'a Tallies,
    replays: Replays<'a>,
    /// The finished runs of the plan, by their configuration and by whether the loader was linked.
    planned: HashMap<(&'a Configuration, bool), &'a Arc<TrialRun>>,
    /// For each check, the names of all faults that one trial can serve together.
    shared_names: BTreeMap<Vec<Check>, Vec<NameId>>,
    is_known: IsKnown<'a>,
    callers: OnceLock<Vec<Configuration>>,
}

/// The search for one finding.
struct Shrinker<'a> {
    names: &'a Names<'a>,
    shared: &'a Shared<'a>,
    replayer: Replayer<'a>,
}

/// Whether an expectation covers the fault in a configuration.
type IsKnown<'a> = &'a (dyn Fn(&FaultRecord, &Configuration) -> bool + Sync);

impl Shrinking<'_> {
    /// Tries each death in a call in the least configuration that allows the call. If it shows there, one process has confirmed and shrunk it.
    pub(crate) fn guess(self, records: Vec<FaultRecord>) -> Result<Vec<Guessed>> {
        let is_death_in_call = |record: &FaultRecord| record.fault.rule == Rule::CallDied;
        let guessed = each_by_cause(self, records, is_death_in_call, |shared, record, _| {
            shared.guessed(record)
        })?;
        Ok(guessed
            .into_iter()
            .map(|(record, is_confirmed)| Guessed {
                record,
                is_confirmed,
            })
            .collect())
    }

    pub(crate) fn search(self, records: Vec<FaultRecord>) -> Result<Vec<FaultRecord>> {
        let shrunk = each_by_cause(
            self,
            records,
            |_| true,
            |shared, record, answer| (shared.shrunk(record, answer), ()),
        )?;
        Ok(shrunk.into_iter().map(|(record, ())| record).collect())
    }
}

/// Does the work for each chosen record that is worth it. The first record of a cause goes first, and the others get
/// its configuration.
fn each_by_cause<T: Default + Send + Sync>(
    Shrinking {
        executor,
        profile,
        of_cases,
        tallies,
        is_known,
    }: Shrinking,
    records: Vec<FaultRecord>,
    is_chosen: fn(&FaultRecord) -> bool,
    work: fn(&Shared, FaultRecord, Option<&Configuration>) -> (FaultRecord, T),
) -> Result<Vec<(FaultRecord, T)>> {
    let (mut causes, mut shared_names) =
        (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
    for (index, record) in records
        .iter()
        .enumerate()
        .filter(|(_, record)| is_worth_shrinking(record) && is_chosen(record))
    {
        let FaultRecord { fault, example, .. } = record;
        let cause = (
            fault.rule,
            fault.observed,
            fault.query,
            example.stack.clone(),
            example.configuration().clone(),
        );
        causes.entry(cause).or_default().push(index);
        if can_share(record) {
            shared_names
                .entry(example.scenario.checks.clone())
                .or_default()
                .extend(example.scenario.names.iter());
        }
    }
    let finished = of_cases.iter().filter(|run| {
        !causes.is_empty() && run.judgement.gap.is_none() && run.judgement.unasked.is_empty()
    });
    let shared = Shared {
        executor,
        profile,
        tallies,
        replays: Replays::new(executor, &records),
        planned: finished
            .map(|run| ((run.trial.configuration(), run.trial.stack.is_linked), run))
            .collect(),
        shared_names,
        is_known,
        callers: OnceLock::new(),
    };
    let mut records = Vec::from_iter(records.into_iter().map(|record| (record, T::default())));
    for round in first_and_others(causes.into_values()) {
        let shrunk = map_in_parallel(executor.settings.jobs(), &round, |&(index, first)| {
            let answer = first.map(|first| records[first].0.example.configuration());
            work(&shared, records[index].0.clone(), answer)
        });
        round
            .iter()
            .zip(shrunk)
            .for_each(|(&(index, _), record)| records[index] = record);
    }
    shared.replays.finish().map(|()| records)
}

impl Shared<'_> {
    fn guessed(&self, mut record: FaultRecord) -> (FaultRecord, bool) {
        let mut shrinker = Shrinker {
            names: self.executor.names,
            shared: self,
            replayer: self.replays.within(1),
        };
        let is_confirmed = shrinker.make_smallest(&mut record, None);
        (record, is_confirmed)
    }

    /// The record with its smallest example. `answer` is the smallest configuration of the first finding with the same
    /// cause.
    fn shrunk(&self, mut record: FaultRecord, answer: Option<&Configuration>) -> FaultRecord {
        let (names, is_quick) = (self.executor.names, self.executor.settings.quick);
        let budget = if answer.is_some() {
            BUDGET_OF_OTHERS
        } else {
            BUDGET_OF_FIRST
        };
        let mut shrinker = Shrinker {
            names,
            shared: self,
            replayer: self.replays.within(budget),
        };
        let has_shrunk = shrinker.make_smallest(&mut record, answer);
        if record.stack() == *self.executor.users_stack()
            && record.is_new_error()
            && !record.fault.rule.is_of_interface()
        {
            let (example, is_of_call, mut others) = (
                &record.example,
                record.fault.rule.is_about_calls(),
                Vec::new(),
            );
            if (is_quick || has_shrunk || is_of_call) && !record.dies_in_every_call(self.tallies) {
                others = at_every_version(example.support(names), example.configuration());
            }
            if is_quick && is_of_call && example.configuration().neighbour.is_none() {
                let callers = self
                    .callers
                    .get_or_init(|| callers_of_full_run(names, self.profile))
                    .iter();
                others.extend(
                    callers
                        .filter(|caller| {
                            physical_device(caller) == physical_device(example.configuration())
                        })
                        .cloned(),
                );
            }
            shrinker.add_those_that_show(&mut record, others);
        }
        record.is_unshrunk |= shrinker.replayer.has_refused;
        record
    }
}

fn is_worth_shrinking(record: &FaultRecord) -> bool {
    let simplest = record.example.configuration();
    record.known_as.is_none()
        && !record.is_flaky
        && record.first_seen_as.is_none()
        // A hang would cost a timeout for each trial. One in creation is shrunk already.
        && record.fault.observed != Observed::Timeout
        && !record.example.scenario.checks.contains(&Check::Race)
        && (simplest.extensions().next().is_some() || simplest.neighbour.is_some() || record.fault.rule.is_about_calls())
}

/// Whether the fault's trials can check the names of other faults too. A death would cost those a process, and a
/// history serves only one fault.
fn can_share(record: &FaultRecord) -> bool {
    !record.fault.observed.is_death() && record.example.history.is_empty()
}

/// The configurations in which a full run makes calls. At Vulkan 1.0 a command may come from an extension that a quick run leaves out.
fn callers_of_full_run(names: &Names, profile: &Profile) -> Vec<Configuration> {
    let cases = plan(
        profile.support(names.registry),
        &profile.tested,
        Depth::Full,
    )
    .into_iter();
    cases
        .filter(|case| case.calls == Calls::All)
        .map(|case| case.configuration)
        .collect()
}

fn physical_device(configuration: &Configuration) -> Option<usize> {
    Some(configuration.device.as_ref()?.physical_device)
}

impl Shrinker<'_> {
    /// Shrinks the record's example, and returns whether it became smaller.
    fn make_smallest(&mut self, record: &mut FaultRecord, answer: Option<&Configuration>) -> bool {
        // The first one's answer may be larger than what this one has come to by itself.
        let size = |configuration: &Configuration| configuration.enabled_names().len();
        let of_first = answer
            .filter(|answer| size(answer) < size(record.example.configuration()))
            .map(|answer| record.example.on(answer.clone()));
        // A death costs a process anyway, and what a fresh one shows needs no second look.
        let searching = if record.fault.observed.is_death() {
            Process::Fresh
        } else {
            Process::Any
        };
        let start = of_first
            .into_iter()
            .chain(self.guesses(record))
            .filter(|guess| guess.configuration() != record.example.configuration())
            .find(|guess| self.showing(record, guess, searching).is_some());
        let start = start.unwrap_or(record.example.clone());
        let smallest = shrunk_configuration(self.names, &start, |smaller| {
            self.showing(record, smaller, searching).is_some()
        });
        if smallest.configuration() == record.example.configuration() {
            return false;
        }
        // The trials so far shared processes, so what one showed may have come from another. A warning is not worth a new one.
        let process = if record.is_new_error() {
            Process::Fresh
        } else {
            Process::Any
        };
        let Some(run) = self.showing(record, &smallest, process) else {
            record.is_unshrunk = true;
            return false;
        };
        record.example = Trial {
            profile: Arc::clone(&run.trial.profile),
            ..smallest
        };
        record.detail = run.detail_of(&record.fault).cloned().unwrap_or_default();
        record.runs.retain(|kept| !Arc::ptr_eq(kept, &run));
        record.runs.insert(0, run);
        true
    }

    /// The trials to try before a search: what all configurations of the fault have in common, and the least in which
    /// it could show.
    fn guesses(&self, record: &FaultRecord) -> Vec<Trial> {
        let (example, mut guesses) = (&record.example, Vec::new());
        let (support, configuration) = (example.support(self.names), example.configuration());
        if configuration.neighbour.is_some() {
            return guesses;
        }
        let is_common = |name: &str| {
            !name.starts_with("VK_") || record.configurations().all(|other| other.enables(name))
        };
        let common = restricted(support, configuration, &is_common);
        let could_show =
            |smaller: &Configuration| self.could_show(record, &example.on(smaller.clone()));
        if is_call(record) || is_of_device_table(record) {
            let of_command = match self.names[record.fault.name].kind {
                NameKind::Command(command) => only_providers(support, configuration, command),
                _ => Vec::new(),
            };
            let start = of_command
                .iter()
                .chain([&common])
                .find(|start| could_show(start));
            guesses.push(example.on(shrunk(support, start.unwrap_or(configuration), could_show)));
        }
        guesses.push(example.on(common));
        guesses
    }

    fn add_those_that_show(
        &mut self,
        record: &mut FaultRecord,
        configurations: Vec<Configuration>,
    ) {
        for configuration in configurations {
            if record.configurations().all(|known| *known != configuration) {
                let showing = self.showing(record, &record.example.on(configuration), Process::Any);
                record.runs.extend(showing);
            }
        }
    }

    fn showing(
        &mut self,
        record: &FaultRecord,
        trial: &Trial,
        process: Process,
    ) -> Option<Arc<TrialRun>> {
        let is_plain = process == Process::Any && trial.history.is_empty();
        let is_same = |run: &&Arc<TrialRun>| {
            (run.trial.configuration(), &run.trial.stack) == (trial.configuration(), &trial.stack)
        };
        if let Some(run) = record.runs.iter().find(is_same).filter(|_| is_plain) {
            return Some(Arc::clone(run));
        }
        let planned = self
            .shared
            .planned
            .get(&(trial.configuration(), trial.stack.is_linked))
            .filter(|run| is_plain && is_same(run));
        let has_asked = planned.is_some_and(|run| {
            let asked = &run.trial.scenario;
            record.fault.rule.is_about_answers()
                && asked.checks.contains(&Check::LookUp(record.fault.query))
                && asked.names.contains(record.fault.name)
        });
        if has_asked
            || (self.shared.is_known)(record, trial.configuration())
            || !self.could_show(record, trial)
        {
            return None;
        }
        let mut shared = with_listing(trial);
        if let Some(names) = self
            .shared
            .shared_names
            .get(&trial.scenario.checks)
            .filter(|_| can_share(record))
        {
            shared.scenario.names = names.iter().copied().collect();
        }
        self.replayer.showing(&shared, &record.fault, process)
    }

    /// Whether the trial makes the fault's call, or holds its answer to the same rule. No worker is needed to tell
    /// that.
    fn could_show(&self, record: &FaultRecord, trial: &Trial) -> bool {
        let fault = record.fault;
        match (is_call(record), is_of_device_table(record)) {
            (true, _) => trial.script(self.names).calls(fault.name, fault.query),
            (_, true) => {
                trial.configuration().device.is_some()
                    && trial
                        .configured(self.names)
                        .rule(fault.query, self.names[fault.name].kind)
                        == fault.rule
            }
            _ => true,
        }
    }
}

fn is_of_device_table(record: &FaultRecord) -> bool {
    record.fault.rule.row().is_some_and(Row::is_of_device_table)
}

fn is_call(record: &FaultRecord) -> bool {
    !record.fault.rule.is_about_set_up()
        && matches!(record.detail.check, Some(Check::Call(_) | Check::Route(_)))
}
