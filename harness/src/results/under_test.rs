//! Finds the components whose verdict the user asked for, and tells what is theirs.

use super::format::{Chosen, Finding, Stack, UnderTest};
use crate::text;
use anyhow::{Result, bail};
use std::collections::BTreeSet;
use vkproc_expectations::{Component, is_short_for};

impl Chosen {
    fn kind(component: Component) -> Self {
        Self {
            component,
            name: None,
            path: None,
        }
    }

    /// The word by which `--under-test` names this component.
    pub(crate) fn word(&self) -> String {
        self.path
            .clone()
            .or(self.name.clone())
            .unwrap_or(self.component.to_string())
    }
}

impl UnderTest {
    /// Reads the words of `--under-test`. Each must fit a component of one of the stacks.
    pub(crate) fn new(words: &[String], stacks: &[&Stack]) -> Result<Self> {
        let all = BTreeSet::from_iter(stacks.iter().flat_map(|stack| components(stack)));
        let chosen = |word: &String| {
            let exact = |candidate: &&Chosen| {
                [
                    candidate.word().as_str(),
                    text::file_name(&candidate.word()),
                ]
                .iter()
                .any(|name| name.eq_ignore_ascii_case(word))
            };
            let short = |candidate: &&Chosen| {
                candidate.path.is_none()
                    && candidate
                        .name
                        .as_ref()
                        .is_some_and(|name| is_short_for(word, name))
            };
            let fitting = Vec::from_iter(all.iter().filter(exact));
            let fitting = if fitting.is_empty() {
                all.iter().filter(short).collect()
            } else {
                fitting
            };
            let list = |some: Vec<&Chosen>| {
                String::from_iter(
                    some.iter()
                        .map(|candidate| format!("\n  {}", candidate.word())),
                )
            };
            match fitting[..] {
                [one] => Ok(one.clone()),
                // A driver tells its name only with a device, and its failure to make one must not pass for a wrong name.
                [] if !word.to_lowercase().contains("layer")
                    && stacks.iter().all(|stack| {
                        stack.capabilities.devices.is_empty() && stack.drivers.len() == 1
                    })
                    && word != "loader" =>
                {
                    Ok(Chosen::kind(Component::Driver))
                }
                [] => bail!(
                    "--under-test {word:?} fits no component of this stack; give one of:{}",
                    list(all.iter().collect())
                ),
                _ => bail!(
                    "--under-test {word:?} fits several components; give one of:{}",
                    list(fitting)
                ),
            }
        };
        Ok(Self(Vec::from_iter(
            words.iter().map(chosen).collect::<Result<BTreeSet<_>>>()?,
        )))
    }

    pub(crate) fn is_whole_stack(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn has_any(&self, component: Component) -> bool {
        self.is_whole_stack() || self.0.iter().any(|chosen| chosen.component == component)
    }

    /// Whether this component is under test. One whose name or path is unknown counts as under test.
    pub(crate) fn includes(
        &self,
        component: Component,
        name: Option<&str>,
        path: Option<&str>,
    ) -> bool {
        let fits = |named: &Option<String>, other: Option<&str>| {
            named
                .as_deref()
                .zip(other)
                .is_none_or(|(named, other)| named == other)
        };
        self.is_whole_stack()
            || self.0.iter().any(|chosen| {
                chosen.component == component
                    && fits(&chosen.name, name)
                    && fits(&chosen.path, path)
            })
    }

    /// Whether the finding is shown to be another component's.
    pub(crate) fn leaves_out(&self, finding: &Finding) -> bool {
        let is_chosen = |suspect: &Chosen| {
            self.includes(
                suspect.component,
                suspect.name.as_deref(),
                suspect.path.as_deref(),
            )
        };
        match finding.blame {
            Component::Unknown => {
                !finding.suspects.is_empty() && !finding.suspects.iter().any(is_chosen)
            }
            component => !finding
                .culprits()
                .any(|name| self.includes(component, name, finding.blamed_path.as_deref())),
        }
    }

    /// The components as text, such as "driver radv and the loader".
    pub(crate) fn in_words(&self) -> String {
        let words = |chosen: &Chosen| match chosen
            .path
            .as_deref()
            .map(text::file_name)
            .or(chosen.name.as_deref())
        {
            Some(name) => format!("{} {name}", chosen.component),
            None => format!("the {}", chosen.component),
        };
        Vec::from_iter(self.0.iter().map(words)).join(" and ")
    }
}

fn components(stack: &Stack) -> Vec<Chosen> {
    let named = |component, name: &String| Chosen {
        name: Some(name.clone()),
        ..Chosen::kind(component)
    };
    let kinds = [
        (Component::Loader, stack.loader.is_some()),
        (Component::Driver, true),
        (Component::Layer, !stack.layers.is_empty()),
    ];
    let kinds = kinds
        .into_iter()
        .filter(|(_, is_there)| *is_there)
        .map(|(component, _)| Chosen::kind(component));
    let devices = stack.capabilities.devices.iter();
    let drivers = devices
        .clone()
        .map(|device| named(Component::Driver, &device.driver_name));
    let libraries = devices.filter(|device| {
        device.driver_path.is_some() && device.name != vkproc_suite::REFERENCE_NAME
    });
    let libraries = libraries.map(|device| Chosen {
        path: device.driver_path.clone(),
        ..named(Component::Driver, &device.driver_name)
    });
    kinds
        .chain(drivers)
        .chain(libraries)
        .chain(
            stack
                .layers
                .iter()
                .map(|(name, _)| named(Component::Layer, name)),
        )
        .collect()
}
