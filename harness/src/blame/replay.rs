//! Runs the trials of many faults again, on their own stack or a changed one, and tells what became of each fault.

use super::decision::Outcome;
use crate::observe::{
    FaultRecord, Job, Process, Runner, Survey, TrialRun, adapted, map_in_parallel,
};
use anyhow::Result;
use std::collections::BTreeMap;
use vkproc_registry::{Command, Level};
use vkproc_suite::{
    Action, Answer, Check, Expect, Fault, Gap, Names, Observed, Query, Reason, Rule, Trial,
    TrialStack,
};

/// One outcome for each record, on the stack that stands beside it.
pub(super) fn replay(
    runner: &Runner,
    records: &[(&FaultRecord, TrialStack)],
) -> Result<Vec<Outcome>> {
    // Faults that differ only in their names share a trial. Hangs do not, so that they are waited for side by side.
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    for (number, (FaultRecord { example, fault, .. }, stack)) in records.iter().enumerate() {
        let hang = (fault.observed == Observed::Timeout).then_some(number);
        let key = (
            stack,
            &example.stack,
            &example.history,
            example.configuration(),
            &example.scenario.checks,
            hang,
        );
        groups.entry(key).or_default().push(number);
    }
    let groups: Vec<_> = groups.into_values().collect();
    let replayed = map_in_parallel(runner.settings.jobs(), &groups, |members| {
        let group: Vec<_> = members.iter().map(|&number| records[number].0).collect();
        replay_group(runner, &group, &records[members[0]].1)
    });
    let mut outcomes = vec![Outcome::Gone; records.len()];
    for (members, own) in groups.iter().zip(replayed) {
        members
            .iter()
            .zip(own?)
            .for_each(|(&number, outcome)| outcomes[number] = outcome);
    }
    Ok(outcomes)
}

fn replay_group(
    runner: &Runner,
    records: &[&FaultRecord],
    stack: &TrialStack,
) -> Result<Vec<Outcome>> {
    let (names, mut trial) = (runner.names, records[0].example.clone());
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
        let run = runner.run(&Job::new(names, &trial), process)?;
        let outcome = |record: &&FaultRecord| {
            if shows(names, &run, &record.fault, false) {
                Outcome::Persists
            } else {
                Outcome::Gone
            }
        };
        return Ok(records.iter().map(outcome).collect());
    }

    let survey = runner.survey(stack)?;
    let mut unwanted = stack.layers.iter().flat_map(|choice| &choice.off);
    if let Some(layer) =
        unwanted.find(|name| survey.active_layers.iter().any(|(own, _)| own == *name))
    {
        return Ok(vec![
            Outcome::Unasked(format!(
                "{layer} cannot be turned off"
            ));
            records.len()
        ]);
    }
    if trial
        .scenario
        .checks
        .iter()
        .any(|check| matches!(check, Check::Call(_)))
    {
        trial
            .scenario
            .checks
            .insert(0, Check::LookUp(Query::Instance));
    }
    let Some(offered) = adapted(&trial, stack, &survey) else {
        return Ok(records
            .iter()
            .map(|record| without_device(names, stack, &survey, &record.fault))
            .collect());
    };
    // The stack gets what it can create, and is judged by the trial that showed the fault.
    let mut job = Job::new(names, &offered);
    job.trial = trial;
    let replayed = Replayed {
        names,
        run: runner.run(&job, process)?,
        offered,
    };
    Ok(records
        .iter()
        .map(|record| replayed.outcome(record))
        .collect())
}

fn without_device(names: &Names, stack: &TrialStack, survey: &Survey, fault: &Fault) -> Outcome {
    match &survey.gap {
        None => Outcome::NoDevice,
        Some(_)
            if !survey.is_idle()
                && survey
                    .runs
                    .iter()
                    .any(|run| shows(names, run, fault, !stack.has_loader())) =>
        {
            Outcome::Persists
        }
        Some(gap) => outcome_of(gap),
    }
}

fn outcome_of(gap: &Gap) -> Outcome {
    match gap.failure.reason {
        Reason::NoDevice => Outcome::NoDevice,
        _ => Outcome::Unasked(gap.failure.to_string()),
    }
}

