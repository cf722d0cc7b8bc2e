//! The stack on which a trial runs: the user's, or one with some components taken out or replaced.

use super::layer_request::LayerRequest;
use super::scenario::LayerLibrary;
use crate::{Description, Extensions, NEWEST_INTERFACE};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use vkproc_registry::Version;

/// The components that a trial runs on. The default is the loader with the drivers and layers that the user chose.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TrialStack {
    pub drivers: Drivers,
    /// The layers that are on and off. `None` stands for the user's layers.
    pub layers: Option<LayerChoice>,
    /// The loader is in the global scope, as in a program that is linked with it.
    pub is_linked: bool,
    /// If set, our host takes the loader's place, above one driver. It finds the user's layers in this list.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub host: Option<Vec<HostedLayer>>,
}

/// What a loader would read from a layer's manifest.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct HostedLayer {
    pub library: LayerLibrary,
    pub version: Version,
    pub supplies: Supplies,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Drivers {
    #[default]
    Given,
    /// Some of the user's drivers, by their manifests.
    Only(Vec<String>),
    /// Reference drivers, in this order.
    Reference(Vec<Description>),
    /// One driver with no loader, and the interface version that it is offered.
    Alone { library: String, interface: u32 },
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LayerChoice {
    pub on: Vec<String>,
    /// The user's layers that must be kept out.
    pub off: Vec<String>,
    /// What the control layer brings, in place of the layers that it stands in for.
    pub supplies: Supplies,
    /// What the control layer asks of the chain below, as the layer that it stands in for did.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub replays: BTreeSet<LayerRequest>,
    /// A copy of this layer lies above all others, as `COPIED_LAYER`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copy: Option<LayerLibrary>,
}

pub const COPIED_LAYER: &str = "VK_LAYER_VKPROC_copy";

fn is_builtin(layer: impl AsRef<str>) -> bool {
    BuiltinLayer::named(layer.as_ref()).is_some() || layer.as_ref() == COPIED_LAYER
}

impl LayerChoice {
    /// The layers that are on, from the application down.
    pub fn enabled(&self) -> Vec<String> {
        let copy = self.copy.iter().map(|_| COPIED_LAYER.into());
        copy.chain(self.on.iter().cloned()).collect()
    }

    pub fn has_builtin(&self) -> bool {
        self.enabled().iter().any(is_builtin)
    }

    pub fn has_builtin_above_users(&self) -> bool {
        let all = self.enabled();
        all.iter()
            .skip_while(|name| !is_builtin(name))
            .any(|name| !is_builtin(name))
    }
}

/// The extensions that a layer brings.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Supplies {
    pub instance: Extensions,
    pub device: Extensions,
}

/// A sound layer whose code is in the vkproc program.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum BuiltinLayer {
    /// This layer stands in for a suspect. It brings that one's extensions with commands that do nothing, and can make its requests.
    Control,
    /// This layer asks of the loader what real layers ask.
    Probing,
    /// This layer lies beneath a user's layer, notes what that asks, and checks each dispatchable handle that comes down.
    /// It answers look-ups from memory where it can, and so keeps those requests from the loader.
    Recording,
    /// This layer hands out a wrapper of every dispatchable handle.
    Wrapping,
    /// This layer lies above a user's layer, and so knows the handles and the functions that this gives.
    Top,
    /// This layer enables Vulkan 1.1 and swapchains, which the application did not.
    Enabling,
}

impl BuiltinLayer {
    pub const ALL: [Self; 6] = [
        Self::Control,
        Self::Probing,
        Self::Recording,
        Self::Wrapping,
        Self::Top,
        Self::Enabling,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Control => "VK_LAYER_VKPROC_control",
            Self::Probing => "VK_LAYER_VKPROC_probing",
            Self::Recording => "VK_LAYER_VKPROC_recording",
            Self::Wrapping => "VK_LAYER_VKPROC_wrapping",
            Self::Top => "VK_LAYER_VKPROC_top",
            Self::Enabling => "VK_LAYER_VKPROC_enabling",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|layer| layer.name() == name)
    }
}

impl TrialStack {
    pub fn is_over_reference(&self) -> bool {
        matches!(self.drivers, Drivers::Reference(_))
    }

    /// The stack without the built-in drivers and layers. Two stacks with the same suspects have the same faults.
    pub fn suspects(&self) -> Self {
        let mut stack = self.plain();
        if let Drivers::Reference(descriptions) = &mut stack.drivers {
            descriptions.clear();
        }
        stack
            .layers
            .iter_mut()
            .for_each(|choice| choice.on.retain(|name| BuiltinLayer::named(name).is_none()));
        stack
    }

    pub fn driver_alone(library: &str) -> Self {
        let drivers = Drivers::Alone {
            library: library.into(),
            interface: NEWEST_INTERFACE,
        };
        Self {
            drivers,
            ..Self::default()
        }
    }

    /// This stack with exactly the layers in `on`. `present` are the user's.
    pub fn with_layers(&self, on: &[String], present: &[String]) -> Self {
        let off = present
            .iter()
            .filter(|name| !on.contains(name))
            .cloned()
            .collect();
        let choice = LayerChoice {
            on: on.into(),
            off,
            ..LayerChoice::default()
        };
        Self {
            layers: Some(choice),
            ..self.clone()
        }
    }

    /// Like `with_layers`, but the layers of ours through which this stack is watched stay on.
    pub fn with_other_suspects(&self, on: &[String], present: &[String]) -> Self {
        let kept = |layer: BuiltinLayer| {
            let name = String::from(layer.name());
            (self.has_layer(layer) && !on.contains(&name)).then_some(name)
        };
        let all = kept(BuiltinLayer::Top)
            .into_iter()
            .chain(on.iter().cloned())
            .chain(kept(BuiltinLayer::Recording));
        self.with_layers(&Vec::from_iter(all), present)
    }

    /// This stack with a built-in layer inserted at this place among the chosen layers.
    pub fn with_builtin_layer(mut self, place: usize, layer: BuiltinLayer) -> Self {
        let choice = self.layers.get_or_insert_default();
        choice.on.insert(place, layer.name().into());
        self
    }

    pub fn has_layer(&self, layer: BuiltinLayer) -> bool {
        let mut on = self.layers.iter().flat_map(|choice| &choice.on);
        on.any(|name| name == layer.name())
    }

    pub fn has_loader(&self) -> bool {
        self.host.is_none() && !matches!(self.drivers, Drivers::Alone { .. })
    }

    pub fn is_bare_driver(&self) -> bool {
        self.host.is_none() && !self.has_loader()
    }

    /// The same components, started in the usual way.
    pub fn plain(&self) -> Self {
        let mut stack = self.clone();
        stack.is_linked = false;
        if let Drivers::Alone { interface, .. } = &mut stack.drivers {
            *interface = NEWEST_INTERFACE;
        }
        stack
    }
}
