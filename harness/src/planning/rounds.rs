//! Plans the trials of a run, and has them run.

use super::component_trials::{self, Planned};
use super::observations::{Observations, Unplanned};
use super::scheduler::Scheduler;
use super::whole_plan::WholePlan;
use crate::discovery::Surveyed;
use crate::observe::{Executor, TrialRun};
use crate::results::UnderTest;
use anyhow::Result;
use vkproc_suite::{
    Check, Configuration, ConfiguredStack, NameSet, Names, Profile, Selection, Tallies, Test, Trial,
};

pub(crate) struct Wanted<'a> {
    pub selection: &'a Selection<'a>,
    /// Tests that are not selected, and whose trials are run for the selected commands only.
    pub for_commands: &'a Selection<'a>,
    pub under_test: &'a UnderTest,
    pub snapshot: bool,
}

pub(crate) fn observe(
    executor: &Executor,
    surveyed: &Surveyed,
    wanted: &Wanted,
) -> Result<Observations> {
    let (names, profile) = (executor.names, &surveyed.profile);
    let (mut tallies, mut snapshot) = (
        Tallies::new(names),
        wanted.snapshot.then(|| Tallies::new(names)),
    );
    let all_tests = Selection(&wanted.selection.0 | &wanted.for_commands.0);
    let Planned {
        trials,
        mut unplanned,
        stacks_alone,
    } = component_trials::plan(executor, surveyed, &all_tests, wanted.under_test)?;
    let needed = wanted.selection.needed_names(names);
    let of_selected_commands = |trial| match wanted.for_commands.has_all_tests_of(&trial) {
        true => calling_only(trial, &needed),
        false => Some(trial),
    };
    let mut trials = Vec::from_iter(trials.into_iter().filter_map(of_selected_commands));

    // A layer that remembers destroyed objects would make later trials in its process fail by chance, so that is found out first.
    let of_lifetimes = trials.extract_if(.., |trial| trial.tests.contains(&Test::LayerReusedKeys));
    let mut first = Scheduler::new(executor, 0)?;
    let of_lifetimes = first.run_without_learning(of_lifetimes.collect())?;
    let mut faults = of_lifetimes.iter().flat_map(|run| &run.judgement.faults);
    if faults.any(|(fault, _)| fault.harms_later_objects(names)) {
        executor.isolate_trials_with_layers();
        unplanned.push(Unplanned {
            tests: Test::WITH_DESTROYED_OBJECTS.into(),
            why: "a layer remembers destroyed objects, so later ones would fail by chance".into(),
        });
    }
    let whole_plan = WholePlan {
        executor,
        selection: wanted.selection,
        stack: executor.users_stack(),
        profile,
        exempt: &NameSet::default(),
    };
    let (mut scheduler, of_cases, mut others) = whole_plan.run(|run| {
        count(&mut tallies, run);
        if let Some(snapshot) = snapshot.as_mut().filter(|_| run.trial.is_in_snapshot) {
            add_to_snapshot(snapshot, names, profile, run);
        }
    })?;

    // Each of these stacks has its own scheduler, so that no neighbour's crash keeps anything from running there.
    let (mut schedulers, mut tallies_alone) = (Vec::new(), Tallies::new(names));
    for alone in &stacks_alone {
        let whole_plan = WholePlan {
            stack: &alone.stack,
            profile: &alone.profile,
            exempt: &alone.exempt,
            ..whole_plan
        };
        let (mut scheduler, of_cases, listings) =
            whole_plan.run(|run| count(&mut tallies_alone, run))?;
        others.extend(
            of_cases
                .into_iter()
                .chain(listings)
                .chain(alone.listing.clone()),
        );
        let on_it = trials.extract_if(.., |trial| trial.stack.suspects() == alone.stack.suspects());
        scheduler.quarantine.avoid_only_hangs();
        scheduler.hanging_calls.clone_from(&first.hanging_calls);
        others.extend(scheduler.run_without_learning(on_it.collect())?);
        schedulers.push(scheduler);
    }
    scheduler.quarantine.avoid_fatal_look_ups();
    scheduler.hanging_calls = first.hanging_calls;
    others.extend(scheduler.run_without_learning(trials)?);
    others.extend(surveyed.runs.iter().cloned().chain(of_lifetimes));
    others.extend(executor.take_flaky_runs());
    schedulers.insert(0, scheduler);
    let quarantined = schedulers
        .iter()
        .flat_map(|scheduler| scheduler.quarantine.operations.clone());
    Ok(Observations {
        of_cases,
        others,
        tallies,
        tallies_alone,
        tested_alone: stacks_alone.iter().map(|alone| alone.component).collect(),
        snapshot,
        quarantined: quarantined.collect(),
        causes: schedulers
            .into_iter()
            .map(|scheduler| scheduler.causes)
            .collect(),
        unplanned,
    })
}

fn count(tallies: &mut Tallies, run: &TrialRun) {
    tallies.add(
        run.trial.configuration(),
        &run.judgement,
        &run.trace().modules,
    );
}

/// The trial with only the calls of the selected commands. `None` if it calls none of them.
fn calling_only(mut trial: Trial, commands: &NameSet) -> Option<Trial> {
    let mut checks = trial.scenario.checks.iter();
    // A stale entry shows in any command, and is a fault of the one that should have removed it.
    let needs_every_name = trial.tests.contains(&Test::LayerReusedKeys);
    if !needs_every_name && checks.any(|check| matches!(check, Check::Call(_) | Check::Route(_))) {
        let planned = trial.scenario.names.iter();
        trial.scenario.names = planned.filter(|&name| commands.contains(name)).collect();
        trial.scenario.names.iter().next()?;
    }
    Some(trial)
}

fn add_to_snapshot(snapshot: &mut Tallies, names: &Names, profile: &Profile, run: &TrialRun) {
    let (support, configuration) = (profile.support(names.registry), run.trial.configuration());
    let instance_alone = Configuration::of_instance(configuration.instance.clone());
    let [of_instance, of_device] =
        [&instance_alone, configuration].map(|asked| ConfiguredStack::for_snapshot(support, asked));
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