struct Replayed<'a> {
    names: &'a Names<'a>,
    /// The trial as the changed stack could take it.
    offered: Trial,
    run: TrialRun,
}

impl Replayed<'_> {
    fn outcome(&self, FaultRecord { fault, detail, .. }: &FaultRecord) -> Outcome {
        let judgement = &self.run.judgement;
        let is_offered = self.offers(fault)
            || fault.table_rule.expect() != Expect::Pointer
            || fault.rule.is_about_set_up();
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
                Outcome::Persists
            }
            Some(gap) => outcome_of(gap),
            None if !is_offered || fault.rule.is_about_set_up() && is_trimmed() => {
                Outcome::NotOffered
            }
            None if is_of_call(fault) && judgement.faults.iter().any(is_another_call_fault) => {
                Outcome::Unasked("there the call goes wrong in another way".into())
            }
            None => self
                .why_unasked(fault, detail.check.as_ref())
                .map_or(Outcome::Gone, Outcome::Unasked),
        }
    }

    /// Whether the name is core, or this stack advertises an extension that provides it.
    fn offers(&self, fault: &Fault) -> bool {
        let Some(command) = self.names[fault.name].command() else {
            return true;
        };
        let mut providers = command
            .providers
            .iter()
            .map(|provider| &self.names.registry.extensions()[provider.extension].name);
        command.core.is_some()
            || providers.any(|name| {
                self.offered
                    .profile
                    .capabilities
                    .advertised()
                    .any(|own| own == name)
            })
    }

    fn why_unasked(&self, fault: &Fault, check: Option<&Check>) -> Option<String> {
        let (judgement, is_bare_driver) = (&self.run.judgement, !self.offered.stack.has_loader());
        let answer = |query| {
            judgement
                .answers
                .iter()
                .find(|own| (own.0, own.1) == (fault.name, query))
                .map(|own| own.3)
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
                if is_bare_driver
                    && fault.query != Query::Device
                    && answer(Query::Instance) == Some(Answer::Null)
                    && self.names[fault.name]
                        .command()
                        .is_some_and(|command| command.level != Level::Device) =>
            {
                None
            }
            Check::Call(_) => {
                let own = judgement.calls.iter().filter(|(name, query, _)| {
                    *name == fault.name && (*query == fault.query || is_bare_driver)
                });
                let reasons: Option<Vec<_>> = own.map(|(.., why_not)| why_not.clone()).collect();
                reasons.map(|reasons| {
                    reasons
                        .into_iter()
                        .next()
                        .unwrap_or("the call cannot be made".into())
                })
            }
            Check::Race | Check::Inspect(_) => None,
        }
    }
}

/// Set-up for calls can die too.
fn is_of_call(fault: &Fault) -> bool {
    fault.rule.is_about_calls() || fault.rule == Rule::SetUpDied
}

fn shows(names: &Names, run: &TrialRun, fault: &Fault, is_bare_driver: bool) -> bool {
    let canonical = |fault: &Fault| names[fault.name].command().map(Command::canonical_name);
    run.judgement.faults.iter().any(|(other, detail)| {
        // After a hang, a command is left out under its other names and pointers.
        let is_same_hang = fault.observed == Observed::Timeout
            && (other.rule, other.observed) == (fault.rule, fault.observed)
            && canonical(other) == canonical(fault);
        let is_death_on_loading =
            fault.rule == Rule::SetUpDied && detail.action == Some(Action::Load);
        // Our reference driver notes the handle that a real one crashes on.
        let is_witnessed = other.rule == Rule::ForeignHandle
            && is_of_call(fault)
            && canonical(other) == canonical(fault);
        other == fault
            || is_witnessed
            || is_same_hang
            || is_bare_driver && (is_death_on_loading || leads_to(names, fault, other))
    })
}

/// Whether the fault is what a loader makes of the other, which a bare driver has.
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
    let is_same_fault =
        fault.observed == other.observed && (fault.rule == other.rule || fault.observed.is_death());
    is_of_call(fault) && is_of_call(other) && is_same_function && is_same_fault
}
