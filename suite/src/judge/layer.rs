//! The loader and layer interface.

use super::context::Context;
use crate::{LayerAnswers, NameId, Observed, Owner, Query, Rule, Test};
use vkproc_registry::Level;

/// The commands that every layer has. The loader knows them all.
const OF_EVERY_LAYER: [&str; 3] = [
    "vkCreateDevice",
    "vkEnumerateDeviceExtensionProperties",
    "vkEnumerateDeviceLayerProperties",
];

impl Context<'_> {
    pub(super) fn layer(&mut self, answers: &[LayerAnswers]) {
        let is_in_device_chain = answers.iter().any(|answer| answer.of_device.is_some());
        if !is_in_device_chain {
            self.judgement
                .tests
                .retain(|test| *test != Test::LayerDeviceChain);
        }
        for (name, of_name) in self.script.names.iter().zip(answers) {
            for (query, owner) in [
                (Query::Instance, of_name.of_instance),
                (Query::Device, of_name.of_device),
            ] {
                if let Some((rule, text)) = owner
                    .and_then(|owner| self.rule_of_layer(name, query, owner, is_in_device_chain))
                {
                    let observed = if owner == Some(Owner::Nobody) {
                        Observed::Null
                    } else {
                        Observed::Pointer
                    };
                    self.fault(name, query, rule, observed, text.to_owned());
                }
            }
            if !self.trial.stack.is_linked {
                self.layers_physical_look_up(name, of_name);
            }
        }
    }

    /// The rule that one answer breaks, and how.
    fn rule_of_layer(
        &self,
        name: NameId,
        query: Query,
        owner: Owner,
        is_in_device_chain: bool,
    ) -> Option<(Rule, &'static str)> {
        if self.trial.stack.is_linked {
            let text = "it is the loader's code once the loader is in the global scope";
            return (owner == Owner::LoaderExport).then_some((Rule::LayerBindsToLoader, text));
        }
        let is_disabled = || {
            matches!(
                self.table_rule(name, query),
                Some(Rule::InstanceExtensionNotEnabled | Rule::DeviceExtensionNotEnabled)
            )
        };
        match (self.names[name].text.as_str(), query) {
            _ if owner == Owner::Layer => {
                is_disabled().then_some((Rule::LayerDisabledCommand, "it is the layer's own code"))
            }
            ("vkGetInstanceProcAddr" | "vkCreateInstance", Query::Instance) => {
                Some((Rule::LayerOwnName, "it is not the layer's own code"))
            }
            ("vkGetDeviceProcAddr", _) if is_in_device_chain => {
                Some((Rule::LayerDeviceChain, "it is not the layer's own code"))
            }
            _ => None,
        }
    }

    fn layers_physical_look_up(&mut self, name: NameId, of_name: &LayerAnswers) {
        let Some(command) = self.names[name].command() else {
            return;
        };
        let is_physical = command.level == Level::PhysicalDevice;
        let is_intercepted = of_name.of_instance == Some(Owner::Layer)
            && !OF_EVERY_LAYER.contains(&command.name.as_str());
        let (observed, text) = match of_name.of_physical_device {
            None if is_physical && is_intercepted => (
                Observed::Null,
                "the layer intercepts it, and has no vk_layerGetPhysicalDeviceProcAddr",
            ),
            Some(Owner::Layer) if !is_physical => {
                (Observed::Pointer, "from vk_layerGetPhysicalDeviceProcAddr")
            }
            _ => return,
        };
        self.fault(
            name,
            Query::Instance,
            Rule::LayerPhysicalLookUp,
            observed,
            text.to_owned(),
        );
    }
}
