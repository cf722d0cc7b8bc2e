//! Runs the trials of many faults again, on their own stack or a changed one, and tells what became of each fault.

use super::question::Showing;
use crate::discovery::{Survey, Surveys, adapted};
use crate::observe::{Executor, Job, Process, TrialRun, map_in_parallel};
use crate::records::FaultRecord;
use anyhow::Result;
use std::collections::BTreeMap;
use vkproc_registry::{Command, Level};
use vkproc_suite::{
    Action, Answer, Check, ConfiguredStack, Expect, Fault, Gap, Judgement, Names, Observed, Query,
    Rule, Support, Trial, TrialStack,
};

/// Refines the answer of a replay, from the whole judgement of its trial.
pub(super) type Reading = fn(&Names, &Fault, Showing, &Judgement) -> Showing;

pub(super) fn as_it_shows(_: &Names, _: &Fault, showing: Showing, _: &Judgement) -> Showing {
    showing
}

/// Runs each record's trial on the stack that is paired with it, and gives one answer for each.
pub(super) fn replay(
    executor: &Executor,
    surveys: &Surveys,
    records: &[(&FaultRecord, TrialStack)],
    read: Reading,
) -> Result<Vec<Showing>> {
    // Faults that differ only in their names share a trial. Hangs do not, so that they are waited for side by side.
    // Nor do deaths that are expected again, since each costs a process anyway.
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    for (number, (FaultRecord { example, fault, .. }, stack)) in records.iter().enumerate() {
        let is_apart = fault.observed == Observed::Timeout
            || fault.observed.is_death() && *stack == example.stack;
        let key = (
            stack,
            &example.stack,
            &example.history,
            example.configuration(),
            &example.scenario.checks,
            is_apart.then_some(*fault),
        );
        groups.entry(key).or_default().push(number);
    }
    let groups: Vec<_> = groups.into_values().collect();
    let replayed = map_in_parallel(executor.settings.jobs(), &groups, |members| {
        let group: Vec<_> = members.iter().map(|&number| records[number].0).collect();
        replay_group(executor, surveys, &group, &records[members[0]].1, read)
    });
    let mut outcomes = vec![Showing::Absent; records.len()];
    for (members, showings) in groups.iter().zip(replayed) {
        members
            .iter()
            .zip(showings?)
            .for_each(|(&number, outcome)| outcomes[number] = outcome);
    }
    Ok(outcomes)
}

fn replay_group(
    executor: &Executor,
    surveys: &Surveys,
    records: &[&FaultRecord],
    stack: &TrialStack,
    read: Reading,
) -> Result<Vec<Showing>> {
    let (names, mut trial) = (executor.names, records[0].example.clone());
    trial.scenario.names = records
        .iter()
        .flat_map(|record| record.example.scenario.names.iter())
        .collect();
    let process = if records.iter().any(|record| record.is_new_error()) {
        Process::Fresh
    } else {
        Process::Any
    };
    if *stack == trial.stack {
        let run = executor.run(&Job::showing(names, &trial, &records[0].fault), process)?;
        executor.keep_stray_crash(|| Job::new(names, &trial), &run, &records[0].fault)?;
        let outcome = |record: &&FaultRecord| {
            let result = match run.shows(names, &record.fault) {
                true => Showing::Shows,
                false => Showing::Absent,
            };
            read(names, &record.fault, result, &run.judgement)
        };
        return Ok(records.iter().map(outcome).collect());
    }

    let survey = surveys.of(executor, stack)?;
    if let Some(why) = wrong_layers(stack, &survey) {
        return Ok(vec![Showing::CannotBeAsked(why); records.len()]);
    }
    // A call may go wrong because its pointer is missing, which only a look-up tells.
    let checks = &mut trial.scenario.checks;
    if checks
        .iter()
        .any(|check| matches!(check, Check::Call(_) | Check::Route(_)))
    {
        let of_device = stack.host.is_some().then_some(Query::Device);
        checks.splice(
            ..0,
            [Query::Instance]
                .into_iter()
                .chain(of_device)
                .map(Check::LookUp),
        );
    }
    let Some(offered) = adapted(&trial, stack, &survey) else {
        let outcome = |record: &&FaultRecord| {
            let result = without_device(names, stack, &survey, &record.fault);
            match survey.runs.last() {
                Some(run) => read(names, &record.fault, result, &run.judgement),
                None => result,
            }
        };
        return Ok(records.iter().map(outcome).collect());
    };
    // The stack gets what it can create, and is judged by the trial that showed the fault.
    let mut job = Job::new(names, &offered);
    job.trial = trial;
    let run = executor.run(&job, process)?;
    executor.keep_stray_crash(|| Job::new(names, &offered), &run, &records[0].fault)?;
    let replayed = Replayed {
        names,
        run,
        offered,
    };
    Ok(records
        .iter()
        .map(|record| {
            read(
                names,
                &record.fault,
                replayed.outcome(record),
                &replayed.run.judgement,
            )
        })
        .collect())
}

