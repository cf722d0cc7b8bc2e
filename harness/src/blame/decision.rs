//! From the outcomes of experiments to a culprit. No part of the decision touches a stack.

use super::culprit::{Blame, loader, unknown};
use super::driver_decision::between_loader_and_drivers;
use super::facts::{Decision, ExperimentResults, Facts};
use super::layer_decision::{among_layers, by_bad_handle, unless_crash_is_elsewhere};
use vkproc_suite::{Query, Rule, RuleKind};

pub(super) fn decide(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Blame> {
    if !facts.has_loader {
        let evidence = facts.first_seen_in.map_or("the driver was asked with no loader or layer in front of it".into(), |creation| {
            format!("the stack dies in {creation}, where the loader asks for every name; asked directly, the driver dies on this one")
        });
        return Ok(Blame::driver(facts.drivers.first(), evidence));
    }
    if facts.is_own_loader {
        return Ok(loader("the one library is both loader and driver"));
    }
    // Any further layers are those that it needs beneath it.
    if let (RuleKind::LayerInterface, [layer, ..]) = (facts.rule.kind(), &facts.layers[..]) {
        let evidence = match facts.rule {
            Rule::LayerForeignHandle | Rule::LayerDispatchPointer => {
                "our layer right beneath it checked each handle that came down"
            }
            Rule::LayerBesideCopy => "the same steps work without the copy",
            _ => "the layer's own look-up was asked, past the loader",
        };
        return Ok(Blame::layer(layer, evidence));
    }
    if facts.query == Query::NullInstance && facts.rule.is_about_answers() {
        return Ok(loader(
            "no layer or driver takes part in a look-up without an instance",
        ));
    }
    // A fault that does not repeat would seem cured by whatever is removed next.
    if !facts.repeats {
        let why = "it does not show every time, so no experiment can tell whose it is";
        return Ok(by_bad_handle(facts, outcomes)?.unwrap_or(unknown(why)));
    }
    match among_layers(facts, outcomes)? {
        Some(blame) => Ok(blame),
        None => between_loader_and_drivers(facts, outcomes)
            .map(|blame| unless_crash_is_elsewhere(facts, blame)),
    }
}
