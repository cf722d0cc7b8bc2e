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
    Calls, Case, Check, Configuration, ConfiguredStack, Depth, Inspection, NameSet, Names, Profile,
    Scenario, Selection, Tallies, Trial, plan, trial_of_case,
};

pub(crate) struct Wanted<'a> {
    pub selection: &'a Selection<'a>,
    /// Their trials are run too, and call only the selected commands.
    pub for_commands: &'a Selection<'a>,
    pub under_test: &'a UnderTest,
    pub snapshot: bool,
}

pub(crate) fn observe(
    executor: &Executor,
    surveyed: &Surveyed,
    wanted: &Wanted,
) -> Result<Observations> {
    let (names, stack, profile) = (executor.names, executor.own_stack(), &surveyed.profile);
    let cases = chosen_cases(executor, profile, wanted.selection);
    let needed = wanted.selection.needed_names(names);
    let looked_up = wanted.selection.names_to_look_up(names);
    let names_of = |case: &Case| match case.calls {
        Calls::None => &looked_up,
        _ => &needed,
    };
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
        .map(|case| trial_of_case(names, stack, profile, case, names_of(case)));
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
            names_of(case),
        )
    });
    let trials = trials.collect();
    of_cases.extend(scheduler.run(trials, &mut count)?);

    scheduler.is_on_own_stack = false;
    scheduler.quarantine.avoid_fatal_look_ups();
    let all_tests = Selection(&wanted.selection.0 | &wanted.for_commands.0);
    let (trials, unplanned) =
        component_trials::plan(executor, surveyed, &all_tests, wanted.under_test)?;
    let trials =
        trials
            .into_iter()
            .filter_map(|trial| match wanted.for_commands.has_all_tests_of(&trial) {
                true => calling_only(trial, &needed),
                false => Some(trial),
            });
    others.extend(scheduler.run(trials.collect(), |_| {})?);
    others.extend(surveyed.runs.iter().cloned());
    others.extend(executor.flaky_probes());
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

/// `None` if the trial calls other commands alone.
fn calling_only(mut trial: Trial, commands: &NameSet) -> Option<Trial> {
    let mut checks = trial.scenario.checks.iter();
    if checks.any(|check| matches!(check, Check::Call(_) | Check::Route(_))) {
        let planned = trial.scenario.names.iter();
        trial.scenario.names = planned.filter(|&name| commands.contains(name)).collect();
        trial.scenario.names.iter().next()?;
    }
    Some(trial)
}

fn chosen_cases(executor: &Executor, profile: &Profile, selection: &Selection) -> Vec<Case> {
    let depth = if executor.settings.quick {
        Depth::Quick
    } else {
        Depth::Full
    };
    let support = profile.support(executor.names.registry);
    let mut cases = plan(support, &profile.tested, depth);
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
