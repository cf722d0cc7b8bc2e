//! What is known of a fault before any experiment: who took part in its trial, and how each can be asked.

use super::culprit::component;
use super::decision::{Binding, Decision, Facts};
use super::question::{Part, Way};
use super::replay::binds_beneath_loader;
use crate::discovery::Surveyed;
use crate::files;
use crate::records::FaultRecord;
use std::path::Path;
use vkproc_suite::{Drivers, Names, Observed, Query, Rule, RuleKind};

/// How often each component is asked about a new error that nobody shows.
const ATTEMPTS: usize = 4;

pub(super) fn facts(names: &Names, surveyed: &Surveyed, record: &FaultRecord) -> Facts {
    let (fault, stack, components) = (record.fault, &record.example.stack, &surveyed.components);
    let is_unknown_to_loader =
        names[fault.name].command().is_none() || surveyed.unknown_to_loader.contains(&fault.name);
    let binding = match fault.rule {
        _ if !stack.has_loader() => Binding::Everyone,
        Rule::AvailableDeviceExtension | Rule::InstanceNotACommand | Rule::InstanceNotVulkan
            if is_unknown_to_loader =>
        {
            Binding::OthersFirst
        }
        _ if binds_beneath_loader(names, &record.example, &fault) => Binding::Everyone,
        _ => Binding::Loader,
    };
    // A driver without a device still takes part in an instance, and can kill it or answer too much.
    let concerns_idle = record.is_new_error()
        && fault.query != Query::Device
        && (fault.observed.is_death()
            || fault.observed == Observed::Pointer
            || surveyed.survey.gap.is_some());
    let drivers = (0..components.drivers.len()).filter(|&index| {
        let driver = &components.drivers[index];
        match &stack.drivers {
            Drivers::Given | Drivers::Only(_) => {
                binding != Binding::Loader && (concerns_idle || !driver.is_idle)
            }
            Drivers::Alone { .. } => stack.plain().drivers == driver.alone.drivers,
            Drivers::Reference(_) => false,
        }
    });
    let on = components.layers_of(stack);
    let layers = Vec::from_iter(on.iter().filter_map(|name| {
        components
            .layers
            .iter()
            .position(|layer| layer.name == *name)
    }));
    let parts = Vec::from_iter(
        stack
            .has_loader()
            .then_some(Part::Loader)
            .into_iter()
            .chain(layers.iter().copied().map(Part::Layer))
            .chain(drivers.map(Part::Driver)),
    );

    let has_layers = stack.has_loader() && !layers.is_empty();

    let may_be_misled = fault.rule.is_about_calls()
        || matches!(
            fault.rule,
            Rule::InstanceNotACommand | Rule::InstanceNotVulkan | Rule::LookUpDied
        );
    let is_of_work = !fault.rule.is_about_answers() || fault.observed.is_death();
    let ways = [
        (Way::Alone(0), true),
        (Way::Handles, has_layers && is_of_work),
        (Way::WithoutLayers, binding == Binding::Loader),
        (
            Way::PhysicalLookUp,
            fault.query == Query::Instance && is_unknown_to_loader && may_be_misled,
        ),
        (Way::WithSoundLayer, has_layers),
        (Way::Routing, fault.rule.is_about_calls()),
        (
            Way::WithLayersExtensions,
            has_layers && !surveyed.profile.capabilities.enabled_by_layers.is_empty(),
        ),
    ];
    let again =
        (1..ATTEMPTS).filter(|_| record.is_new_error() && fault.observed != Observed::Timeout);
    let requests = layers
        .iter()
        .filter(|_| has_layers && fault.observed != Observed::Pointer);
    Facts {
        ways: ways
            .into_iter()
            .filter_map(|(way, applies)| applies.then_some(way))
            .chain(again.map(Way::Alone))
            .chain(requests.copied().map(Way::Requests))
            .collect(),
        crashed_in: parts
            .iter()
            .copied()
            .find(|&part| has_crashed_in(surveyed, record, part)),
        parts,
        binding,
        repeats_in_host: stack.host.is_some() && !record.is_flaky && !fault.rule.is_of_chain_end(),
        is_of_look_up: fault.rule.is_about_answers(),
    }
}

fn has_crashed_in(surveyed: &Surveyed, record: &FaultRecord, part: Part) -> bool {
    let Some(crashed) = record.detail.library.as_deref().map(Path::new) else {
        return false;
    };
    let library = match part {
        Part::Loader => surveyed.stack.loader.clone(),
        Part::Driver(index) if surveyed.components.drivers[index].has_further_library(crashed) => {
            return true;
        }
        _ => component(surveyed, part).path,
    };
    library.is_some_and(|library| {
        files::is_same_file(crashed, library.as_ref())
            || crashed.file_name() == Some(library.as_ref())
    })
}

/// The decision, if only one component of the fault's trial can have caused it.
pub(super) fn evident(
    names: &Names,
    surveyed: &Surveyed,
    record: &FaultRecord,
    facts: &Facts,
) -> Option<Decision> {
    let parts = &facts.parts[..];
    let (fault, stack) = (record.fault, &record.example.stack);
    // Any further layers are those that it needs beneath it.
    let layer = parts
        .iter()
        .copied()
        .find(|part| matches!(part, Part::Layer(_)));
    if let Some(creation) = record.first_seen_as {
        let creation = &names[creation.name].text;
        let kind = component(surveyed, *parts.first()?).component;
        return Some(Decision::Evident(
            parts[0],
            format!(
                "the stack dies in {creation}, where the loader asks for every name; asked directly, the {kind} dies on this one"
            ),
        ));
    }
    let (part, evidence) = match (fault.rule, parts) {
        _ if stack.is_bare_driver() => (
            parts.first().copied().unwrap_or(Part::Driver(0)),
            "the driver was asked with no loader or layer in front of it",
        ),
        _ if surveyed.survey.libraries.loader_is_driver => {
            (Part::Loader, "the one library is both loader and driver")
        }
        (Rule::LayerForeignHandle | Rule::LayerDispatchPointer, _) if layer.is_some() => (
            layer?,
            "our layer right beneath it checked each handle that came down",
        ),
        (rule, [_]) if rule.is_of_chain_end() => (
            layer?,
            "the end of our host's chain, right beneath it, saw this",
        ),
        // The breach may be that of a layer which this one needs.
        (rule, _) if rule.is_of_chain_end() => return None,
        (Rule::LayerBesideCopy, _) => (layer?, "the same steps work without the copy"),
        (rule, _) if rule.kind() == RuleKind::LayerInterface && layer.is_some() => {
            (layer?, "the layer's own look-up was asked, past the loader")
        }
        (rule, [Part::Loader, ..])
            if fault.query == Query::NullInstance && rule.is_about_answers() =>
        {
            (
                Part::Loader,
                "no layer or driver takes part in a look-up without an instance",
            )
        }
        (_, [Part::Loader]) if stack.is_over_reference() => (
            Part::Loader,
            "no layer causes it, and the only driver was our reference driver",
        ),
        // A loader that shows us no driver, as Android's, may pass on whatever its driver says.
        (rule, [Part::Loader])
            if rule == Rule::GlobalWithInstance
                || facts.binding == Binding::Loader && !surveyed.components.drivers.is_empty() =>
        {
            (
                Part::Loader,
                "no layer causes it, and this answer is the loader's to give",
            )
        }
        _ => return None,
    };
    Some(Decision::Evident(part, evidence.into()))
}
