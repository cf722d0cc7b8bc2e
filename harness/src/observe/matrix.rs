//! Plans the trials of a run, and has them run.

use super::component_trials;
use super::identification::Surveyed;
use super::observations::Observations;
use super::runner::Runner;
use super::scheduler::Scheduler;
use super::session::TrialRun;
use crate::host;
use anyhow::Result;
use std::collections::{BTreeSet, HashMap};
use vkproc_suite::{
    Calls, Case, Configuration, Depth, Inspection, Names, Profile, Scenario, Selection, Situation,
    Tallies, Trial, plan, trial_of_case,
};

pub(crate) struct Wanted<'a> {
    pub selection: &'a Selection<'a>,
    pub snapshot: bool,
}

pub(crate) fn observe(
    runner: &Runner,
    surveyed: &Surveyed,
    wanted: &Wanted,
) -> Result<Observations> {
    let (names, stack, profile) = (runner.names, runner.own_stack(), &surveyed.profile);
    let cases = chosen_cases(runner, profile, wanted.selection);
    let needed = wanted.selection.needed_names(names);
    let mut scheduler = Scheduler::new(runner, cases.len())?;
    let (mut tallies, mut snapshot) = (
        Tallies::new(names),
        wanted.snapshot.then(|| Tallies::new(names)),
    );
    let mut count = |run: &TrialRun| {
        tallies.add(
            run.trial.configuration(),
            &run.judgement,
            &run.trace.modules,
        );
        if let Some(snapshot) = snapshot.as_mut().filter(|_| run.trial.is_in_snapshot) {
            add_to_snapshot(snapshot, names, profile, run);
        }
    };

    // What an instance lists decides which devices are legal on it, so instances come first.
    let (with_device, without): (Vec<_>, Vec<_>) = cases
        .iter()
        .partition(|case| case.configuration.device.is_some());
    let trials = without
        .iter()
        .map(|case| trial_of_case(names, stack, profile, case, &needed));
    let mut matrix = scheduler.run(trials.collect(), &mut count)?;
    let instances = |cases: &[&Case]| {
        BTreeSet::from_iter(cases.iter().map(|case| case.configuration.instance.clone()))
    };
    let listings = (&instances(&with_device) - &instances(&without))
        .into_iter()
        .map(|instance| {
            Trial::new(
                stack,
                profile,
                Scenario::inspecting(
                    Configuration::of_instance(instance),
                    &[Inspection::DeviceExtensions],
                ),
            )
        });
    let mut others = scheduler.run(listings.collect(), |_| {})?;
    let listed: HashMap<_, _> = matrix
        .iter()
        .chain(&others)
        .map(|run| (&run.trial.configuration().instance, &run.trial.profile))
        .collect();
    let trials = with_device.iter().map(|case| {
        trial_of_case(
            names,
            stack,
            listed[&case.configuration.instance],
            case,
            &needed,
        )
    });
    let trials = trials.collect();
    matrix.extend(scheduler.run(trials, &mut count)?);

    scheduler.is_on_own_stack = false;
    scheduler.quarantine.avoid_fatal_look_ups();
    let (trials, unplanned) = component_trials::plan(runner, surveyed, wanted.selection)?;
    others.extend(scheduler.run(trials, |_| {})?);
    others.extend(surveyed.runs.iter().cloned());
    let Scheduler {
        quarantine, causes, ..
    } = scheduler;
    Ok(Observations {
        matrix,
        others,
        tallies,
        snapshot,
        causes,
        quarantined: quarantine.operations,
        unplanned,
    })
}

fn chosen_cases(runner: &Runner, profile: &Profile, selection: &Selection) -> Vec<Case> {
    let depth = if runner.settings.quick {
        Depth::Quick
    } else {
        Depth::Full
    };
    let mut cases = plan(profile.basis(runner.names.registry), &profile.tested, depth);
    cases.retain(|case| selection.needs_case(case) && (host::HAS_GLOBAL_SCOPE || !case.is_linked));
    if runner.settings.no_calls || !selection.needs_calls() {
        cases.retain(|case| case.is_in_snapshot || case.calls < Calls::All);
        cases.iter_mut().for_each(|case| case.calls = Calls::None);
    }
    cases
}

fn add_to_snapshot(snapshot: &mut Tallies, names: &Names, profile: &Profile, run: &TrialRun) {
    let (basis, configuration) = (profile.basis(names.registry), run.trial.configuration());
    let instance_alone = Configuration::of_instance(configuration.instance.clone());
    let [of_instance, of_device] =
        [&instance_alone, configuration].map(|own| Situation::for_snapshot(basis, own));
    let answers = run
        .judgement
        .answers
        .iter()
        .map(|&(name, query, _, answer)| {
            let situation = if query == vkproc_suite::Query::Device {
                &of_device
            } else {
                &of_instance
            };
            (name, query, situation.rule(query, names[name].kind), answer)
        });
    snapshot.add_answers(configuration, answers);
}
