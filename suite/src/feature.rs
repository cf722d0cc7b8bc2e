//! The few device features that decide a rule or allow a call.

use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Feature {
    Maintenance5,
    ExtendedDynamicState,
    ExtendedDynamicState2,
    DrawIndirectCount,
    HostImageCopy,
}

impl Feature {
    /// Those that the commands of an extension need before they may be called.
    pub(crate) fn for_calls_of(extension: &str) -> Option<Self> {
        match extension {
            "VK_EXT_extended_dynamic_state" => Some(Self::ExtendedDynamicState),
            "VK_EXT_extended_dynamic_state2" => Some(Self::ExtendedDynamicState2),
            _ => None,
        }
    }
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Maintenance5 => "maintenance5",
            Self::ExtendedDynamicState => "extendedDynamicState",
            Self::ExtendedDynamicState2 => "extendedDynamicState2",
            Self::DrawIndirectCount => "drawIndirectCount",
            Self::HostImageCopy => "hostImageCopy",
        })
    }
}
