//! Runs every configuration that the selected tests need on one stack.

use super::scheduler::Scheduler;
use crate::machine;
use crate::observe::{Executor, TrialRun};
use anyhow::Result;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use vkproc_suite::{
    Calls, Case, Configuration, Depth, Inspection, NameSet, Profile, Scenario, Selection, Test,
    Trial, TrialStack, plan, trial_of_case,
};

#[derive(Clone, Copy)]
pub(super) struct WholePlan<'a, 'b> {
    pub executor: &'a Executor<'a>,
    pub selection: &'b Selection<'b>,
    pub stack: &'b TrialStack,
    pub profile: &'b Arc<Profile>,
    /// The commands that are not asked for.
    pub exempt: &'b NameSet,
}

type Runs = Vec<Arc<TrialRun>>;

impl<'a> WholePlan<'a, '_> {
    /// Returns the scheduler with what it has learned of the stack, the runs of the cases,
    /// and the runs that only listed device extensions. `inspect` gets each case's run with its answers.
    pub(super) fn run(
        self,
        mut inspect: impl FnMut(&TrialRun),
    ) -> Result<(Scheduler<'a>, Runs, Runs)> {
        let Self {
            executor,
            selection,
            stack,
            profile,
            exempt,
        } = self;
        let names = executor.names;
        let without_exempt = |all: NameSet| match exempt.iter().next() {
            None => all,
            Some(_) => all.iter().filter(|&name| !exempt.contains(name)).collect(),
        };
        let [needed, looked_up] = [
            selection.needed_names(names),
            selection.names_to_look_up(names),
        ]
        .map(without_exempt);
        let trial_of = |case: &Case, profile| {
            let asked = if case.calls == Calls::None {
                &looked_up
            } else {
                &needed
            };
            trial_of_case(names, stack, profile, case, asked)
        };
        let mut cases = chosen_cases(executor, profile, selection);
        if executor.isolates(stack) {
            cases.retain(|case| {
                Test::of_case(case).is_none_or(|test| !Test::WITH_DESTROYED_OBJECTS.contains(&test))
            });
        }
        let mut scheduler = Scheduler::new(executor, cases.len())?;

        // What an instance lists decides which devices are legal on it, so instances come first.
        let (with_device, without): (Vec<_>, Vec<_>) = cases
            .iter()
            .partition(|case| case.configuration.device.is_some());
        let trials = without.iter().map(|case| trial_of(case, profile));
        let of_instances = scheduler.run(trials.collect(), &mut inspect)?;
        let instances = |cases: &[&Case]| {
            BTreeSet::from_iter(cases.iter().map(|case| case.configuration.instance.clone()))
        };
        let listing = |instance| {
            let configuration = Configuration::of_instance(instance);
            Trial::new(
                stack,
                profile,
                Scenario::inspecting(configuration, &[Inspection::DeviceExtensions]),
            )
        };
        let unlisted = &instances(&with_device) - &instances(&without);
        let listings = scheduler.run(unlisted.into_iter().map(listing).collect(), |_| {})?;
        let listed: HashMap<_, _> = of_instances
            .iter()
            .chain(&listings)
            .map(|run| (&run.trial.configuration().instance, &run.trial.profile))
            .collect();
        let trials = with_device
            .iter()
            .map(|case| trial_of(case, listed[&case.configuration.instance]));
        let of_devices = scheduler.run(trials.collect(), &mut inspect)?;
        Ok((
            scheduler,
            of_instances.iter().cloned().chain(of_devices).collect(),
            listings.clone(),
        ))
    }
}

fn chosen_cases(executor: &Executor, profile: &Profile, selection: &Selection) -> Vec<Case> {
    let depth = if executor.settings.quick {
        Depth::Quick
    } else {
        Depth::Full
    };
    let support = profile.support(executor.names.registry);
    let mut cases = plan(support, &profile.tested, depth);
    cases.retain(|case| {
        selection.needs_case(case) && (machine::HAS_GLOBAL_SCOPE || !case.is_linked)
    });
    if executor.settings.no_calls || !selection.needs_calls() {
        cases.retain(|case| case.is_in_snapshot || case.calls < Calls::All);
        cases.iter_mut().for_each(|case| case.calls = Calls::None);
    }
    cases
}
