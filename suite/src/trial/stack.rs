//! The stack on which a trial runs: the user's, or one with some components taken out or replaced.

use crate::{Description, Extensions, NEWEST_INTERFACE};
use serde::{Deserialize, Serialize};

/// The default is the loader with the drivers and layers that the user chose.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TrialStack {
    pub drivers: Drivers,
    /// `None` is the user's layers.
    pub layers: Option<LayerChoice>,
    /// The loader is in the global scope, as in a program that is linked with it.
    pub is_linked: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Drivers {
    #[default]
    Given,
    /// Some of the user's, by their manifests.
    Only(Vec<String>),
    /// Our own, in this order.
    Reference(Vec<Description>),
    /// One driver with no loader, and the interface version that it is offered.
    Alone { library: String, interface: u32 },
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LayerChoice {
    pub on: Vec<String>,
    /// Those of the user's that must be kept out.
    pub off: Vec<String>,
    pub supplies: Supplies,
}

/// The extensions that the control layer brings, in place of the layers that it stands in for.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Supplies {
    pub instance: Extensions,
    pub device: Extensions,
}

/// A sound layer of ours, whose code is in our own program.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OwnLayer {
    /// It stands in for a suspect, and brings that one's extensions with commands that do nothing.
    Control,
    /// It asks of the loader what real layers ask.
    Probing,
    /// It lies beneath a user's layer and notes what that asks. It answers core commands from memory,
    /// and so keeps those requests from the loader.
    Recording,
}

impl OwnLayer {
    pub const ALL: [Self; 3] = [Self::Control, Self::Probing, Self::Recording];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Control => "VK_LAYER_VKPROC_control",
            Self::Probing => "VK_LAYER_VKPROC_probing",
            Self::Recording => "VK_LAYER_VKPROC_recording",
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

    /// What is left without our own drivers and layers. Faults on two stacks with the same are the same.
    pub fn suspects(&self) -> Self {
        let mut stack = self.plain();
        if let Drivers::Reference(descriptions) = &mut stack.drivers {
            descriptions.clear();
        }
        stack
            .layers
            .iter_mut()
            .for_each(|choice| choice.on.retain(|name| OwnLayer::named(name).is_none()));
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

    /// With exactly the layers in `on`. `present` are the user's.
    pub fn with_layers(&self, on: &[String], present: &[String]) -> Self {
        let off = present
            .iter()
            .filter(|name| !on.contains(name))
            .cloned()
            .collect();
        let choice = LayerChoice {
            on: on.into(),
            off,
            supplies: Supplies::default(),
        };
        Self {
            layers: Some(choice),
            ..self.clone()
        }
    }

    pub fn has_loader(&self) -> bool {
        !matches!(self.drivers, Drivers::Alone { .. })
    }

    /// The same components, started in the usual way.
    pub fn plain(&self) -> Self {
        match &self.drivers {
            Drivers::Alone { library, .. } => Self::driver_alone(library),
            _ => Self {
                is_linked: false,
                ..self.clone()
            },
        }
    }
}
