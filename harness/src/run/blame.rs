//! Finds whose fault a finding is, by taking the stack apart: first the layers, then the loader.

use super::Context;
use super::{experiment::Experiments, replay::Replay};
use crate::text;

use vkproc_expectations::Component;
use vkproc_suite::{Basis, Case, Expect, Fault, Query, Rule, Situation};

pub(super) struct Suspect {
    pub fault: Fault,
    /// The simplest case that shows it. `None` is the survey.
    pub case: Option<usize>,
    pub is_new: bool,
    /// Where the name must resolve from a device, its pointer leads into the loader.
    pub is_intercepted: bool,
}

#[derive(Clone)]
pub(super) struct Blame {
    pub component: Component,
    pub name: Option<String>,
    pub evidence: String,
}

fn blame(component: Component, name: Option<String>, evidence: impl Into<String>) -> Option<Blame> {
    Some(Blame {
        component,
        name,
        evidence: text::one_line(&evidence.into()),
    })
}

fn unknown(evidence: String) -> Option<Blame> {
    blame(Component::Unknown, None, evidence)
}

pub(super) fn assign(context: &Context, cases: &[Case], suspects: &[Suspect]) -> Vec<Blame> {
    let mut inquiry = Inquiry {
        context,
        cases,
        suspects,
        blames: vec![None; suspects.len()],
    };
    inquiry.settle_the_plain_ones();
    inquiry.check_that_new_ones_repeat();
    inquiry.remove_layers();
    inquiry.ask_drivers();
    inquiry
        .blames
        .into_iter()
        .map(|blame| blame.expect("asking the drivers settles all that is left"))
        .collect()
}

struct Inquiry<'a> {
    context: &'a Context<'a>,
    cases: &'a [Case],
    suspects: &'a [Suspect],
    blames: Vec<Option<Blame>>,
}

