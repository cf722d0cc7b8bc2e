//! Has the workers observe the plan, and feeds what they saw to the judge.

use super::examiner::Examiner;
use super::observations::{Observations, Origin, Sighting};
use super::pool::Pool;
use super::refusals::Refusals;
use super::session::{Attempt, Session};
use crate::protocol::{Action, Job, Observation, Refusal, Step, Survey, intern};
use crate::text;
use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use std::collections::{BTreeSet, HashMap};
use vkproc_suite::{
    Answer, CallOutcome, Calls, Case, Configuration, Extensions, InstanceConfiguration, Judge,
    Query, Situation, Test,
};

/// So many devices in a row share an instance. Longer batches would leave workers idle at the end.
const BATCH: usize = 12;

struct Matrix<'a, 'b> {
    pool: Pool,
    only: Option<&'b [usize]>,
    progress: ProgressBar,
    seen: Observations<'a>,
    listings: HashMap<InstanceConfiguration, Vec<Extensions>>,
    refused: Vec<(usize, Refusal)>,
}

/// `only` lists the names to ask, if not all.
pub(crate) fn observe_matrix<'a>(
    examiner: &mut Examiner<'a>,
    cases: Vec<Case>,
    only: Option<&[usize]>,
    sessions: Vec<Session>,
    survey: &Attempt<Survey>,
    wants_snapshot: bool,
) -> Result<Observations<'a>> {
    let judge = || Judge::new(examiner.basis, examiner.names);
    let mut matrix = Matrix {
        pool: Pool {
            sessions,
            quarantine: Default::default(),
        },
        only,
        progress: ProgressBar::new(cases.len() as u64).with_style(ProgressStyle::with_template(
            "{bar:30} {pos}/{len} configurations, {eta} left",
        )?),
        seen: Observations::new(judge(), wants_snapshot.then(judge)),
        listings: HashMap::new(),
        refused: Vec::new(),
    };
    // What an instance lists decides which devices are legal on it.
    let (with_device, without): (Vec<_>, Vec<_>) = cases
        .into_iter()
        .partition(|case| case.configuration.device.is_some());
    matrix.observe(examiner, without)?;
    matrix.list_the_rest(examiner, &with_device)?;
    let with_device = with_device
        .into_iter()
        .map(|case| examiner.as_listed(case))
        .collect();
    matrix.observe(examiner, with_device)?;

    let mut refusals = Refusals::default();
    let fallbacks = refusals.narrow_down(
        examiner,
        &mut matrix.pool,
        &matrix.seen.cases,
        &matrix.refused,
    )?;
    matrix.observe(examiner, fallbacks)?;
    matrix.progress.finish_and_clear();

    let Matrix {
        mut seen,
        pool,
        refused,
        ..
    } = matrix;
    seen.planned = seen.cases.len();
    seen.quarantined = pool.quarantine.steps().to_vec();
    seen.gave_up =
        survey.outcome.refusal.is_some() || seen.quarantined.iter().any(Step::is_essential);
    let unlisted =
        survey.outcome.refusal.as_ref().map(|refusal| {
            format!("every device, since the devices could not be listed: {refusal}")
        });
    for reason in pool
        .quarantine
        .steps()
        .iter()
        .filter_map(left_out)
        .chain(unlisted)
    {
        seen.note_untested(reason, None);
    }
    if !survey.deaths.is_empty() {
        let configuration = examiner.judge_survey(&mut seen.judge, seen.planned, survey);
        seen.add_case(Case::new(configuration));
    }
    seen.sightings = sightings(&seen);
    refusals.report(examiner, &refused, &mut seen);
    Ok(seen)
}

impl Matrix<'_, '_> {
    fn observe(&mut self, examiner: &Examiner, cases: Vec<Case>) -> Result<()> {
        let first = self.seen.cases.len();
        let mut known: BTreeSet<_> = self
            .seen
            .cases
            .iter()
            .map(|case| (case.configuration.clone(), case.is_linked, case.calls))
            .collect();
        let cases: Vec<_> = cases
            .into_iter()
            .filter(|case| known.insert((case.configuration.clone(), case.is_linked, case.calls)))
            .collect();
        let batches = batches(&cases);
        let followers: BTreeSet<_> = batches
            .iter()
            .flat_map(|batch| batch[1..].to_vec())
            .collect();
        let job = |index: usize| {
            let Configuration {
                instance, device, ..
            } = &cases[index].configuration;
            let mut job = Job {
                lists_extensions: instance.is_some() && device.is_none(),
                ..examiner.job(&cases[index], self.only)
            };
            // A shared instance is asked once. The fullest devices have their own, and show what a device does to it.
            if followers.contains(&index) {
                job.queries.retain(|&query| query != Query::Instance);
            }
            job
        };
        self.pool.observe(batches, job, |index, job, mut attempt| {
            renumber_modules(&mut attempt.outcome, &mut self.seen.modules);
            examiner.judge(&mut self.seen.judge, first + index, job, &attempt);
            take_note(
                &mut self.seen,
                examiner,
                (first + index, &cases[index]),
                job,
                &attempt.outcome,
            );
            self.listings.extend(
                job.configuration
                    .instance
                    .clone()
                    .zip(attempt.outcome.listed),
            );
            self.refused.extend(
                attempt
                    .outcome
                    .refusal
                    .filter(|refusal| refusal.denial().is_some())
                    .map(|refusal| (first + index, refusal)),
            );
            self.progress.inc(1);
        })?;
        self.seen.cases.extend(cases);
        Ok(())
    }

