//! Decides whether a layer only set a fault off, by a request that it may make.

use super::culprit::{Blame, loader, unknown};
use super::driver_decision::between_loader_and_drivers;
use super::facts::{
    Decision, Experiment, ExperimentResult, ExperimentResults, Facts, Recorded, outcome,
};
use std::collections::BTreeSet;
use vkproc_expectations::Component;
use vkproc_suite::{LayerRequest, Observed};

pub(super) fn recorded(outcomes: &ExperimentResults, layer: &str) -> Decision<Recorded> {
    Ok(
        match outcome(outcomes, Experiment::Recording(layer.into()))? {
            ExperimentResult::Recorded(recorded) => recorded.clone(),
            _ => Recorded::default(),
        },
    )
}

/// `None` if its requests do not explain the fault.
pub(super) fn by_legal_requests(
    facts: &Facts,
    outcomes: &ExperimentResults,
    layer: &String,
) -> Decision<Option<Blame>> {
    // No request makes a layer answer for a name that it should not.
    if facts.observed == Observed::Pointer {
        return Ok(None);
    }
    let recorded = recorded(outcomes, layer)?;
    match by_extensions(facts, outcomes, layer, &recorded)? {
        Some(blame) => Ok(Some(blame)),
        None => by_replay(facts, outcomes, layer, recorded),
    }
}

fn by_extensions(
    facts: &Facts,
    outcomes: &ExperimentResults,
    layer: &str,
    recorded: &Recorded,
) -> Decision<Option<Blame>> {
    let extensions = BTreeSet::from_iter(
        recorded
            .requests
            .iter()
            .filter_map(LayerRequest::extension)
            .cloned(),
    );
    let enabling = |experiment| Experiment::Enabling(extensions.clone(), Box::new(experiment));
    if extensions.is_empty()
        || *outcome(outcomes, enabling(Experiment::Layers(Vec::new())))?
            != ExperimentResult::Persists
    {
        return Ok(None);
    }
    let with_them = outcomes
        .iter()
        .filter_map(|(experiment, result)| match experiment {
            Experiment::Enabling(own, inner) if *own == extensions => {
                Some((*inner.clone(), result.clone()))
            }
            _ => None,
        });
    let blame = between_loader_and_drivers(facts, &with_them.collect()).map_err(enabling)?;
    let listed = Vec::from_iter(extensions.iter().map(String::as_str)).join(", ");
    Ok(Some(Blame {
        evidence: format!(
            "it shows without layers once the application enables what {layer} enables for itself ({listed}), and {}",
            blame.evidence
        ),
        ..blame
    }))
}

fn by_replay(
    facts: &Facts,
    outcomes: &ExperimentResults,
    layer: &String,
    mut recorded: Recorded,
) -> Decision<Option<Blame>> {
    recorded
        .requests
        .retain(|request| request.extension().is_none());
    if recorded.requests.is_empty() {
        return Ok(None);
    }
    let replay = |is_over_reference| {
        let (layer, requests) = (layer.clone(), recorded.requests.clone());
        outcome(
            outcomes,
            Experiment::Replay {
                layer,
                requests,
                is_over_reference,
            },
        )
    };
    // That a request goes wrong is not yet the cause of this fault. It is if the fault goes with the request,
    // or if a driver crashes where a loader may have mixed two devices up.
    let has_own_device = recorded
        .requests
        .iter()
        .any(|request| matches!(request, LayerRequest::Device { .. }));
    let is_of_requests = recorded.is_gone && !facts.careless_layers.contains(layer)
        || has_own_device && facts.crashed_in == Some(Component::Driver);
    let shows = |result: &ExperimentResult| match result {
        ExperimentResult::Persists => true,
        ExperimentResult::Mistreated => is_of_requests,
        _ => false,
    };
    let shows_here = shows(replay(false)?);
    if !shows_here && !is_of_requests {
        return Ok(None);
    }
    let same = format!("a sound layer that asks what {layer} asks");
    Ok(match replay(true)? {
        over_reference if shows(over_reference) => Some(loader(format!(
            "{same} is mistreated too, also over our reference driver"
        ))),
        _ if !shows_here => None,
        ExperimentResult::Gone => {
            let mut working = facts.drivers.iter().filter(|driver| !driver.is_idle);
            let only = working.next().filter(|_| working.next().is_none());
            Some(Blame::driver(
                only,
                format!("{same} sets it off too, but not over our reference driver"),
            ))
        }
        _ => Some(unknown(format!(
            "{same} sets it off too, and could not be tried over our reference driver"
        ))),
    })
}
