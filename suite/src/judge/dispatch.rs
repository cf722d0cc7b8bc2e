//! Gives every outcome its verdict. A new outcome does not compile until it has one.

use super::context::Context;
use super::judgement::{Gap, GapVerdict, Judgement};
use super::loaded::missing_part;
use crate::{
    Action, Answer, Check, Configuration, ConfiguredStack, DeviceKey, Failure, Inspection, Names,
    Outcome, RACE_ROUNDS, Rule, Script, Slot, Step, Test, Trace, Trial, TrialStack,
};
use std::sync::Arc;

/// What was run for a trial: its script on its stack, or that script adapted to another stack.
#[derive(Clone, Copy)]
pub struct Ran<'a> {
    pub stack: &'a TrialStack,
    pub script: &'a Script,
}

pub(super) fn judge_attempt(
    names: &Names,
    trial: &Trial,
    Ran { stack, script }: Ran,
    trace: &Trace,
) -> Judgement {
    if let Some(failure) = missing_part(stack, trace) {
        return Judgement {
            gap: Some(Gap::new(&failure, GapVerdict::BuiltinPartMissing)),
            ..Judgement::default()
        };
    }
    // On another stack the devices have other numbers, and the trial stays as it was.
    let is_users_stack = || script.devices == DeviceKey::all(&trial.profile.capabilities.devices);
    let listed = trace.iter().find_map(|outcome| match outcome {
        Outcome::DeviceExtensions(lists) if is_users_stack() => {
            trial.profile.as_listed(lists).map(Arc::new)
        }
        _ => None,
    });
    let profile = listed.as_ref().unwrap_or(&trial.profile);
    let configured = |configuration| {
        ConfiguredStack::new(profile.support(names.registry), configuration)
            .testing_only(&profile.tested)
    };
    let instance_alone = Configuration::of_instance(trial.configuration().instance.clone());
    let mut context = Context {
        names,
        trial,
        stack,
        script,
        configured: configured(trial.configuration()),
        without_device: configured(&instance_alone),
        interface: None,
        check: None,
        chain_end: None,
        unavailable_calls: Vec::new(),
        judgement: Judgement {
            tests: trial.tests.clone(),
            listed: listed.clone(),
            ..Judgement::default()
        },
    };
    let mut last_failure = None;
    for (index, outcome) in &trace.outcomes {
        context.outcome(*index, outcome, &mut last_failure);
    }
    context.compare_with_control();
    context.drop_what_follows_from_a_kept_call();
    let mut judgement = context.judgement;
    let abandoned = trace
        .abandoned
        .iter()
        .filter(|group| group.action == Action::LookUp);
    judgement.unasked.extend(abandoned.map(|group| group.query));
    // Beside a copy, or above a chain end of ours, a set-up that fails is what the test was there to find.
    let mut faults = judgement.faults.iter();
    if judgement.gap.is_some()
        && !faults
            .any(|(fault, _)| fault.rule == Rule::LayerBesideCopy || fault.rule.is_of_chain_end())
    {
        judgement.tests.clear();
    }
    let has_called = judgement
        .calls
        .iter()
        .any(|(.., why_not)| why_not.is_none());
    if has_called && profile.has_two_drivers(trial.configuration()) {
        judgement.tests.push(Test::RightDriver);
    }
    judgement
}

