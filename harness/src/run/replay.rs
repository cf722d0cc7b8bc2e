//! Repeats the look-ups and calls that failed, on a changed stack.

use super::{Context, blame::Suspect};
use crate::worker::protocol::{DeviceKey, Job, Refusal, Survey};
use crate::worker::{Attempt, Launch, Session};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use vkproc_registry::Command;
use vkproc_suite::{
    Answer, Case, Configuration, DeviceConfiguration, Expect, Fault, InstanceConfiguration, Judge,
    NameKind,
};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Replay {
    Persists,
    Gone,
    /// The command is owed through an extension that this stack does not advertise.
    NotOffered,
    /// This driver has no device, or not the one in question.
    NoDevice,
    /// Why the question could not be put.
    Unasked(String),
}

/// A changed stack, with what it says about itself.
pub(super) struct Variant {
    session: Session,
    survey: Attempt<Survey>,
}

impl Variant {
    pub(super) fn start(context: &Context, launch: &Launch) -> Result<Self> {
        let mut session = Session::new(launch)?;
        let survey = session.survey(context.basis.registry.header())?;
        Ok(Self { session, survey })
    }

    pub(super) fn survey(&self) -> &Survey {
        &self.survey.outcome
    }

    /// A machine loads drivers for hardware that it lacks. Their answers say nothing.
    fn has_no_hardware(&self) -> bool {
        self.survey().capabilities.devices.is_empty() && !self.survey.shows_fault()
    }

    /// One answer for each suspect. With `fresh`, each configuration gets a process of its own.
    pub(super) fn replay(
        &mut self,
        context: &Context,
        cases: &[Case],
        suspects: &[&Suspect],
        fresh: bool,
    ) -> Vec<Replay> {
        let mut by_case = BTreeMap::<_, Vec<_>>::new();
        suspects
            .iter()
            .for_each(|suspect| by_case.entry(suspect.case).or_default().push(suspect.fault));
        let mut replays = BTreeMap::new();
        for (case, faults) in by_case {
            if fresh {
                self.session.retire();
            }
            let answers = match case {
                _ if self.has_no_hardware() => Ok(vec![Replay::NoDevice; faults.len()]),
                None => Ok(self.in_survey(context, &faults)),
                Some(case) => self.in_case(context, &cases[case], &faults),
            };
            let answers = answers
                .unwrap_or_else(|error| vec![Replay::Unasked(format!("{error:#}")); faults.len()]);
            replays.extend(faults.into_iter().map(|fault| (case, fault)).zip(answers));
        }
        suspects
            .iter()
            .map(|suspect| replays[&(suspect.case, suspect.fault)].clone())
            .collect()
    }

    fn in_survey(&self, context: &Context, faults: &[Fault]) -> Vec<Replay> {
        let mut judge = Judge::new(context.basis, context.names);
        context.judge_survey(&mut judge, 0, &self.survey);
        let unasked = self.survey().refusal.as_ref().map(ToString::to_string);
        faults
            .iter()
            .map(|fault| outcome(&judge, fault, unasked.clone()))
            .collect()
    }

