//! Where a call through the loader must arrive.

use super::breach::Breach;
use crate::{Names, Observed, Query, Rule};
use serde::{Deserialize, Serialize};
use vkproc_registry::{Command, Level};

/// What became of one call on its way to a driver that only records.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Arrival {
    /// There is no pointer, which is for the tables to judge, or no call can be made.
    NotCalled,
    /// A layer has the pointer, and our arguments are not valid for it.
    Intercepted,
    /// The driver's functions that ran, by canonical name, each with whether it got the driver's own handle.
    At(Vec<(String, bool)>),
}

impl Arrival {
    /// Whether a call can show where the command arrives. Set-up itself shows it for a device's life.
    pub fn is_testable(command: &Command) -> bool {
        command.handle.as_deref().is_some_and(|handle| {
            ["VkPhysicalDevice", "VkDevice", "VkQueue", "VkCommandBuffer"].contains(&handle)
        }) && !may_stay_in_loader(command)
            && !matches!(command.name.as_str(), "vkCreateDevice" | "vkDestroyDevice")
    }

    pub fn is_proof_for(&self, command: &Command) -> bool {
        matches!(self, Self::At(functions) if functions.iter().any(|(name, has_handle)| name == command.canonical_name() && *has_handle))
    }

    pub fn breach(&self, names: &Names, name: usize, query: Query) -> Option<Breach> {
        let (Self::At(functions), command) = (self, names.all()[name].command()?) else {
            return None;
        };
        if self.is_proof_for(command) || may_stay_in_loader(command) {
            return None;
        }
        let detail = match functions.last() {
            None => "it arrived nowhere".into(),
            Some((function, _)) if function == command.canonical_name() => {
                "it arrived with a handle that is not the driver's".into()
            }
            Some((function, _)) => format!("it arrived at {function}"),
        };
        Some(Breach::new(
            Rule::Misrouted,
            name,
            query,
            Observed::WrongOutput,
            detail,
        ))
    }
}

/// A loader keeps its own instance, lists of layers and extensions, and surfaces.
fn may_stay_in_loader(command: &Command) -> bool {
    command.level == Level::Instance
        || matches!(
            command.name.as_str(),
            "vkEnumerateDeviceLayerProperties"
                | "vkEnumerateDeviceExtensionProperties"
                | "vkGetDeviceProcAddr"
        )
}
