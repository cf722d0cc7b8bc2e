//! Prepares the stacks on which a layer is tested by itself, and finds out on which of them it cannot work.

use super::observations::Unplanned;
use crate::discovery::{Surveyed, adapted};
use crate::observe::{Executor, TrialRun};
use crate::stack::Layer;
use crate::text;
use anyhow::Result;
use std::path::Path;
use std::sync::Arc;
use vkproc_suite::{
    Description, Drivers, LayerAlone, LayerLibrary, NameSet, Profile, Scenario, Test, Trial,
    TrialStack,
};

/// Why a test cannot be tried on this layer.
type Obstacle = Option<String>;

/// The layer's trials by itself, and those of the `tests` that cannot be tried.
pub(super) fn layer_alone<'a>(
    executor: &Executor<'a>,
    surveyed: &Surveyed,
    layer: &Layer,
    library: LayerLibrary,
    tests: &[Test<'static>],
) -> Result<(LayerAlone<'a>, Vec<Unplanned>)> {
    let stack = executor
        .users_stack()
        .with_layers(&layer.with_needs(), &surveyed.components.layer_names());
    let mut alone = LayerAlone {
        names: executor.names,
        profile: profile_of(executor, surveyed, &stack)?,
        stack,
        library: located(library, surveyed),
        over_reference: None,
        working: None,
    };
    let mut unplanned = Vec::new();
    for &test in tests {
        let obstacle = match (test, surveyed.why_no_builtin_parts) {
            (Test::LayerRouting | Test::LayerCopy, Some(why)) => Some(why.into()),
            (Test::LayerRouting, None) => put_over_reference(executor, surveyed, &mut alone)?,
            (Test::LayerCopy, None) => find_working(executor, &mut alone)?,
            _ => None,
        };
        unplanned.extend(obstacle.map(|why| Unplanned {
            tests: vec![test],
            why,
        }));
    }
    Ok((alone, unplanned))
}

/// The profile of a stack with only some of the layers, which may have other devices and extensions.
fn profile_of(
    executor: &Executor,
    surveyed: &Surveyed,
    stack: &TrialStack,
) -> Result<Arc<Profile>> {
    let whole = &surveyed.profile;
    if stack.layers.iter().all(|choice| choice.off.is_empty()) {
        return Ok(Arc::clone(whole));
    }
    let trial = Trial::new(executor.users_stack(), whole, Scenario::default());
    let layers_profile = adapted(&trial, stack, &*surveyed.surveys.of(executor, stack)?)
        .map(|survey_found| survey_found.profile);
    let mut layers_profile = layers_profile
        .filter(|surveyed_profile| !surveyed_profile.tested.is_empty())
        .unwrap_or(Arc::clone(whole));
    Arc::make_mut(&mut layers_profile)
        .capabilities
        .enabled_by_layers = whole.capabilities.enabled_by_layers.clone();
    Ok(layers_profile)
}

/// The layer's library with its whole path. A manifest may give only a name, and leave the search to the system.
fn located(library: LayerLibrary, surveyed: &Surveyed) -> LayerLibrary {
    let mut loaded = surveyed.survey.libraries.dispatchers.iter();
    let found =
        loaded.find(|path| text::file_name(path).starts_with(text::file_name(&library.path)));
    match found.filter(|_| !Path::new(&library.path).is_file()) {
        Some(path) => LayerLibrary {
            path: path.clone(),
            ..library
        },
        None => library,
    }
}

/// What went wrong in the set-up of a run.
fn obstacle(executor: &Executor, run: &TrialRun) -> Obstacle {
    let of_fault = run.judgement.set_up_faults().next().map(|fault| {
        format!(
            "{} goes wrong ({})",
            executor.names[fault.name].text, fault.observed
        )
    });
    let gap = run
        .judgement
        .gap
        .as_ref()
        .filter(|gap| !gap.verdict.is_trouble());
    gap.map(|gap| gap.failure.to_string()).or(of_fault)
}

/// Puts the layer over the reference driver, if it works there. It need not, since that driver renders nothing.
/// A layer that fails with all extensions is tried with none.
fn put_over_reference(
    executor: &Executor,
    surveyed: &Surveyed,
    alone: &mut LayerAlone,
) -> Result<Obstacle> {
    let bare = Description {
        instance_extensions: Some([].into()),
        device_extensions: Some([].into()),
        ..Description::default()
    };
    let mut why = None;
    for description in [Description::default(), bare] {
        let stack = TrialStack {
            drivers: Drivers::Reference(vec![description]),
            ..alone.stack.clone()
        };
        let survey = surveyed.surveys.of(executor, &stack)?;
        alone.over_reference = Some((stack, Arc::clone(&survey.profile)));
        why = match alone.routing().into_iter().next() {
            // One call is enough to make all the objects that the others need.
            Some(mut trial) => {
                trial.scenario.names = NameSet::from_iter(executor.names.id("vkDeviceWaitIdle"));
                obstacle(executor, &executor.probe(&trial)?)
            }
            None => Some(
                survey
                    .gap
                    .as_ref()
                    .map_or("it lists no device".into(), |gap| gap.failure.to_string()),
            ),
        };
        if why.is_none() {
            return Ok(None);
        }
    }
    alone.over_reference = None;
    Ok(why.map(|why| {
        format!(
            "{} cannot work over the reference driver: {why}",
            alone.library.name
        )
    }))
}

/// Finds the commands that work without a copy of the layer. A command that fails anyway says nothing about the copy.
fn find_working(executor: &Executor, alone: &mut LayerAlone) -> Result<Obstacle> {
    let (names, name) = (executor.names, &alone.library.name);
    if !Path::new(&alone.library.path).is_file() {
        return Ok(Some(format!(
            "the library of {name} was not found, so it cannot be copied"
        )));
    }
    let Some(trial) = alone.without_copy().pop() else {
        return Ok(None);
    };
    let run = executor.probe(&trial)?;
    if let Some(why) = obstacle(executor, &run) {
        return Ok(Some(format!(
            "{name} fails even without a copy beside it: {why}"
        )));
    }
    let failing = NameSet::from_iter(
        run.judgement
            .faults
            .iter()
            .flat_map(|(fault, _)| names.with_aliases(fault.name)),
    );
    alone.working = Some(
        trial
            .scenario
            .names
            .iter()
            .filter(|&name| !failing.contains(name))
            .collect(),
    );
    Ok(None)
}
