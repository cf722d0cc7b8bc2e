//! What a layer may ask of the chain below it for itself.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LayerRequest {
    /// The layer asks the next vkGetInstanceProcAddr for this name.
    LookUp(Moment, String),
    /// The layer creates a device for itself: on the application's physical device, or on another.
    Device { is_on_other: bool },
    /// The layer enables an extension that the application did not.
    Extension(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Moment {
    /// Inside vkCreateInstance, after the call down.
    AfterInstance,
    /// Inside vkCreateDevice, before the call down.
    BeforeDevice,
    AfterDevice,
    Later,
}

impl LayerRequest {
    pub fn extension(&self) -> Option<&String> {
        match self {
            Self::Extension(name) => Some(name),
            _ => None,
        }
    }
}