    fn in_case(&mut self, context: &Context, case: &Case, faults: &[Fault]) -> Result<Vec<Replay>> {
        let with_all_calls = Case {
            core_calls: true,
            ..case.clone()
        };
        let mut job = context.job(&with_all_calls, Some(&names_to_ask(context, faults)));
        job.queries
            .retain(|&query| faults.iter().any(|fault| fault.query == query));
        // A call through a pointer that this stack does not owe would be invalid.
        job.calls
            .retain(|call| faults.iter().any(needs_calls) && self.offers(context, call.name));
        // The stack gets what it can create, and is judged by the configuration that showed the fault.
        let offered = Job {
            configuration: self.offered_part(context, &case.configuration),
            ..job.clone()
        };
        let attempt = self.session.observe(&offered, &[])?;
        if attempt.outcome.refusal == Some(Refusal::NoSuchDevice) {
            return Ok(vec![Replay::NoDevice; faults.len()]);
        }
        let mut judge = Judge::new(context.basis, context.names);
        context.judge_attempt(&mut judge, 0, &job, &attempt);
        let replay = |fault: &Fault| {
            let answer = attempt.outcome.answers[fault.query as usize]
                .get(fault.name)
                .copied()
                .unwrap_or(Answer::NotAsked);
            let unasked = match &attempt.outcome.refusal {
                Some(refusal) => Some(refusal.to_string()),
                None => (answer == Answer::NotAsked || !attempt.abandoned.is_empty())
                    .then(|| "the stack dies first".into()),
            };
            if fault.table_rule.expect() == Expect::Pointer
                && unasked.is_none()
                && !self.offers(context, fault.name)
            {
                return Replay::NotOffered;
            }
            outcome(&judge, fault, unasked)
        };
        Ok(faults.iter().map(replay).collect())
    }

    /// Whether the name is core, or this stack advertises an extension that provides it.
    fn offers(&self, context: &Context, name: usize) -> bool {
        let NameKind::Command(command) = context.names.all()[name].kind else {
            return true;
        };
        let capabilities = &self.survey().capabilities;
        let mut providers = command
            .providers
            .iter()
            .map(|p| &context.basis.registry.extensions()[p.extension].name);
        command.core.is_some()
            || providers.any(|name| capabilities.advertised().any(|listed| listed == name))
    }

    /// Without the extensions that came from the loader or a layer, as a loader would pass it down.
    fn offered_part(&self, context: &Context, configuration: &Configuration) -> Configuration {
        let capabilities = &self.survey().capabilities;
        let keys = DeviceKey::all(&capabilities.devices);
        let trim = |instance: &mut Option<InstanceConfiguration>,
                    device: &mut Option<DeviceConfiguration>| {
            if let Some(instance) = instance {
                instance
                    .extensions
                    .retain(|name| capabilities.instance_extensions.contains_key(name));
            }
            if let Some(device) = device
                && let Some(index) = keys
                    .iter()
                    .position(|key| *key == context.devices[device.physical_device])
            {
                device
                    .extensions
                    .retain(|name| capabilities.devices[index].extensions.contains_key(name));
            }
        };
        let mut configuration = configuration.clone();
        trim(&mut configuration.instance, &mut configuration.device);
        if let Some(neighbour) = &mut configuration.neighbour {
            trim(&mut neighbour.instance, &mut neighbour.device);
        }
        configuration
    }
}

/// Set-up for calls can die too.
fn needs_calls(fault: &Fault) -> bool {
    fault.rule.is_about_calls() || fault.rule == vkproc_suite::Rule::SetUpDied
}

/// The names at fault, and for a call its aliases, with which it is compared.
fn names_to_ask(context: &Context, faults: &[Fault]) -> Vec<usize> {
    let canonical = |name: usize| {
        context.names.all()[name]
            .command()
            .map(Command::canonical_name)
    };
    let called: BTreeSet<_> = faults
        .iter()
        .filter(|fault| needs_calls(fault))
        .map(|fault| canonical(fault.name))
        .collect();
    let needs_any_call = faults
        .iter()
        .any(|fault| fault.rule == vkproc_suite::Rule::SetUpDied)
        .then_some(Some("vkDeviceWaitIdle"));
    let aliases = (0..context.names.command_count()).filter(|&name| {
        called.contains(&canonical(name)) || needs_any_call == Some(canonical(name))
    });
    BTreeSet::from_iter(faults.iter().map(|fault| fault.name).chain(aliases))
        .into_iter()
        .collect()
}

fn outcome(judge: &Judge, fault: &Fault, unasked: Option<String>) -> Replay {
    match unasked {
        _ if judge.has(fault) => Replay::Persists,
        Some(why) => Replay::Unasked(why),
        None => Replay::Gone,
    }
}