/// How the layers that ran differ from those that the experiment asked for. Any difference makes it no evidence.
fn wrong_layers(stack: &TrialStack, survey: &Survey) -> Option<String> {
    let choice = stack.layers.as_ref().filter(|_| stack.has_loader())?;
    let is_on = |name: &&String| {
        survey
            .active_layers
            .iter()
            .any(|(active, _)| active == *name)
    };
    // A loader need not list its layers. The judge knows for certain whether ours are there.
    let is_missing = |name: &&String| {
        !survey.active_layers.is_empty()
            && !is_on(name)
            && vkproc_suite::BuiltinLayer::named(name).is_none()
    };
    let still_on = choice
        .off
        .iter()
        .find(is_on)
        .map(|layer| format!("{layer} cannot be turned off"));
    still_on.or_else(|| {
        choice
            .on
            .iter()
            .find(is_missing)
            .map(|layer| format!("{layer} cannot be turned on by itself"))
    })
}

fn without_device(names: &Names, stack: &TrialStack, survey: &Survey, fault: &Fault) -> Showing {
    match &survey.gap {
        None => Showing::CannotBeAsked("it lacks the device".into()),
        Some(_)
            if !survey.is_idle()
                && survey
                    .runs
                    .iter()
                    .any(|run| shows(names, run, fault, !stack.has_loader())) =>
        {
            Showing::Shows
        }
        Some(gap) => outcome_of(gap),
    }
}

fn outcome_of(gap: &Gap) -> Showing {
    Showing::CannotBeAsked(gap.failure.to_string())
}

struct Replayed<'a> {
    names: &'a Names<'a>,
    /// The trial, cut down to what the changed stack offers.
    offered: Trial,
    run: TrialRun,
}

impl Replayed<'_> {
    fn outcome(&self, FaultRecord { fault, detail, .. }: &FaultRecord) -> Showing {
        let judgement = &self.run.judgement;
        let is_offered = fault.table_rule.expect() != Expect::Pointer
            || fault.rule.is_about_set_up()
            || self.offers(fault);
        let is_trimmed = || {
            self.offered.configuration().enabled_names()
                != self.run.trial.configuration().enabled_names()
        };
        let is_another_call_fault = |(other, _): &(Fault, _)| {
            other.name == fault.name
                && is_of_call(other)
                && other.rule.severity() == fault.rule.severity()
        };
        match &judgement.gap {
            _ if is_offered
                && shows(
                    self.names,
                    &self.run,
                    fault,
                    !self.offered.stack.has_loader(),
                ) =>
            {
                Showing::Shows
            }
            Some(gap) => outcome_of(gap),
            None if !is_offered || fault.rule.is_about_set_up() && is_trimmed() => {
                Showing::NotOffered
            }
            None if is_of_call(fault) && judgement.faults.iter().any(is_another_call_fault) => {
                Showing::CannotBeAsked("there the call goes wrong in another way".into())
            }
            None => self
                .why_unasked(fault, detail.check.as_ref())
                .map_or(Showing::Absent, Showing::CannotBeAsked),
        }
    }

    /// Whether the command is still required, with the extensions that this stack lacks left out.
    fn offers(&self, fault: &Fault) -> bool {
        let configured = self.offered.configured(self.names);
        let kind = self.names[fault.name].kind;
        configured.rule(fault.query, kind).expect() == Expect::Pointer
    }

    fn why_unasked(&self, fault: &Fault, check: Option<&Check>) -> Option<String> {
        let (judgement, has_no_loader) = (&self.run.judgement, !self.offered.stack.has_loader());
        let answer = |query| {
            judgement
                .answers
                .iter()
                .find(|answer| (answer.0, answer.1) == (fault.name, query))
                .map(|answer| answer.3)
        };
        match check? {
            Check::LookUp(query) => answer(*query)
                .is_none()
                .then(|| "the stack dies first".into()),
            Check::Route(_) => {
                (!judgement.routed.contains(&fault.name)).then(|| "the call cannot be made".into())
            }
            Check::Call(_) if !fault.rule.is_about_calls() => None,
            // A bare driver need not have a command that the loader implements by itself.
            Check::Call(_)
                if has_no_loader
                    && fault.query != Query::Device
                    && answer(Query::Instance) == Some(Answer::Null)
                    && self.names[fault.name]
                        .command()
                        .is_some_and(|command| command.level != Level::Device) =>
            {
                None
            }
            Check::Call(_) => {
                let its_calls = judgement.calls.iter().filter(|(name, query, _)| {
                    *name == fault.name && (*query == fault.query || has_no_loader)
                });
                let reasons: Option<Vec<_>> =
                    its_calls.map(|(.., why_not)| why_not.clone()).collect();
                reasons.map(|reasons| {
                    reasons
                        .into_iter()
                        .next()
                        .unwrap_or("the call cannot be made".into())
                })
            }
            Check::Race | Check::Inspect(_) | Check::ChainEnd(_) => None,
        }
    }
}

