//! The one table from the outcomes of experiments to a culprit. It touches no stack.

use crate::stack::Driver;
use std::collections::BTreeMap;
use vkproc_expectations::Component;
use vkproc_suite::{Observed, OwnLayer, Query, Rule, RuleKind};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Experiment {
    /// Exactly these layers. The control layer brings the extensions of those that are missing.
    Layers(Vec<String>),
    /// This driver with nothing in front of it.
    Driver(usize),
    /// Our reference drivers in place of the real ones, claiming what those claim.
    Reference,
    /// Whether the loader mistreats our probing layer.
    Probing,
    /// The same stack with all other drivers.
    WithoutDriver(usize),
    /// Whether this driver's physical-device look-up answers wrongly for the name.
    PhysicalLookUp(usize),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum ExperimentResult {
    Persists,
    Gone,
    /// The command is required through an extension that this stack does not advertise.
    NotOffered,
    /// This stack has no device, or not the one in question.
    NoDevice,
    /// Why the question could not be put.
    Unasked(String),
}

pub(super) type ExperimentResults = BTreeMap<Experiment, ExperimentResult>;

/// What is known of a fault before any experiment.
pub(super) struct Facts<'a> {
    pub query: Query,
    pub rule: Rule,
    pub observed: Observed,
    pub is_new: bool,
    pub repeats: bool,
    pub has_loader: bool,
    pub is_over_reference: bool,
    /// The loader is the driver too.
    pub is_own_loader: bool,
    /// The user's stack has no device at all.
    pub nothing_works: bool,
    /// Those of the fault's own trial.
    pub layers: Vec<String>,
    pub drivers: &'a [Driver],
    /// Those that ask the next layer for a command with a null instance.
    pub careless_layers: Vec<String>,
    /// The command of set-up whose death was traced to this look-up.
    pub first_seen_in: Option<&'a str>,
    /// Whether a driver that gives this answer is at fault for it.
    pub binds_driver: bool,
    /// The name must resolve from a device, and its pointer leads into the loader.
    pub is_intercepted: bool,
    pub is_unknown_to_loader: bool,
    /// Whose library the process crashed in.
    pub crashed_in: Option<Component>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Blame {
    pub component: Component,
    pub name: Option<String>,
    pub path: Option<String>,
    pub evidence: String,
}

impl Blame {
    pub(crate) fn has_same_culprit(&self, other: &Self) -> bool {
        (self.component, &self.name, &self.path) == (other.component, &other.name, &other.path)
    }

    fn of(component: Component, evidence: impl Into<String>) -> Self {
        Self {
            component,
            name: None,
            path: None,
            evidence: evidence.into(),
        }
    }

    pub(super) fn driver(driver: Option<&Driver>, evidence: impl Into<String>) -> Self {
        Self {
            name: driver.and_then(|driver| driver.name.clone()),
            path: driver.map(|driver| driver.library.clone()),
            ..Self::of(Component::Driver, evidence)
        }
    }

    pub(super) fn layer(name: &str, evidence: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            ..Self::of(Component::Layer, evidence)
        }
    }
}

fn loader(evidence: impl Into<String>) -> Blame {
    Blame::of(Component::Loader, evidence)
}

fn unknown(evidence: impl Into<String>) -> Blame {
    Blame::of(Component::Unknown, evidence)
}

/// `Err` is the experiment that is needed next.
type Decision<T> = Result<T, Experiment>;

fn outcome(outcomes: &ExperimentResults, experiment: Experiment) -> Decision<&ExperimentResult> {
    outcomes.get(&experiment).ok_or(experiment)
}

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
    if let (RuleKind::LayerInterface, [layer]) = (facts.rule.kind(), &facts.layers[..]) {
        return Ok(Blame::layer(
            layer,
            "the layer's own look-up was asked, past the loader",
        ));
    }
    if facts.query == Query::NullInstance && facts.rule.is_about_answers() {
        return Ok(loader(
            "no layer or driver takes part in a look-up without an instance",
        ));
    }
    // A fault that does not repeat would seem cured by whatever is removed next.
    if !facts.repeats {
        return Ok(unknown(
            "it does not show every time, so no experiment can tell whose it is",
        ));
    }
    let blame = match among_layers(facts, outcomes)? {
        Some(blame) => blame,
        None => between_loader_and_drivers(facts, outcomes)?,
    };
    Ok(match (blame.component, facts.crashed_in) {
        (Component::Layer, Some(Component::Driver)) => unknown(format!(
            "it needs {}, but the crash is in a driver, so either may be wrong",
            blame.name.as_deref().unwrap_or("a layer")
        )),
        (Component::Loader, Some(Component::Layer)) => unknown(
            "the experiments point to the loader, but the crash is in a layer, so either may be wrong",
        ),
        _ => blame,
    })
}

