//! Turns the cases of the plan into trials.

use super::case::Case;
use super::shrink::restricted;
use crate::{
    Calls, Check, Configuration, Inspection, Lifetime, NameSet, Names, Profile, Query, Scenario,
    Test, Trial, TrialStack,
};
use std::collections::HashMap;
use std::sync::Arc;

/// The most trials in one batch. Longer batches would leave workers idle at the end.
const BATCH: usize = 24;

/// The trial of a case, which asks only the `wanted` names. It enables no device extension that `profile` lacks.
pub fn trial_of_case(
    names: &Names,
    stack: &TrialStack,
    profile: &Arc<Profile>,
    case: &Case,
    wanted: &NameSet,
) -> Trial {
    let configuration = as_listed(names, profile, &case.configuration);
    let mut checks: Vec<_> = configuration
        .queries()
        .iter()
        .copied()
        .map(Check::LookUp)
        .collect();
    checks.extend(
        (configuration.lifetime() == Some(Lifetime::OnAnotherThread)).then_some(Check::Race),
    );
    checks.extend((case.calls != Calls::None).then_some(Check::Call(case.calls)));
    if configuration.instance.is_some()
        && configuration.device.is_none()
        && !profile.tested.is_empty()
    {
        checks.push(Check::Inspect(Inspection::DeviceExtensions));
    }
    let all = if case.near_misses {
        names.every_name()
    } else {
        names.every_command()
    };
    let asked = match wanted {
        NameSet::First(_) => all,
        NameSet::Only(_) => wanted.iter().filter(|&name| all.contains(name)).collect(),
    };
    let stack = TrialStack {
        is_linked: case.is_linked,
        ..stack.clone()
    };
    Trial {
        is_in_snapshot: case.is_in_snapshot && configuration == case.configuration,
        tests: Vec::from_iter(Test::of_case(case)),
        ..Trial::new(&stack, profile, Scenario::new(configuration, checks, asked))
    }
}

fn as_listed(names: &Names, profile: &Profile, configuration: &Configuration) -> Configuration {
    let shares_instance = configuration
        .neighbour
        .as_ref()
        .is_some_and(|other| other.instance.is_none());
    let is_listed = configuration
        .devices()
        .take(1 + usize::from(shares_instance))
        .all(|device| {
            let listed = &profile.capabilities.devices[device.physical_device].extensions;
            device
                .extensions
                .iter()
                .all(|name| listed.contains_key(name))
        });
    match is_listed {
        true => configuration.clone(),
        false => restricted(profile.support(names.registry), configuration, &|_| true),
    }
}

/// Whether the trial only looks commands up on a device that differs from others in its extensions. Any other trial
/// shows what a device does to its instance, and so needs a new one.
fn may_share_instance(names: &Names, trial: &Trial) -> bool {
    let (scenario, configuration) = (&trial.scenario, trial.configuration());
    configuration
        .device
        .as_ref()
        .is_some_and(|device| !device.extensions.is_empty() && !device.every_queue)
        && configuration.neighbour.is_none()
        && scenario
            .checks
            .iter()
            .all(|check| matches!(check, Check::LookUp(_)))
        && scenario
            .names
            .iter()
            .last()
            .is_some_and(|name| names[name].command().is_some())
        && !trial.stack.is_linked
        // Sharing drops the instance's look-ups, which the tests over the reference driver need.
        && (trial.tests.is_empty() || !trial.stack.is_over_reference())
}

/// Whether a trial with an instance to itself may run in the batch's process. Only trials over the same reference
/// drivers do, which saves starting a process for each.
fn may_join_process(names: &Names, trial: &Trial, batch: &[Trial]) -> bool {
    trial.stack.is_over_reference()
        && trial.scenario.chain_end().is_none()
        && batch[0].stack == trial.stack
        && batch.len() < BATCH
        && !may_share_instance(names, &batch[0])
}

/// Groups the trials that run in one process.
pub fn batches(names: &Names, trials: Vec<Trial>) -> Vec<Vec<Trial>> {
    let (mut batches, mut open) = (Vec::<Vec<Trial>>::new(), HashMap::<_, usize>::new());
    for mut trial in trials {
        if !may_share_instance(names, &trial) {
            match batches.last_mut() {
                Some(last) if may_join_process(names, &trial, last) => last.push(trial),
                _ => batches.push(vec![trial]),
            }
            continue;
        }
        let key = (trial.stack.clone(), trial.configuration().instance.clone());
        match open
            .get(&key)
            .filter(|&&batch| batches[batch].len() < BATCH)
        {
            Some(&batch) => {
                batches[batch]
                    .iter_mut()
                    .for_each(|earlier| earlier.scenario.keeps_instance = true);
                trial
                    .scenario
                    .checks
                    .retain(|check| *check != Check::LookUp(Query::Instance));
                batches[batch].push(trial);
            }
            None => {
                open.insert(key, batches.len());
                batches.push(vec![trial]);
            }
        }
    }
    batches
}
