//! How the end of our host's chain treats the layer above it, in the tests of the layer's duties.

use serde::{Deserialize, Serialize};

/// How the chain end behaves. A trial is first run with `Watches`, as its control, and then with the behaviour that it
/// tests.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChainEnd {
    /// The chain end passes every call on, and notes what the layer does wrong. All other behaviours do that too.
    Watches,
    /// The chain end's look-ups give null for every command that the tables do not require.
    IsStrict,
    /// The first vkCreateInstance that arrives returns an error.
    FailsInstance,
    /// The first vkCreateDevice that arrives returns an error.
    FailsDevice,
    /// The first call of each other command that can fail returns an error.
    FailsCalls,
    /// The instance gets the dispatch key of a destroyed instance, which had other extensions.
    ReusesInstanceKey,
    /// The device gets the dispatch key of a destroyed device, which had other extensions.
    ReusesDeviceKey,
    /// The layer is given the name of an extension, and that of a layer, which nobody knows.
    HasUnknownNames,
}

impl ChainEnd {
    /// The command that destroyed the object whose dispatch key is used again.
    pub fn reuses_key_after(self) -> Option<&'static str> {
        match self {
            Self::ReusesInstanceKey => Some("vkDestroyInstance"),
            Self::ReusesDeviceKey => Some("vkDestroyDevice"),
            _ => None,
        }
    }

    /// Whether the chain end makes this command fail once. `command` is a canonical name.
    pub fn fails(self, command: &str) -> bool {
        match command {
            "vkCreateInstance" => self == Self::FailsInstance,
            "vkCreateDevice" => self == Self::FailsDevice,
            // An error leaves the command buffer invalid, so the call may not be made again.
            "vkEndCommandBuffer" => false,
            _ => self == Self::FailsCalls,
        }
    }
}
