//! Plans the trials of a run, and has them run.

use super::component_trials;
use super::observations::Observations;
use super::scheduler::Scheduler;
use crate::discovery::Surveyed;
use crate::host;
use crate::observe::{Executor, TrialRun};
use crate::results::UnderTest;
use anyhow::Result;
use std::collections::{BTreeSet, HashMap};
use vkproc_suite::{
    Calls, Case, Configuration, ConfiguredStack, Depth, Inspection, Names, Profile, Scenario,
    Selection, Tallies, Trial, for_extensions, plan, trial_of_case,
};

pub(crate) struct Wanted<'a> {
    pub selection: &'a Selection<'a>,
    pub under_test: &'a UnderTest,
    /// If there are any, only the cases that their commands need are run.
    pub only_extensions: &'a [String],
    pub snapshot: bool,
}

pub(crate) fn observe(
    executor: &Executor,
    surveyed: &Surveyed,
    wanted: &Wanted,
) -> Result<Observations> {
    let (names, stack, profile) = (executor.names, executor.own_stack(), &surveyed.profile);
    let cases = chosen_cases(executor, profile, wanted);
    let needed = wanted.selection.needed_names(names);
    let mut scheduler = Scheduler::new(executor, cases.len())?;
    let (mut tallies, mut snapshot) = (
        Tallies::new(names),
        wanted.snapshot.then(|| Tallies::new(names)),
    );
    let mut count = |run: &TrialRun| {
        tallies.add(
            run.trial.configuration(),
            &run.judgement,
            &run.trace().modules,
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
    let mut of_cases = scheduler.run(trials.collect(), &mut count)?;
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
    let listed: HashMap<_, _> = of_cases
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
    of_cases.extend(scheduler.run(trials, &mut count)?);

    scheduler.is_on_own_stack = false;
    scheduler.quarantine.avoid_fatal_look_ups();
    let (trials, unplanned) =
        component_trials::plan(executor, surveyed, wanted.selection, wanted.under_test)?;
    others.extend(scheduler.run(trials, |_| {})?);
    others.extend(surveyed.runs.iter().cloned());
    let Scheduler {
        quarantine, causes, ..
    } = scheduler;
    Ok(Observations {
        of_cases,
        others,
        tallies,
        snapshot,
        causes,
        quarantined: quarantine.operations,
        unplanned,
    })
}

fn chosen_cases(
    executor: &Executor,
    profile: &Profile,
    &Wanted {
        selection,
        only_extensions,
        ..
    }: &Wanted,
) -> Vec<Case> {
    let depth = if executor.settings.quick {
        Depth::Quick
    } else {
        Depth::Full
    };
    let support = profile.support(executor.names.registry);
    let mut cases = for_extensions(
        support,
        plan(support, &profile.tested, depth),
        only_extensions,
    );
    cases.retain(|case| selection.needs_case(case) && (host::HAS_GLOBAL_SCOPE || !case.is_linked));
    if executor.settings.no_calls || !selection.needs_calls() {
        cases.retain(|case| case.is_in_snapshot || case.calls < Calls::All);
        cases.iter_mut().for_each(|case| case.calls = Calls::None);
    }
    cases
}

fn add_to_snapshot(snapshot: &mut Tallies, names: &Names, profile: &Profile, run: &TrialRun) {
    let (support, configuration) = (profile.support(names.registry), run.trial.configuration());
    let instance_alone = Configuration::of_instance(configuration.instance.clone());
    let [of_instance, of_device] =
        [&instance_alone, configuration].map(|own| ConfiguredStack::for_snapshot(support, own));
    let answers = run
        .judgement
        .answers
        .iter()
        .map(|&(name, query, _, answer)| {
            let configured = if query == vkproc_suite::Query::Device {
                &of_device
            } else {
                &of_instance
            };
            (
                name,
                query,
                configured.rule(query, names[name].kind),
                answer,
            )
        });
    snapshot.add_answers(configuration, answers);
}
