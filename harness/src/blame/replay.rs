//! Repeats the look-ups and calls that failed, on a changed stack.

use super::decision::Outcome;
use crate::observe::{Attempt, Examiner, Session, counterparts};
use crate::protocol::{DeviceKey, Job, Observation, Refusal, Survey};
use crate::stack::{Entry, Launch};
use anyhow::Result;
use std::collections::BTreeSet;
use vkproc_registry::{Command, Level};
use vkproc_suite::{
    Answer, CallOutcome, Case, Configuration, DeviceConfiguration, Expect, Fault,
    InstanceConfiguration, Judge, Query, Rule,
};

/// Their recipes take a device through the set-up that calls need.
const OF_SET_UP: [&str; 2] = ["vkQueueWaitIdle", "vkEndCommandBuffer"];

/// A changed stack, with what it says about itself.
pub(super) struct Variant {
    pub session: Session,
    pub survey: Attempt<Survey>,
    is_bare_driver: bool,
}

impl Variant {
    pub(super) fn start(examiner: &Examiner, launch: &Launch) -> Result<Self> {
        let mut session = Session::new(launch)?;
        let survey = session.survey(examiner.basis.registry.header())?;
        Ok(Self {
            session,
            survey,
            is_bare_driver: !matches!(launch.entry, Entry::Loader { .. }),
        })
    }

    pub(super) fn in_survey(&self, examiner: &Examiner, faults: &[Fault]) -> Vec<Outcome> {
        let mut judge = Judge::new(examiner.basis, examiner.names);
        examiner.judge_survey(&mut judge, 0, &self.survey);
        let unasked = self
            .survey
            .outcome
            .refusal
            .as_ref()
            .map(ToString::to_string);
        faults
            .iter()
            .map(|fault| {
                if judge.has(fault) {
                    Outcome::Persists
                } else {
                    unasked.clone().map_or(Outcome::Gone, Outcome::Unasked)
                }
            })
            .collect()
    }

    pub(super) fn in_case(
        &mut self,
        examiner: &Examiner,
        case: &Case,
        faults: &[Fault],
    ) -> Result<Vec<Outcome>> {
        let mut job = job_for(examiner, case, faults);
        // A call through a pointer that this stack does not owe would be invalid.
        job.calls
            .calls
            .retain(|call| self.offers(examiner, call.name));
        job.calls
            .helpers
            .retain(|&(name, _)| self.offers(examiner, name));
        // The stack gets what it can create, and is judged by the configuration that showed the fault.
        let offered = self.adapted(examiner, &job);
        let attempt = self.session.observe(&offered, &[])?;
        let mut judge = Judge::new(examiner.basis, examiner.names);
        examiner.judge(&mut judge, 0, &job, &attempt);
        let outcome = |fault: &Fault| {
            let is_like = |other: &Fault| {
                other == fault || self.is_bare_driver && leads_to(examiner, fault, other)
            };
            let relatives = names_to_ask(examiner, std::slice::from_ref(fault));
            let is_offered =
                self.offers(examiner, fault.name) || fault.table_rule.expect() != Expect::Pointer;
            match &attempt.outcome.refusal {
                Some(refusal) if fault.rule == Rule::Refused && refusal.denial().is_some() => {
                    Outcome::Persists
                }
                _ if is_offered
                    && relatives
                        .iter()
                        .flat_map(|&name| judge.faults_of(name))
                        .any(is_like) =>
                {
                    Outcome::Persists
                }
                Some(Refusal::NoSuchDevice) => Outcome::NoDevice,
                Some(refusal) => Outcome::Unasked(refusal.to_string()),
                None if !is_offered
                    || fault.rule == Rule::Refused
                        && offered.configuration != job.configuration =>
                {
                    Outcome::NotOffered
                }
                None if needs_calls(fault)
                    && judge.faults_of(fault.name).any(|other| {
                        needs_calls(other) && other.rule.severity() == fault.rule.severity()
                    }) =>
                {
                    Outcome::Unasked("there the call goes wrong in another way".into())
                }
                None => self
                    .why_unasked(&job, &attempt, fault)
                    .map_or(Outcome::Gone, Outcome::Unasked),
            }
        };
        Ok(faults.iter().map(outcome).collect())
    }

    fn why_unasked(
        &self,
        job: &Job,
        attempt: &Attempt<Observation>,
        fault: &Fault,
    ) -> Option<String> {
        let answer = attempt.outcome.answers[fault.query as usize].get(fault.name);
        if !attempt.abandoned.is_empty() || answer.is_none_or(|answer| *answer == Answer::NotAsked)
        {
            return Some("the stack dies first".into());
        }
        let made = job.calls.calls.iter().zip(&attempt.outcome.calls);
        let own = made.filter(|(call, _)| {
            call.name == fault.name && (call.query == fault.query || self.is_bare_driver)
        });
        let reasons: Option<Vec<_>> = own
            .map(|(_, outcome)| match outcome {
                CallOutcome::NotCalled(why) => Some(why.clone()),
                _ => None,
            })
            .collect();
        // A bare driver owes no pointer to a command that the loader implements by itself.
        let is_left_to_loader =
            self.is_bare_driver && fault.query != Query::Device && answer == Some(&Answer::Null);
        reasons
            .filter(|_| fault.rule.is_about_calls() && !is_left_to_loader)
            .map(|reasons| {
                reasons
                    .into_iter()
                    .next()
                    .unwrap_or("the call cannot be made".into())
            })
    }