/// `None` if the layers have no part in it.
fn among_layers(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Option<Blame>> {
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
    match with(&[OwnLayer::Control.name().into()])? {
        ExperimentResult::Persists if is_supplied => {
            return Ok(Some(loader(
                "a sound pass-through layer that supplies the extension shows it too",
            )));
        }
        ExperimentResult::Persists => {
            return Ok(Some(loader(
                "it is gone without layers, but a sound pass-through layer sets it off too",
            )));
        }
        ExperimentResult::Unasked(why) => return Ok(no_control(why)),
        ExperimentResult::NoDevice | ExperimentResult::NotOffered => {
            return Ok(no_control("the loader does not take it"));
        }
        ExperimentResult::Gone => {}
    }
    one_of_the_layers(facts, outcomes)
}

/// The fault needs a layer, and a sound one does not set it off.
fn one_of_the_layers(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Option<Blame>> {
    let with = |layers: &[String]| outcome(outcomes, Experiment::Layers(layers.into()));
    if let [layer] = &facts.layers[..] {
        let is_cured_from_below = facts.is_new
            && facts.rule.is_about_set_up()
            && *with(&[layer.clone(), OwnLayer::Recording.name().into()])?
                == ExperimentResult::Gone;
        if is_cured_from_below
            && !facts.careless_layers.contains(layer)
            && *outcome(outcomes, Experiment::Probing)? == ExperimentResult::Persists
        {
            return Ok(Some(loader(format!(
                "it is gone once the requests of {layer} are kept from the loader, which also mistreats a sound layer that makes such requests"
            ))));
        }
        return Ok(Some(Blame::layer(
            layer,
            format!("it is gone without {layer}, and with a sound pass-through layer in its place"),
        )));
    }
    for layer in &facts.layers {
        if *with(std::slice::from_ref(layer))? == ExperimentResult::Persists {
            return Ok(Some(Blame::layer(
                layer,
                format!(
                    "it shows with {layer} alone, and not with a sound pass-through layer alone"
                ),
            )));
        }
    }
    let mut needed = Vec::new();
    for layer in &facts.layers {
        let replaced: Vec<_> = facts
            .layers
            .iter()
            .map(|own| {
                if own == layer {
                    OwnLayer::Control.name().into()
                } else {
                    own.clone()
                }
            })
            .collect();
        needed.extend((*with(&replaced)? == ExperimentResult::Gone).then_some(layer));
    }
    let careless: Vec<_> = needed
        .iter()
        .filter(|layer| facts.careless_layers.contains(layer))
        .collect();
    if let ([_, _, ..], [layer]) = (&needed[..], &careless[..]) {
        return Ok(Some(Blame::layer(
            layer,
            format!(
                "it takes several layers, and {layer} asks the next one for a command with a null instance"
            ),
        )));
    }
    Ok(Some(match needed[..] {
        [layer] => Blame::layer(
            layer,
            format!(
                "it takes several layers, and is gone only with a sound pass-through layer in the place of {layer}"
            ),
        ),
        _ => unknown("it takes several layers, and no single one accounts for it"),
    }))
}

fn between_loader_and_drivers(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Blame> {
    if facts.is_over_reference {
        return Ok(loader(
            "no layer causes it, and the only driver was our reference driver",
        ));
    }
    if let Some(blame) = by_leaving_out_a_driver(facts, outcomes)? {
        return Ok(blame);
    }
    // A driver without a device still takes part in an instance, and can kill it or answer too much.
    let asks_idle = facts.is_new
        && facts.binds_driver
        && facts.query != Query::Device
        && (facts.observed.is_death() || facts.observed == Observed::Pointer);
    let mut asked = Vec::new();
    for (index, driver) in facts
        .drivers
        .iter()
        .enumerate()
        .filter(|(_, driver)| asks_idle || !driver.is_idle)
    {
        let own = outcome(outcomes, Experiment::Driver(index))?;
        asked.extend(
            (!driver.is_idle || *own == ExperimentResult::Persists).then_some((driver, own)),
        );
    }
    let first = |wanted: ExperimentResult| {
        asked
            .iter()
            .find(|(_, own)| **own == wanted)
            .map(|(driver, _)| *driver)
    };
    let is_gone = first(ExperimentResult::Gone).is_some();
    // One driver's pointer is enough for an instance to pass on.
    let persists = first(ExperimentResult::Persists)
        .filter(|_| !(is_gone && facts.rule == Rule::AvailableDeviceExtension));
    let unasked = asked.iter().find_map(|(_, own)| match own {
        ExperimentResult::Unasked(why) => Some(why),
        _ => None,
    });
    if persists.is_none()
        && let Some(blame) = by_physical_look_up(facts, outcomes)?
    {
        return Ok(blame);
    }
    // Where the bare driver does not settle it, a sound one in its place may.
    let is_open = match persists {
        Some(_) => facts.is_intercepted,
        None => {
            facts.binds_driver
                && (unasked.is_some() || !is_gone && first(ExperimentResult::NotOffered).is_none())
        }
    };
    match is_open
        .then(|| outcome(outcomes, Experiment::Reference))
        .transpose()?
    {
        Some(ExperimentResult::Persists) => {
            return Ok(loader(
                "it stays with our reference driver in the place of the real one",
            ));
        }
        Some(ExperimentResult::Gone) if persists.is_some() => {
            return Ok(Blame::driver(
                persists,
                "asked directly the driver gives the same, and it is gone with our reference driver in its place",
            ));
        }
        _ => {}
    }
    Ok(match (persists, facts.binds_driver, unasked) {
        (Some(_), ..) if facts.is_intercepted => loader(
            "the loader answers this name itself; asked directly, the driver has the same fault",
        ),
        (Some(_), true, _) => Blame::driver(
            persists,
            format!(
                "asked directly, with no loader, the driver gives the same: {}",
                facts.observed
            ),
        ),
        (Some(_), false, _) => loader(
            "asked directly, a driver does the same, but this answer is the loader's to give",
        ),
        (None, true, Some(why)) => unknown(format!(
            "no layer causes it, but a driver could not be asked directly: {why}"
        )),
        _ if is_gone => loader("asked directly, with no loader, the driver does not show it"),
        _ if first(ExperimentResult::NotOffered).is_some() => {
            loader("no driver advertises the extension, so the loader supplies it")
        }
        // A loader that shows us no driver, as Android's, may pass on whatever its driver says.
        (None, false, _) if facts.drivers.is_empty() && facts.rule != Rule::GlobalWithInstance => {
            unknown("no layer causes it, but no driver was found to ask directly")
        }
        (None, false, _) => loader("no layer causes it, and this answer is the loader's to give"),
        (None, true, None) => {
            unknown("no layer causes it, but no driver was found to ask directly")
        }
    })
}

/// One driver can keep an instance from all the others, whatever it does by itself.
fn by_leaving_out_a_driver(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Option<Blame>> {
    let mut cures = Vec::new();
    if facts.nothing_works && facts.rule.is_about_set_up() && facts.drivers.len() > 1 {
        for (index, driver) in facts.drivers.iter().enumerate() {
            let without = outcome(outcomes, Experiment::WithoutDriver(index))?;
            cures.extend((*without == ExperimentResult::Gone).then_some(driver));
        }
    }
    Ok(match cures[..] {
        [driver] => Some(Blame::driver(
            Some(driver),
            "nothing works with this driver, and the others work without it",
        )),
        _ => None,
    })
}

/// For a name that it does not know, a loader makes the kind of pointer that this look-up tells it to.
fn by_physical_look_up(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Option<Blame>> {
    let may_be_misled = facts.rule.is_about_calls()
        || matches!(
            facts.rule,
            Rule::InstanceNotACommand | Rule::InstanceNotVulkan | Rule::LookUpDied
        );
    for (index, driver) in facts
        .drivers
        .iter()
        .enumerate()
        .filter(|(_, driver)| !driver.is_idle)
    {
        if facts.query == Query::Instance
            && facts.is_unknown_to_loader
            && may_be_misled
            && *outcome(outcomes, Experiment::PhysicalLookUp(index))? == ExperimentResult::Persists
        {
            return Ok(Some(Blame::driver(
                Some(driver),
                "the loader does not know the name, and the driver's vk_icdGetPhysicalDeviceProcAddr answers wrongly for it",
            )));
        }
    }
    Ok(None)
}
