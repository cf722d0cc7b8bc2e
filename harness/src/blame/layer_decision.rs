//! Decides whether a fault is a layer's, and which layer's.

use super::culprit::{Blame, loader, unknown};
use super::facts::{Decision, Experiment, ExperimentResult, ExperimentResults, Facts, outcome};
use super::request_decision::{by_legal_requests, recorded};
use vkproc_expectations::Component;
use vkproc_suite::OwnLayer;

/// Experiments alone do not convict a component of a crash in another's code.
pub(super) fn unless_crash_is_elsewhere(facts: &Facts, blame: Blame) -> Blame {
    match (blame.component, facts.crashed_in) {
        (Component::Layer, Some(Component::Driver)) => unknown(format!(
            "it needs {}, which passes down no bad dispatchable handle, and the crash is in a driver, so either may be wrong",
            Vec::from_iter(blame.names().flatten()).join(" and ")
        )),
        (Component::Loader, Some(Component::Layer)) => unknown(
            "the experiments point to the loader, but the crash is in a layer, so either may be wrong",
        ),
        _ => blame,
    }
}

/// `None` if the layers have no part in it.
pub(super) fn among_layers(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Option<Blame>> {
    let with = |layers: &[String]| outcome(outcomes, Experiment::Layers(layers.into()));
    if facts.layers.is_empty() {
        return Ok(None);
    }
    let is_supplied = match with(&[])? {
        ExperimentResult::Persists => return Ok(None),
        ExperimentResult::Unasked(why) => {
            return Ok(Some(unknown(format!(
                "it could not be repeated without layers: {why}"
            ))));
        }
        ExperimentResult::NoDevice => {
            return Ok(Some(unknown("the device is gone without layers")));
        }
        without => *without == ExperimentResult::NotOffered,
    };
    let no_control = |why: &str| {
        Some(unknown(format!(
            "it is gone without layers, but no pass-through layer could be tried in their place: {why}"
        )))
    };
    if is_supplied && facts.rule.is_about_calls() && !facts.observed.is_death() {
        return Ok(no_control("only a layer implements the command"));
    }
    let of_loader = |evidence| Ok(Some(unless_crash_is_elsewhere(facts, loader(evidence))));
    match with(&[OwnLayer::Control.name().into()])? {
        ExperimentResult::Persists if is_supplied => {
            return of_loader(
                "a sound pass-through layer that supplies the extension shows it too",
            );
        }
        ExperimentResult::Persists => {
            return of_loader(
                "it is gone without layers, but a sound pass-through layer sets it off too",
            );
        }
        ExperimentResult::Unasked(why) => return Ok(no_control(why)),
        ExperimentResult::NoDevice | ExperimentResult::NotOffered => {
            return Ok(no_control("the loader does not take it"));
        }
        ExperimentResult::Gone | ExperimentResult::Mistreated | ExperimentResult::Recorded(_) => {}
    }
    one_of_the_layers(facts, outcomes).map(Some)
}

/// What a bad handle does to a driver may differ each time, so this needs no fault that repeats.
pub(super) fn by_bad_handle(
    facts: &Facts,
    outcomes: &ExperimentResults,
) -> Decision<Option<Blame>> {
    let may_follow = !facts.rule.is_about_answers() || facts.observed.is_death();
    for layer in facts.layers.iter().filter(|_| may_follow) {
        if let Some(bad_handle) = &recorded(outcomes, layer)?.bad_handle {
            let evidence = format!("our layer right beneath it saw that {bad_handle}");
            return Ok(Some(Blame::layer(layer, evidence)));
        }
    }
    Ok(None)
}

/// The fault needs a layer, and a sound one does not set it off.
fn one_of_the_layers(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Blame> {
    if let Some(blame) = by_bad_handle(facts, outcomes)? {
        return Ok(blame);
    }
    let (suspects, evidence) = suspects(facts, outcomes)?;
    for layer in &suspects {
        if let Some(blame) = by_legal_requests(facts, outcomes, layer)? {
            return Ok(blame);
        }
    }
    let careless = Vec::from_iter(
        suspects
            .iter()
            .filter(|layer| facts.careless_layers.contains(layer)),
    );
    let blame = match (&suspects[..], &careless[..]) {
        ([], _) => unknown(evidence),
        ([_, _, ..], [layer]) => Blame::layer(
            layer,
            format!(
                "it takes several layers, and {layer} asks the next one for a command with a null instance"
            ),
        ),
        ([first, others @ ..], _) => Blame {
            other_layers: others.iter().map(|&name| name.clone()).collect(),
            ..Blame::layer(first, evidence)
        },
    };
    Ok(unless_crash_is_elsewhere(facts, blame))
}

/// The layers that the fault takes, with the evidence.
fn suspects<'a>(
    facts: &'a Facts,
    outcomes: &ExperimentResults,
) -> Decision<(Vec<&'a String>, String)> {
    let with = |layers: Vec<String>| outcome(outcomes, Experiment::Layers(layers));
    if let [layer] = &facts.layers[..] {
        let evidence =
            format!("it is gone without {layer}, and with a sound pass-through layer in its place");
        return Ok((vec![layer], evidence));
    }
    // From the bottom, so that no layer is blamed for one that it needs.
    for layer in facts.layers.iter().rev() {
        let needs = facts.needs.get(layer).map_or(&[][..], Vec::as_slice);
        if *with([std::slice::from_ref(layer), needs].concat())? == ExperimentResult::Persists {
            let evidence = match needs {
                [] => format!(
                    "it shows with {layer} alone, and not with a sound pass-through layer alone"
                ),
                _ => format!("it shows with {layer} above what that needs, and not without it"),
            };
            return Ok((vec![layer], evidence));
        }
    }
    let mut needed = Vec::new();
    for layer in &facts.layers {
        let replaced = with_control_for(&facts.layers, layer);
        needed.extend((*with(replaced)? == ExperimentResult::Gone).then_some(layer));
    }
    let evidence = match &needed[..] {
        [] => "it takes several layers, and no single one accounts for it".into(),
        [layer] => format!("it takes several layers, and is gone only with a sound pass-through layer in the place of {layer}"),
        _ => "it shows only with these layers together, and is gone with a sound pass-through layer in the place of any of them".into(),
    };
    Ok((needed, evidence))
}

pub(super) fn with_control_for(layers: &[String], suspect: &str) -> Vec<String> {
    let replaced = |own: &String| {
        if own == suspect {
            OwnLayer::Control.name().into()
        } else {
            own.clone()
        }
    };
    layers.iter().map(replaced).collect()
}
