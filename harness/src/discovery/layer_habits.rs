//! Finds out which other layers a layer needs, and which extensions the layers enable for themselves.

use super::adaptation::adapted;
use super::surveys::Surveys;
use crate::observe::{Executor, TrialRun, map_in_parallel};
use crate::stack::Layer;
use anyhow::Result;
use std::collections::BTreeSet;
use std::sync::Arc;
use vkproc_suite::{
    BuiltinLayer, LayerRequest, Profile, Scenario, Trial, plainest, sparse_devices,
};

/// Finds the fewest layers that each layer needs beneath it to create a device.
pub(super) fn find_needs(
    executor: &Executor,
    surveys: &Surveys,
    profile: &Arc<Profile>,
    layers: &mut [Layer],
) -> Result<()> {
    let present = Vec::from_iter(layers.iter().map(|layer| layer.name.clone()));
    let device = profile.tested.first().copied();
    let [Some(bare), _] = plainest(profile.support(executor.names.registry), device) else {
        return Ok(());
    };
    let trial = Trial::new(
        executor.users_stack(),
        profile,
        Scenario::inspecting(bare, &[]),
    );
    for (place, layer) in layers.iter_mut().enumerate().filter(|_| device.is_some()) {
        let works_above = |others: &[String]| -> Result<bool> {
            let stack = trial
                .stack
                .with_layers(&[&present[place..=place], others].concat(), &present);
            let Some(trial) = adapted(&trial, &stack, &*surveys.of(executor, &stack)?) else {
                return Ok(false);
            };
            Ok(executor.probe(&trial)?.judgement.devices > 0)
        };
        let beneath = &present[place + 1..];
        if beneath.is_empty() || works_above(&[])? || !works_above(beneath)? {
            continue;
        }
        layer.needs = beneath.into();
        for other in beneath {
            let fewer = Vec::from_iter(
                layer
                    .needs
                    .iter()
                    .filter(|needed| *needed != other)
                    .cloned(),
            );
            if works_above(&fewer)? {
                layer.needs = fewer;
            }
        }
    }
    Ok(())
}

/// The extensions that the layers enable for themselves, as our recording layer sees them from beneath.
/// Also returns the runs whose fault did not repeat, since the tests may never see that fault.
pub(super) fn enabled_by_layers(
    executor: &Executor,
    profile: &Arc<Profile>,
    layers: &[Layer],
) -> Result<(BTreeSet<String>, Vec<Arc<TrialRun>>)> {
    let present = Vec::from_iter(layers.iter().map(|layer| layer.name.clone()));
    let stack = executor
        .users_stack()
        .with_layers(&present, &present)
        .with_builtin_layer(present.len(), BuiltinLayer::Recording);
    let support = profile.support(executor.names.registry);
    let devices = profile.tested.iter().filter(|_| !present.is_empty());
    let configurations =
        Vec::from_iter(devices.flat_map(|&device| sparse_devices(support, device)));
    let runs = map_in_parallel(executor.settings.jobs(), &configurations, |configuration| {
        let trial = Trial::new(
            &stack,
            profile,
            Scenario::inspecting(configuration.clone(), &[]),
        );
        executor.run_planned(&trial)
    });
    let runs = runs.into_iter().collect::<Result<Vec<_>>>()?;
    let requests = runs.iter().flat_map(|run| &run.judgement.requests);
    let extensions = requests
        .filter_map(LayerRequest::extension)
        .cloned()
        .collect();
    let faulty = runs
        .into_iter()
        .filter(|run| !run.judgement.flaky.is_empty());
    Ok((extensions, faulty.map(TrialRun::condensed).collect()))
}
