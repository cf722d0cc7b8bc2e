//! The loader and layer interface.

use super::breach::Breach;
use crate::{Names, Observed, Query, Rule, Situation};
use serde::{Deserialize, Serialize};
use vkproc_registry::Level;

/// Whose code a pointer leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Owner {
    Nobody,
    Layer,
    Loader,
    Other,
}

/// What a layer's own look-ups give for each command, by index. One that it lacks has no answers.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct LayerAnswers {
    pub of_instance: Vec<Owner>,
    pub of_physical_device: Vec<Owner>,
    pub of_device: Vec<Owner>,
}

#[derive(Debug, Clone, Default)]
pub struct LayerReport {
    /// With no extension enabled.
    pub bare: LayerAnswers,
    /// The same with the loader in the global scope, where the platform has one and the layer survives it.
    pub linked: Option<LayerAnswers>,
}

/// Every layer has these, and the loader knows them all.
const OF_EVERY_LAYER: [&str; 3] = [
    "vkCreateDevice",
    "vkEnumerateDeviceExtensionProperties",
    "vkEnumerateDeviceLayerProperties",
];

impl LayerReport {
    /// The rules that had something to judge.
    pub fn judged(&self) -> Vec<Rule> {
        let mut rules = vec![
            Rule::LayerOwnName,
            Rule::LayerPhysicalLookUp,
            Rule::LayerDisabledCommand,
        ];
        rules.extend((!self.bare.of_device.is_empty()).then_some(Rule::LayerDeviceChain));
        rules.extend(self.linked.as_ref().map(|_| Rule::LayerBindsToLoader));
        rules
    }

    /// `situation` has the bare device that was asked.
    pub fn breaches(&self, situation: &Situation, names: &Names) -> Vec<Breach> {
        let mut breaches = Vec::new();
        for (index, name) in names.all().iter().enumerate() {
            for query in [Query::Instance, Query::Device] {
                let answer = |answers: &LayerAnswers| match query {
                    Query::Device => answers.of_device.get(index).copied(),
                    _ => answers.of_instance.get(index).copied(),
                };
                let Some(owner) = answer(&self.bare) else {
                    continue;
                };
                let observed = if owner == Owner::Nobody {
                    Observed::Null
                } else {
                    Observed::Pointer
                };
                let is_own = owner == Owner::Layer;
                let (rule, detail) = match (name.text.as_str(), query) {
                    ("vkGetInstanceProcAddr" | "vkCreateInstance", Query::Instance) if !is_own => {
                        (Rule::LayerOwnName, "it is not the layer's own code")
                    }
                    ("vkGetDeviceProcAddr", _) if !is_own && !self.bare.of_device.is_empty() => {
                        (Rule::LayerDeviceChain, "it is not the layer's own code")
                    }
                    _ if !is_own => continue,
                    _ if self.linked.as_ref().and_then(answer) == Some(Owner::Loader) => (
                        Rule::LayerBindsToLoader,
                        "it is the loader's code once the loader is in the global scope",
                    ),
                    _ if matches!(
                        situation.rule(query, name.kind),
                        Rule::InstanceExtensionNotEnabled | Rule::DeviceExtensionNotEnabled
                    ) =>
                    {
                        (Rule::LayerDisabledCommand, "it is the layer's own code")
                    }
                    _ => continue,
                };
                breaches.push(Breach::new(rule, index, query, observed, detail));
            }
        }
        breaches.extend(self.of_physical_look_up(names));
        breaches
    }

    fn of_physical_look_up(&self, names: &Names) -> Vec<Breach> {
        let LayerAnswers {
            of_instance,
            of_physical_device,
            ..
        } = &self.bare;
        let judge = |(index, name): (usize, &crate::Name)| {
            let is_physical = name.command()?.level == Level::PhysicalDevice;
            let is_intercepted = of_instance.get(index) == Some(&Owner::Layer)
                && !OF_EVERY_LAYER.contains(&name.text.as_str());
            let (observed, detail) = match of_physical_device.get(index) {
                None if is_physical && is_intercepted => (
                    Observed::Null,
                    "the layer intercepts it, and has no vk_layerGetPhysicalDeviceProcAddr",
                ),
                Some(Owner::Layer) if !is_physical => {
                    (Observed::Pointer, "from vk_layerGetPhysicalDeviceProcAddr")
                }
                _ => return None,
            };
            Some(Breach::new(
                Rule::LayerPhysicalLookUp,
                index,
                Query::Instance,
                observed,
                detail,
            ))
        };
        names.all().iter().enumerate().filter_map(judge).collect()
    }
}
