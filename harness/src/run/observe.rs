//! Has the workers observe the plan, and feeds what they saw to the judge.

use super::Context;
use crate::results::Untested;
use crate::text;
use crate::worker::protocol::{Job, Observation, Survey};
use crate::worker::step::{Action, Step};
use crate::worker::{Attempt, Death, Session, observe_in_order};
use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use std::collections::BTreeMap;
use vkproc_suite::{Answer, CallOutcome, Case, Configuration, Judge, Query, Rule, Situation};

pub(super) struct Observations<'a> {
    pub judge: Judge<'a>,
    /// The plan, and after it the survey's own configuration if the stack died in it.
    pub cases: Vec<Case>,
    pub planned: usize,
    /// The paths that the judge's owners refer to.
    pub modules: Vec<String>,
    pub instances: usize,
    pub devices: usize,
    /// Whether calls were made while a device of another driver was alive.
    pub called_beside_other_driver: bool,
    pub untested: Vec<Untested>,
    /// Whether deaths cost whole queries or configurations.
    pub gave_up: bool,
    /// Names that killed so many workers that they were no longer tried.
    pub names_left_out: Vec<String>,
}

pub(super) fn observe<'a>(
    context: &Context<'a>,
    mut cases: Vec<Case>,
    mut sessions: Vec<Session>,
) -> Result<Observations<'a>> {
    let needed = context.selection.needed_names(context.names);
    let only = (needed.len() < context.names.all().len()).then_some(&needed[..]);
    let progress = ProgressBar::new(cases.len() as u64).with_style(ProgressStyle::with_template(
        "{bar:30} {pos}/{len} configurations, {eta} left",
    )?);
    let mut judge = Judge::new(context.basis, context.names);
    let mut modules = Vec::new();
    let (mut instances, mut devices, mut called_beside_other_driver) = (0, 0, false);
    let mut untested = BTreeMap::<String, Vec<Configuration>>::new();
    let job = |index: usize| context.job(&cases[index], only);
    let quarantine = observe_in_order(
        &mut sessions,
        cases.len(),
        job,
        |index, job, mut attempt| {
            renumber_modules(&mut attempt.outcome, &mut modules);
            context.judge_attempt(&mut judge, index, job, &attempt);
            let Observation { calls, refusal, .. } = &attempt.outcome;
            instances += attempt.outcome.instances;
            devices += attempt.outcome.devices;
            called_beside_other_driver |= context.has_two_drivers(&job.configuration)
                && calls.iter().any(|c| *c != CallOutcome::NotCalled);
            if let Some(refusal) = refusal {
                untested
                    .entry(refusal.to_string())
                    .or_default()
                    .push(job.configuration.clone());
            }
            progress.inc(1);
        },
    );
    progress.finish_and_clear();
    let quarantine = quarantine?;
    untested.extend(
        quarantine
            .steps()
            .iter()
            .filter_map(left_out)
            .map(|reason| (reason, Vec::new())),
    );

    let planned = cases.len();
    let survey = &context.survey.outcome;
    if !context.survey.deaths.is_empty() {
        let configuration = context.judge_survey(&mut judge, planned, context.survey);
        cases.push(Case {
            configuration,
            near_misses: false,
            core_calls: false,
        });
    }
    if let Some(refusal) = &survey.refusal {
        untested.insert(
            format!("every device, since the devices could not be listed: {refusal}"),
            Vec::new(),
        );
    }
    Ok(Observations {
        judge,
        cases,
        planned,
        modules,
        instances,
        devices,
        called_beside_other_driver,
        untested: untested
            .into_iter()
            .map(|(reason, configurations)| Untested {
                reason,
                configurations,
            })
            .collect(),
        names_left_out: quarantine
            .steps()
            .iter()
            .filter_map(|step| step.name.clone())
            .collect(),
        gave_up: survey.refusal.is_some() || quarantine.steps().iter().any(Step::is_essential),
    })
}