impl Inquiry<'_> {
    fn experiments(&self) -> Experiments<'_> {
        Experiments {
            context: self.context,
            cases: self.cases,
            suspects: self.suspects,
        }
    }

    fn open(&self) -> Vec<usize> {
        (0..self.suspects.len())
            .filter(|&index| self.blames[index].is_none())
            .collect()
    }

    fn settle_the_plain_ones(&mut self) {
        let driver = self
            .context
            .stack
            .capabilities
            .devices
            .first()
            .map(|device| device.driver_name.clone());
        for (Suspect { fault, .. }, slot) in self.suspects.iter().zip(&mut self.blames) {
            let is_look_up = !fault.rule.is_about_calls() && fault.rule != Rule::SetUpDied;
            if self.context.basis.direct {
                *slot = blame(
                    Component::Driver,
                    driver.clone(),
                    "the driver was asked with no loader or layer in front of it",
                );
            } else if fault.query == Query::NullInstance && is_look_up {
                *slot = blame(
                    Component::Loader,
                    None,
                    "no layer or driver takes part in a look-up without an instance",
                );
            }
        }
    }

    /// A fault that does not repeat would seem cured by whatever is removed next.
    fn check_that_new_ones_repeat(&mut self) {
        let mut new = self.open();
        new.retain(|&index| self.suspects[index].is_new);
        for (&index, replay) in new.iter().zip(
            self.experiments()
                .replay(&self.context.target.launch(), &[], &new, true)
                .0,
        ) {
            if replay != Replay::Persists {
                self.blames[index] = unknown("it does not repeat alone in a fresh process, so it depends on chance or on earlier calls".into());
            }
        }
    }

    fn remove_layers(&mut self) {
        let layers: Vec<_> = self
            .context
            .stack
            .layers
            .iter()
            .map(|(name, _)| name.clone())
            .collect();
        if layers.is_empty() {
            return;
        }
        let (open, mut cured) = (self.open(), Vec::new());
        for (&index, replay) in open
            .iter()
            .zip(self.experiments().replay_without(&layers, &open))
        {
            match replay {
                Replay::Persists => {}
                Replay::Unasked(why) => {
                    self.blames[index] =
                        unknown(format!("it could not be repeated without layers: {why}"))
                }
                Replay::NoDevice => {
                    self.blames[index] = unknown("the device is gone without layers".into())
                }
                Replay::Gone | Replay::NotOffered => cured.push(index),
            }
        }
        for layer in &layers {
            let replays = if layers.len() == 1 {
                vec![Replay::Gone; cured.len()]
            } else {
                self.experiments()
                    .replay_without(std::slice::from_ref(layer), &cured)
            };
            self.convict(
                layer,
                &mut cured,
                &replays,
                &[Replay::Gone, Replay::NotOffered],
                format!("it is gone without {layer}"),
            );
        }
        // Two layers with the same fault cover for each other.
        for layer in &layers {
            let others: Vec<_> = layers
                .iter()
                .filter(|other| *other != layer)
                .cloned()
                .collect();
            let replays = self.experiments().replay_without(&others, &cured);
            self.convict(
                layer,
                &mut cured,
                &replays,
                &[Replay::Persists],
                format!("it is gone without layers, and back with {layer} alone"),
            );
        }
        for index in cured {
            self.blames[index] = blame(
                Component::Layer,
                None,
                "it is gone without layers, but no single layer accounts for it",
            );
        }
    }

    fn convict(
        &mut self,
        layer: &str,
        open: &mut Vec<usize>,
        replays: &[Replay],
        guilty: &[Replay],
        evidence: String,
    ) {
        for (&index, _) in open
            .iter()
            .zip(replays)
            .filter(|(_, replay)| guilty.contains(replay))
        {
            self.blames[index] = blame(Component::Layer, Some(layer.into()), &evidence);
        }
        open.retain(|&index| self.blames[index].is_none());
    }

    fn ask_drivers(&mut self) {
        let open = self.open();
        let Context { target, stack, .. } = self.context;
        let ask = |library| {
            self.experiments()
                .replay(&target.launch_driver(library), &[], &open, false)
        };
        let drivers: Vec<_> = target
            .driver_libraries(&stack.drivers)
            .into_iter()
            .map(ask)
            .collect();
        for (position, &index) in open.iter().enumerate() {
            let replays: Vec<_> = drivers
                .iter()
                .map(|(replays, name)| (&replays[position], name))
                .collect();
            self.blames[index] = self.between_loader_and_driver(&self.suspects[index], &replays);
        }
    }

    fn between_loader_and_driver(
        &self,
        suspect: &Suspect,
        replays: &[(&Replay, &Option<String>)],
    ) -> Option<Blame> {
        let fault = &suspect.fault;
        let any = |wanted: Replay| {
            replays
                .iter()
                .find(|(replay, _)| **replay == wanted)
                .map(|(_, name)| *name)
        };
        let unasked = replays.iter().find_map(|(replay, _)| match replay {
            Replay::Unasked(why) => Some(why),
            _ => None,
        });
        let loader = |evidence: &str| blame(Component::Loader, None, evidence);
        let is_gone = any(Replay::Gone).is_some();
        // One driver's pointer is enough for an instance to pass on.
        let persists = any(Replay::Persists)
            .filter(|_| !(is_gone && fault.rule == Rule::AvailableDeviceExtension));
        match (persists, self.binds_driver(suspect), unasked) {
            (Some(_), ..) if suspect.is_intercepted => loader(
                "the loader answers this name itself; asked directly, the driver has the same fault",
            ),
            (Some(name), true, _) => blame(
                Component::Driver,
                name.clone(),
                format!(
                    "asked directly, with no loader, the driver gives the same: {}",
                    fault.observed
                ),
            ),
            (Some(_), false, _) => loader(
                "asked directly, a driver does the same, but this answer is the loader's to give",
            ),
            (None, true, Some(why)) => unknown(format!(
                "no layer causes it, but a driver could not be asked directly: {why}"
            )),
            _ if is_gone => loader("asked directly, with no loader, the driver does not show it"),
            _ if any(Replay::NotOffered).is_some() => {
                loader("no driver advertises the extension, so the loader supplies it")
            }
            (None, false, _) => {
                loader("no layer causes it, and this answer is the loader's to give")
            }
            (None, true, None) => {
                unknown("no layer causes it, but no driver was found to ask directly".into())
            }
        }
    }

    /// Whether a driver that gives this answer is at fault for it.
    fn binds_driver(&self, Suspect { fault, case, .. }: &Suspect) -> bool {
        // A loader has only the driver's word on names that it does not know itself.
        let rests_on_driver = matches!(
            fault.rule,
            Rule::AvailableDeviceExtension | Rule::InstanceNotACommand | Rule::InstanceNotVulkan
        );
        let Some(case) = case.filter(|_| fault.rule.row().is_some() && !rests_on_driver) else {
            return true;
        };
        let situation = Situation::new(
            Basis {
                direct: true,
                ..self.context.basis
            },
            &self.cases[case].configuration,
        );
        situation
            .rule(fault.query, self.context.names.all()[fault.name].kind)
            .expect()
            != Expect::Either
    }
}
