//! What a trial does: the objects that it creates, and what it checks on them.

use crate::{Calls, ChainEnd, Configuration, NameSet, Query, Row};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Scenario {
    pub configuration: Configuration,
    pub checks: Vec<Check>,
    /// The names that the checks look up or call.
    pub names: NameSet,
    /// The instance stays alive, and the next scenario uses it if it wants an equal one.
    pub keeps_instance: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Check {
    LookUp(Query),
    /// Look-ups while another thread creates and destroys the neighbour's device.
    Race,
    Call(Calls),
    /// Calls into the reference driver, but for those that one of these layers intercepts.
    Route(Vec<LayerLibrary>),
    Inspect(Inspection),
    /// In our host, the other checks are made again with this end of the chain.
    ChainEnd(ChainEnd),
}

/// A question to the stack that needs no planning.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Inspection {
    InstanceVersion,
    /// The instance extensions, and the layers that are installed.
    InstanceExtensions,
    /// Each physical device with all that it supports, and the layers that are on.
    Devices,
    /// What this instance lists for each device that the survey found.
    DeviceExtensions,
    /// A surface, a messenger and a report callback that are made before the devices are enumerated.
    EarlyObjects,
    /// The libraries in the process.
    Libraries,
    /// Whether a driver resolves the functions of its interface.
    DriverFunctions,
    /// Each name from a driver's instance look-up and from its physical-device look-up.
    PhysicalLookUp,
    /// The first word of each dispatchable object. The children are a queue and a command buffer.
    LoaderMagic {
        with_children: bool,
    },
    /// Each name from a layer's own look-ups.
    Layer(LayerLibrary),
    Undefined(Row),
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LayerLibrary {
    pub name: String,
    pub path: String,
    /// The other names under which the library exports the functions of the interface.
    pub functions: BTreeMap<String, String>,
}

impl LayerLibrary {
    pub fn symbol<'a>(&'a self, function: &'a str) -> &'a str {
        self.functions
            .get(function)
            .map_or(function, String::as_str)
    }
}

impl Check {
    /// Whether the configuration has the objects that the check needs.
    pub fn fits(&self, configuration: &Configuration) -> bool {
        use Inspection::*;
        let query = match self {
            Self::Race => return configuration.physical_devices().is_some(),
            Self::LookUp(query) => *query,
            Self::ChainEnd(_) => Query::Instance,
            Self::Inspect(InstanceVersion | InstanceExtensions | Libraries | DriverFunctions) => {
                Query::NullInstance
            }
            Self::Inspect(Devices | DeviceExtensions | EarlyObjects | PhysicalLookUp) => {
                Query::Instance
            }
            Self::Inspect(Undefined(row)) if !row.is_of_device_table() => Query::Instance,
            Self::Inspect(Undefined(_) | LoaderMagic { .. } | Layer(_))
            | Self::Call(_)
            | Self::Route(_) => Query::Device,
        };
        configuration.queries().contains(&query)
    }
}

impl Scenario {
    pub fn new(configuration: Configuration, checks: Vec<Check>, names: NameSet) -> Self {
        Self {
            configuration,
            checks,
            names,
            keeps_instance: false,
        }
    }

    pub fn chain_end(&self) -> Option<ChainEnd> {
        self.checks.iter().find_map(|check| match check {
            Check::ChainEnd(end) => Some(*end),
            _ => None,
        })
    }

    /// A scenario that only inspects the stack, and so needs no names.
    pub fn inspecting(configuration: Configuration, inspections: &[Inspection]) -> Self {
        let checks = inspections.iter().cloned().map(Check::Inspect).collect();
        Self::new(configuration, checks, NameSet::default())
    }

    /// This scenario in another configuration, with the checks that can be made there.
    pub fn on(&self, configuration: Configuration) -> Self {
        let checks = self
            .checks
            .iter()
            .filter(|check| check.fits(&configuration))
            .cloned()
            .collect();
        Self {
            configuration,
            checks,
            names: self.names.clone(),
            ..*self
        }
    }
}