    /// A filter may have left out the case in which an instance is asked by itself.
    fn list_the_rest(&mut self, examiner: &mut Examiner, cases: &[Case]) -> Result<()> {
        let instances = BTreeSet::from_iter(
            cases
                .iter()
                .filter_map(|case| case.configuration.instance.clone()),
        );
        let missing: Vec<_> = instances
            .into_iter()
            .filter(|instance| !self.listings.contains_key(instance))
            .collect();
        let job = |index: usize| Job {
            lists_extensions: true,
            ..examiner.bare_job(&Configuration {
                instance: Some(missing[index].clone()),
                ..Configuration::default()
            })
        };
        let mut listed = Vec::new();
        self.pool.observe(
            (0..missing.len()).map(|index| vec![index]).collect(),
            job,
            |index, _, attempt| {
                listed.extend(
                    attempt
                        .outcome
                        .listed
                        .map(|lists| (missing[index].clone(), lists)),
                );
            },
        )?;
        let surveyed = examiner.basis.capabilities;
        let differing = self.listings.drain().chain(listed).filter(|(_, lists)| {
            !lists
                .iter()
                .eq(surveyed.devices.iter().map(|device| &device.extensions))
        });
        examiner.listings = differing
            .map(|(instance, lists)| (instance, surveyed.listing(&lists)))
            .collect();
        Ok(())
    }
}

fn take_note(
    seen: &mut Observations,
    examiner: &Examiner,
    (index, case): (usize, &Case),
    job: &Job,
    observation: &Observation,
) {
    let Observation {
        answers,
        calls,
        refusal,
        ..
    } = observation;
    seen.instances += observation.instances;
    seen.devices += observation.devices;
    if let Some(judge) = seen.snapshot_judge.as_mut().filter(|_| case.is_in_snapshot) {
        let situation = Situation::for_snapshot(examiner.basis, &case.configuration);
        Query::ALL
            .into_iter()
            .for_each(|query| judge.answers(index, &situation, query, &answers[query as usize]));
    }
    if let Some(refusal) = refusal {
        seen.note_untested(refusal.to_string(), Some(case.configuration.clone()));
        seen.unasked.extend(
            job.queries
                .iter()
                .filter(|&&query| answers[query as usize].is_empty())
                .map(|&query| (index, query)),
        );
        return;
    }
    seen.devices_made_on.extend(
        case.configuration
            .device
            .as_ref()
            .map(|device| device.physical_device),
    );
    seen.judged.extend(Test::of_case(case));
    if examiner.has_two_drivers(&case.configuration)
        && calls
            .iter()
            .any(|call| !matches!(call, CallOutcome::NotCalled(_)))
    {
        seen.judged.insert(Test::RightDriver);
    }
}

/// Devices that differ only in their extensions share an instance. Bare ones, and any that do more, get their own.
fn batches(cases: &[Case]) -> Vec<Vec<usize>> {
    let (mut batches, mut open) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for (index, case) in cases.iter().enumerate() {
        let Configuration {
            instance,
            device,
            neighbour,
        } = &case.configuration;
        let may_share = device
            .as_ref()
            .is_some_and(|device| !device.extensions.is_empty())
            && neighbour.is_none()
            && case.calls == Calls::None
            && !case.near_misses
            && !case.is_linked;
        match open
            .get(instance)
            .filter(|&&batch: &&usize| may_share && batches[batch].len() < BATCH)
        {
            Some(&batch) => batches[batch].push(index),
            None => {
                open.extend(may_share.then_some((instance, batches.len())));
                batches.push(vec![index]);
            }
        }
    }
    batches
}

fn sightings(seen: &Observations) -> Vec<Sighting> {
    let mut order: Vec<_> = (0..seen.cases.len()).collect();
    order.sort_by_cached_key(|&index| {
        (
            index >= seen.planned,
            seen.cases[index].is_linked,
            seen.cases[index].configuration.complexity(),
        )
    });
    let mut ranks = vec![0; order.len()];
    order
        .iter()
        .enumerate()
        .for_each(|(rank, &index)| ranks[index] = rank);
    let sighting = |(fault, (cases, detail)): (_, (&[usize], &vkproc_suite::Detail))| {
        let mut cases = cases.to_vec();
        cases.sort_by_key(|&index| ranks[index]);
        let origin = if cases[0] < seen.planned {
            Origin::Matrix
        } else {
            Origin::Survey
        };
        Sighting::new(fault, cases, detail.clone(), origin)
    };
    seen.judge.faults().into_iter().map(sighting).collect()
}

/// Set-up that is left out shows in the configurations that it costs.
fn left_out(step: &Step) -> Option<String> {
    let action = match step.action {
        Action::LookUp | Action::Inspect => "look-ups",
        Action::Call => "calls",
        _ => return None,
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
        .map(|path| intern(all, path))
        .collect();
    for answer in observation.answers.iter_mut().flatten() {
        if let Answer::Code(module) = answer {
            *module = numbers[usize::from(*module)];
        }
    }
}