/// Set-up that is left out shows in the configurations that it costs.
fn left_out(step: &Step) -> Option<String> {
    let action = match step.action {
        Action::LookUp => "look-ups",
        Action::Call => "calls",
        Action::SetUp | Action::Load => return None,
    };
    let name = step.name.as_deref().map_or("any name".into(), text::name);
    Some(format!(
        "further {action} of {name} with the {} query, since the stack keeps dying in them",
        step.query
    ))
}

/// Each worker numbers the modules in its own way.
fn renumber_modules(observation: &mut Observation, all: &mut Vec<String>) {
    let numbers: Vec<_> = observation
        .modules
        .iter()
        .map(|path| crate::intern(all, path))
        .collect();
    for answer in observation.answers.iter_mut().flatten() {
        if let Answer::Code(module) = answer {
            *module = numbers[usize::from(*module)];
        }
    }
}

impl Context<'_> {
    /// `only` is sorted.
    pub(super) fn job(&self, case: &Case, only: Option<&[usize]>) -> Job {
        let name_count = if case.near_misses {
            self.names.all().len()
        } else {
            self.names.command_count()
        };
        let mut calls =
            Situation::new(self.basis, &case.configuration).calls(self.names, case.core_calls);
        let needs_calls = self.selection.needs_calls();
        calls.retain(|call| {
            needs_calls && only.is_none_or(|only| only.binary_search(&call.name).is_ok())
        });
        Job {
            configuration: case.configuration.clone(),
            devices: self.devices.clone(),
            queries: case.queries().to_vec(),
            name_count,
            only: only.map(|only| {
                only.iter()
                    .copied()
                    .take_while(|&name| name < name_count)
                    .collect()
            }),
            calls,
        }
    }

    pub(super) fn judge_attempt(
        &self,
        judge: &mut Judge,
        case: usize,
        job: &Job,
        attempt: &Attempt<Observation>,
    ) {
        let situation = Situation::new(self.basis, &job.configuration);
        for query in Query::ALL {
            judge.answers(
                case,
                &situation,
                query,
                &attempt.outcome.answers[query as usize],
            );
        }
        judge.calls(case, &situation, &job.calls, &attempt.outcome.calls);
        self.judge_deaths(judge, case, &situation, &attempt.deaths);
    }

    /// Judges the deaths of a survey, and returns the configuration that it was in.
    pub(super) fn judge_survey(
        &self,
        judge: &mut Judge,
        case: usize,
        survey: &Attempt<Survey>,
    ) -> Configuration {
        let configuration = Configuration {
            instance: survey.outcome.instance.clone(),
            ..Configuration::default()
        };
        self.judge_deaths(
            judge,
            case,
            &Situation::new(self.basis, &configuration),
            &survey.deaths,
        );
        configuration
    }

    fn judge_deaths(
        &self,
        judge: &mut Judge,
        case: usize,
        situation: &Situation,
        deaths: &[Death],
    ) {
        for Death {
            step,
            observed,
            detail,
        } in deaths
        {
            let rule = match step.action {
                Action::LookUp => Rule::LookUpDied,
                Action::Call => Rule::CallDied,
                Action::SetUp | Action::Load => Rule::SetUpDied,
            };
            // A registry that lacks a command of set-up leaves only the refusal to report.
            if let Some(name) = step
                .name
                .as_ref()
                .and_then(|name| self.names.position(name))
            {
                judge.misbehaved(
                    case,
                    situation,
                    (name, step.query),
                    rule,
                    *observed,
                    Some(detail.clone()),
                );
            }
        }
    }

    pub(super) fn has_two_drivers(&self, configuration: &Configuration) -> bool {
        configuration
            .physical_devices()
            .is_some_and(|(one, other)| {
                let [one, other] =
                    [one, other].map(|index| &self.basis.capabilities.devices[index]);
                (&one.driver_name, one.driver_version) != (&other.driver_name, other.driver_version)
            })
    }
}
