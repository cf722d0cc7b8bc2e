//! Whose fault it is, and why.

use super::decision::{Answers, Decision};
use super::question::{Part, Question, Showing, Way};
use crate::discovery::Surveyed;
use crate::records::FaultRecord;
use crate::results::Chosen;
use crate::text;
use vkproc_expectations::Component;

#[derive(Clone)]
pub(crate) struct Blame {
    pub component: Component,
    pub name: Option<String>,
    pub path: Option<String>,
    /// For an unknown culprit, the components that are not cleared.
    pub suspects: Vec<Chosen>,
    pub evidence: String,
}

/// A fault with one culprit. A fault with several culprits has one `Blamed` for each.
pub(crate) struct Blamed {
    pub record: FaultRecord,
    pub blame: Blame,
}

impl Blame {
    pub(crate) fn has_same_culprit(&self, other: &Self) -> bool {
        (self.component, &self.name, &self.path) == (other.component, &other.name, &other.path)
            && self.suspects == other.suspects
    }
}

/// The decision in words, once for each culprit.
pub(super) fn blames(
    surveyed: &Surveyed,
    record: &FaultRecord,
    answers: &Answers,
    decision: Decision,
) -> Vec<Blame> {
    match decision {
        Decision::Evident(part, evidence) => vec![blame(surveyed, part, &evidence)],
        Decision::Culprits(parts, way) => Vec::from_iter(parts.into_iter().map(|part| {
            blame(
                surveyed,
                part,
                &evidence(surveyed, record, answers, part, way),
            )
        })),
        Decision::Unknown(suspects) => vec![unknown(
            surveyed,
            &suspects,
            &why_unknown(surveyed, record, answers, &suspects),
        )],
        Decision::OnlyInHost(parts) => vec![unknown(
            surveyed,
            &parts,
            "it shows only in our host, which may lack something that a loader does",
        )],
    }
}

pub(super) fn component(surveyed: &Surveyed, part: Part) -> Chosen {
    let (component, name, path) = match part {
        Part::Loader => (Component::Loader, None, None),
        Part::Driver(index) => {
            let driver = surveyed.components.drivers.get(index);
            (
                Component::Driver,
                driver.and_then(|driver| driver.name.clone()),
                driver.map(|driver| driver.library.clone()),
            )
        }
        Part::Layer(index) => {
            let layer = &surveyed.components.layers[index];
            (
                Component::Layer,
                Some(layer.name.clone()),
                layer.library().map(|library| library.path),
            )
        }
    };
    Chosen {
        component,
        name,
        path,
    }
}

fn in_words(surveyed: &Surveyed, part: Part) -> String {
    let Chosen {
        component, name, ..
    } = component(surveyed, part);
    name.map_or(format!("the {component}"), |name| {
        format!("{component} {name}")
    })
}

fn blame(surveyed: &Surveyed, part: Part, evidence: &str) -> Blame {
    let Chosen {
        component,
        name,
        path,
    } = component(surveyed, part);
    Blame {
        component,
        name,
        path,
        suspects: Vec::new(),
        evidence: text::one_line(evidence),
    }
}

fn unknown(surveyed: &Surveyed, suspects: &[Part], evidence: &str) -> Blame {
    let mut suspects = Vec::from_iter(suspects.iter().map(|&part| component(surveyed, part)));
    // A driver that could not be found cannot be cleared.
    if surveyed.components.drivers.is_empty() {
        suspects.push(component(surveyed, Part::Driver(0)));
    }
    Blame {
        component: Component::Unknown,
        name: None,
        path: None,
        suspects,
        evidence: text::one_line(evidence),
    }
}

fn evidence(
    surveyed: &Surveyed,
    record: &FaultRecord,
    answers: &Answers,
    part: Part,
    way: Way,
) -> String {
    match (part, way) {
        (Part::Loader, Way::Alone(_)) => "it stays over our reference driver, with no layer".into(),
        (Part::Driver(_), Way::Alone(_)) => format!("asked directly, with no loader, the driver gives the same: {}", record.fault.observed),
        (Part::Layer(_), Way::Alone(_)) => "it shows in our host, with no loader, and is gone there without this layer".into(),
        (_, Way::WithLayersExtensions) => {
            let extensions = Vec::from_iter(&surveyed.profile.capabilities.enabled_by_layers);
            format!("it shows this by itself, once the application enables what a layer enables ({})", text::joined_or_none(&extensions, ", "))
        }
        (_, Way::WithSoundLayer) => "over our reference driver, a sound pass-through layer sets it off too".into(),
        (_, Way::WithoutLayers) => "no layer causes it, and this answer is the loader's to give".into(),
        (_, Way::Routing) => "with no layer, the call does not reach our reference driver as it was made".into(),
        (_, Way::PhysicalLookUp) => "the loader does not know the name, and the driver's vk_icdGetPhysicalDeviceProcAddr answers wrongly for it".into(),
        (_, Way::Handles) => match &answers[&Question::Shows(part, way)] {
            Showing::Recorded(Some(bad_handle), _) => format!("our layer right beneath it saw that {bad_handle}"),
            _ => unreachable!("a bad handle convicted it"),
        },
        (_, Way::Requests(layer)) => format!("a sound layer that asks what {} asks is mistreated too, also over our reference driver", surveyed.components.layers[layer].name),
    }
}

fn why_unknown(
    surveyed: &Surveyed,
    record: &FaultRecord,
    answers: &Answers,
    suspects: &[Part],
) -> String {
    let start = match record.is_flaky {
        true => "it does not show every time, and no component showed it by itself",
        false => "no component shows it by itself",
    };
    let unasked = suspects.iter().filter_map(|&part| {
        match answers.get(&Question::Shows(part, Way::Alone(0)))? {
            Showing::CannotBeAsked(why) => Some(format!(
                "; {} could not be asked: {why}",
                in_words(surveyed, part)
            )),
            _ => None,
        }
    });
    let names = Vec::from_iter(suspects.iter().map(|&part| in_words(surveyed, part)));
    format!(
        "{start}; not cleared: {}{}",
        names.join(", "),
        String::from_iter(unasked)
    )
}