    /// Whether the name is core, or this stack advertises an extension that provides it.
    fn offers(&self, examiner: &Examiner, name: usize) -> bool {
        let Some(command) = examiner.names.all()[name].command() else {
            return true;
        };
        let mut providers = command
            .providers
            .iter()
            .map(|provider| &examiner.basis.registry.extensions()[provider.extension].name);
        command.core.is_some() || providers.any(|name| self.advertises(examiner, name))
    }

    /// The survey does not see what a driver lists only beside surfaces.
    fn advertises(&self, examiner: &Examiner, extension: &String) -> bool {
        self.survey
            .outcome
            .capabilities
            .advertised()
            .any(|listed| listed == extension)
            || examiner
                .basis
                .capabilities
                .devices
                .iter()
                .any(|device| device.extensions_with_surfaces.contains_key(extension))
    }

    /// For this stack's devices, and without the extensions that came from the loader or a layer.
    pub(super) fn adapted(&self, examiner: &Examiner, job: &Job) -> Job {
        let (original, own) = (
            examiner.basis.capabilities,
            &self.survey.outcome.capabilities,
        );
        let (numbers, keys) = (
            counterparts(&original.devices, &own.devices),
            DeviceKey::all(&own.devices),
        );
        let trim = |instance: &mut Option<InstanceConfiguration>,
                    device: &mut Option<DeviceConfiguration>| {
            if let Some(instance) = instance {
                instance
                    .extensions
                    .retain(|name| own.instance_extensions.contains_key(name));
            }
            if let Some(device) = device
                && let Some(number) = numbers[device.physical_device]
            {
                let with_surfaces =
                    &original.devices[device.physical_device].extensions_with_surfaces;
                device.extensions.retain(|name| {
                    own.devices[number].extensions.contains_key(name)
                        || with_surfaces.contains_key(name)
                });
                device.features.retain(|feature| {
                    own.devices[number].features.contains(feature)
                        || *feature == vkproc_suite::Feature::Maintenance5
                });
            }
        };
        let mut configuration: Configuration = job.configuration.clone();
        trim(&mut configuration.instance, &mut configuration.device);
        if let Some(neighbour) = &mut configuration.neighbour {
            trim(&mut neighbour.instance, &mut neighbour.device);
        }
        let devices = numbers
            .iter()
            .map(|number| keys[(*number)?].clone())
            .collect();
        Job {
            configuration,
            devices,
            ..job.clone()
        }
    }
}

/// Set-up for calls can die too.
fn needs_calls(fault: &Fault) -> bool {
    fault.rule.is_about_calls() || fault.rule == Rule::SetUpDied
}

/// The least that can show these faults in this case.
pub(super) fn job_for(examiner: &Examiner, case: &Case, faults: &[Fault]) -> Job {
    let mut job = examiner.job(case, Some(&names_to_ask(examiner, faults)));
    job.queries = case
        .queries()
        .iter()
        .copied()
        .filter(|&query| faults.iter().any(|fault| fault.query == query))
        .collect();
    job.calls.calls.retain(|_| faults.iter().any(needs_calls));
    // A race is lost by whichever name is being asked, and it takes a crowd of them to be hit.
    job.only.take_if(|_| {
        case.configuration.lifetime() == Some(vkproc_suite::Lifetime::OnAnotherThread)
    });
    job
}

/// Whether a call through the loader that has this fault ends in the driver's function that has the other.
/// An instance's pointer leads to the device's, and an alias may lead to its command.
fn leads_to(examiner: &Examiner, fault: &Fault, other: &Fault) -> bool {
    let [command, other_command] =
        [fault, other].map(|fault| examiner.names.all()[fault.name].command());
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
    needs_calls(fault) && needs_calls(other) && is_same_function && is_same_fault
}

/// The names at fault, and for a call its aliases, with which it is compared.
fn names_to_ask(examiner: &Examiner, faults: &[Fault]) -> Vec<usize> {
    let canonical = |name: usize| {
        examiner.names.all()[name]
            .command()
            .map(Command::canonical_name)
    };
    let mut called: BTreeSet<_> = faults
        .iter()
        .filter(|fault| needs_calls(fault))
        .filter_map(|fault| canonical(fault.name))
        .collect();
    called.extend(
        OF_SET_UP
            .into_iter()
            .filter(|_| faults.iter().any(|fault| fault.rule == Rule::SetUpDied)),
    );
    let commands = if called.is_empty() {
        0
    } else {
        examiner.names.command_count()
    };
    let aliases =
        (0..commands).filter(|&name| canonical(name).is_some_and(|name| called.contains(name)));
    BTreeSet::from_iter(faults.iter().map(|fault| fault.name).chain(aliases))
        .into_iter()
        .collect()
}