impl Context<'_> {
    fn outcome(&mut self, index: usize, outcome: &Outcome, last_failure: &mut Option<Gap>) {
        let step = &self.script.steps[index];
        (self.check, self.chain_end) = (self.check_of(step), self.script.chain_end_at(index));
        match (outcome, step) {
            (Outcome::Loaded(interface), _) => self.negotiation(*interface),
            (Outcome::Created, Step::CreateDevice(..)) => self.judgement.devices += 1,
            (Outcome::Created, _) => self.judgement.instances += 1,
            (Outcome::Answers(answers), Step::LookUp(Slot::Main, query, names)) => {
                self.answers(
                    names
                        .iter()
                        .zip(&answers.0)
                        .map(|(name, answer)| (*query, name, *answer)),
                );
            }
            // A neighbour's configuration has a trial of its own.
            (Outcome::Answers(_), _) => {}
            (Outcome::Changed(answers), _) => {
                self.judgement.devices += RACE_ROUNDS;
                self.answers(answers.iter().copied());
            }
            (Outcome::Calls(outcomes), _) => self.calls(step, outcomes),
            (Outcome::Arrivals(arrivals), _) => self.arrivals(step, arrivals),
            (Outcome::Devices { devices, .. }, _) if devices.is_empty() => {
                self.stop_at(index, &Failure::no_device())
            }
            (Outcome::DeviceExtensions(lists), _) => {
                let is_missing = |&device: &usize| lists.get(device).is_none_or(Option::is_none);
                if self.script.tested.iter().any(is_missing) {
                    self.failure(index, &Failure::no_device());
                }
            }
            (Outcome::Unresolved(functions), _) => self.driver_functions(functions),
            (
                Outcome::PhysicalAnswers {
                    of_instance,
                    of_physical_device,
                },
                _,
            ) => {
                self.physical_look_up(of_instance, of_physical_device.as_ref());
            }
            (Outcome::FirstWords(objects), _) => self.loader_magic(objects),
            (Outcome::Layer(answers), _) => self.layer(answers),
            // An object that is not destroyed leaves a gap only if a later step needed it gone.
            (Outcome::Failed(failure), Step::DestroyDevice(_) | Step::DestroyInstance(_)) => {
                *last_failure = Some(Gap::new(failure, self.failure(index, failure)));
            }
            (Outcome::Failed(failure), _) => self.stop_at(index, failure),
            (Outcome::PartFailed(failure), _) => self.failed_part(index, failure),
            (
                Outcome::LeftOut,
                Step::DestroyDevice(_) | Step::DestroyInstance(_) | Step::KeepInstance,
            ) => {}
            (Outcome::LeftOut, _) => {
                self.judgement.gap = self.judgement.gap.take().or(last_failure.take());
                if let Step::LookUp(Slot::Main, query, _) = step {
                    self.judgement.unasked.push(*query);
                }
            }
            (Outcome::Witnessed(witness), _) => self.witness(witness),
            (Outcome::Died(death), _) => {
                if !self.witnesses_of_death(death) {
                    self.death(step, death)
                }
            }
            // The stack may say what it likes of itself, and do what it likes where behaviour is undefined.
            (
                Outcome::Done
                | Outcome::InstanceVersion(_)
                | Outcome::InstanceExtensions { .. }
                | Outcome::Devices { .. }
                | Outcome::Libraries(_)
                | Outcome::Undefined(
                    Answer::NotAsked | Answer::Null | Answer::NotCode | Answer::Code(_),
                ),
                _,
            ) => {}
        }
    }

    fn stop_at(&mut self, index: usize, failure: &Failure) {
        let verdict = self.failure(index, failure);
        self.judgement.gap.get_or_insert(Gap::new(failure, verdict));
    }

    fn failed_part(&mut self, index: usize, failure: &Failure) {
        match (&failure.reason, self.names.id(&failure.command)) {
            (&crate::Reason::NoPointer(answer), Some(name)) => {
                _ = self.missing_pointer(name, failure.query, answer)
            }
            _ => {
                if let verdict @ GapVerdict::Resources = self.failure(index, failure) {
                    self.judgement.gap.get_or_insert(Gap::new(failure, verdict));
                }
            }
        }
    }

    fn check_of(&self, step: &Step) -> Option<Check> {
        let planned =
            |is_it: fn(&&Check) -> bool| self.trial.scenario.checks.iter().find(is_it).cloned();
        match step {
            Step::LookUp(_, query, _) => Some(Check::LookUp(*query)),
            Step::Race(..) => Some(Check::Race),
            Step::Call(_) => planned(|check| matches!(check, Check::Call(_))),
            Step::Route(..) => planned(|check| matches!(check, Check::Route(_))),
            Step::Inspect(Inspection::Libraries)
            | Step::Load
            | Step::ChainEnd(_)
            | Step::KeepInstance => None,
            Step::Inspect(inspection) => Some(Check::Inspect(inspection.clone())),
            Step::CreateInstance(..)
            | Step::CreateDevice(..)
            | Step::DestroyDevice(_)
            | Step::DestroyInstance(_) => None,
        }
    }
}