/// Whether a driver or a layer that shows this fault is to blame for it. The interface leaves some answers to the
/// loader.
pub(super) fn binds_beneath_loader(names: &Names, trial: &Trial, fault: &Fault) -> bool {
    let support = Support {
        direct: true,
        ..trial.support(names)
    };
    let rule = || {
        ConfiguredStack::new(support, trial.configuration())
            .rule(fault.query, names[fault.name].kind)
    };
    fault.rule.row().is_none() || rule().expect() != Expect::Either
}

/// Whether the fault is in a call. A death in set-up counts, since calls need set-up too.
fn is_of_call(fault: &Fault) -> bool {
    fault.rule.is_about_calls() || fault.rule == Rule::SetUpDied
}

/// Whether the run shows the fault, in any form that it can take on a changed stack.
fn shows(names: &Names, run: &TrialRun, fault: &Fault, has_no_loader: bool) -> bool {
    let canonical = |fault: &Fault| names[fault.name].command().map(Command::canonical_name);
    run.shows(names, fault)
        || run.judgement.faults.iter().any(|(other, detail)| {
            let is_death_on_loading =
                fault.rule == Rule::SetUpDied && detail.action == Some(Action::Load);
            // A loader gives its own pointer for the name, and jumps through the null that it was given.
            let is_missing_beneath_trampoline = (fault.observed.is_death() && is_of_call(fault)
                || fault.rule == Rule::Misrouted)
                && (other.name, other.observed) == (fault.name, Observed::Null)
                && other.rule.row().is_some()
                && binds_beneath_loader(names, &run.trial, other);
            // Our reference driver notes the handle that a real one crashes on.
            let is_witnessed = matches!(other.rule, Rule::ForeignHandle | Rule::LoadersSurface)
                && is_of_call(fault)
                && canonical(other) == canonical(fault);
            is_witnessed
                || has_no_loader
                    && (is_death_on_loading
                        || is_missing_beneath_trampoline
                        || leads_to(names, fault, other))
        })
}

/// Whether `fault` is how a loader passes on `other`, which a driver or a layer shows by itself.
fn leads_to(names: &Names, fault: &Fault, other: &Fault) -> bool {
    let [command, other_command] = [fault, other].map(|fault| names[fault.name].command());
    let is_failure = |fault: &Fault| fault.rule.is_about_set_up() && !fault.observed.is_death();
    if is_failure(fault) && (is_failure(other) || other.rule == Rule::DriverRefusesVersion) {
        // A loader drops a driver that gives it no instance or no devices, and returns an error of its own.
        let finds_devices = |fault: &Fault| {
            matches!(
                names[fault.name].text.as_str(),
                "vkCreateInstance" | "vkEnumeratePhysicalDevices"
            )
        };
        return fault.name == other.name
            || finds_devices(fault)
                && other.query != Query::Device
                && names[other.name].text != "vkCreateDevice";
    }
    // An instance's pointer leads to the device's, and an alias may lead to its command.
    let is_same_function = match command {
        Some(command) if command.level == Level::Device => {
            fault.name == other.name && other.query == Query::Device
        }
        _ => {
            fault.query == other.query
                && command.map(Command::canonical_name)
                    == other_command.map(|other| other.name.as_str())
        }
    };
    // Behind a loader, the instance's pointer fails with the device's, so the two no longer disagree.
    let is_same_error = other.rule == Rule::ResultsDisagree
        && matches!(fault.rule, Rule::CallFailed | Rule::NeededCallFailed);
    let is_same_fault = fault.observed == other.observed
        && (fault.rule == other.rule || fault.observed.is_death() || is_same_error);
    is_of_call(fault) && is_of_call(other) && is_same_function && is_same_fault
}
