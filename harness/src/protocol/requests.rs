//! What the parent asks: one JSON value a line.

use super::step::Step;
use crate::stack::{Entry, LayerManifest, Supplies};
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use vkproc_registry::Version;
use vkproc_suite::{CallPlan, Configuration, DeviceCapabilities, Feature, Query, Row};

/// The only argument of a worker.
pub(crate) const WORKER_ARGUMENT: &str = "--internal-worker";
/// A worker's first line. Whatever comes before it was printed by a preloaded library.
pub(crate) const GREETING: &str = "vkproc worker";

/// A Khronos loader gives null once an instance has resolved this many names that the loader does not know.
pub(crate) const SLOTS: usize = 250;

#[derive(Serialize, Deserialize)]
pub(crate) struct Start {
    pub entry: Entry,
    /// The loader goes into the global scope.
    pub is_linked: bool,
    pub layers: Vec<String>,
    pub supplies: Supplies,
    pub names: Vec<String>,
    pub marker: OsString,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Request {
    pub task: Task,
    pub avoid: Vec<Step>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Task {
    Survey {
        newest: Version,
        features: Vec<Feature>,
    },
    Observe(Job),
    Undefined(Row, Job),
    /// The job's configuration is made, and the versions are tried.
    InspectDriver(Job, Vec<Version>),
    InspectLayer(Job, LayerManifest),
    /// Which instance extensions the loader grants to a recording driver.
    OfferRecorder,
    Route(Routes),
    Negotiation,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Job {
    pub configuration: Configuration,
    /// What the configuration's device numbers stand for. `None` is one that this stack lacks.
    pub devices: Vec<Option<DeviceKey>>,
    pub queries: Vec<Query>,
    /// The names from the first up to this one are asked.
    pub name_count: usize,
    /// If given, only these are.
    pub only: Option<Vec<usize>>,
    pub calls: CallPlan,
    pub is_linked: bool,
    /// The instance is asked for each device's extensions too.
    pub lists_extensions: bool,
    /// One instance is asked for no more pointers than a loader has slots for unknown names.
    pub spares_slots: bool,
    /// An old loader spends a slot each time that it is asked for one name again.
    pub asks_instance_once: bool,
    /// The calls may corrupt memory, so nothing is destroyed after them.
    pub is_hazardous: bool,
    /// The instance is that of the job before, and stays alive for the job after.
    pub reuses_instance: bool,
    pub keeps_instance: bool,
}

/// Calls to be made through the loader, to a driver that only records them.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Routes {
    pub configuration: Configuration,
    /// By name. The canonical name gives the signature.
    pub calls: Vec<(usize, Query, String)>,
    /// What any of these intercepts is left out.
    pub layers: Vec<LayerManifest>,
}

/// Finds a physical device again, since instances need not list them in one order.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct DeviceKey {
    pub identity: (u32, u32, String, Version),
    /// How many identical devices come before it.
    pub twins_before: usize,
}

impl DeviceKey {
    pub(crate) fn all(devices: &[DeviceCapabilities]) -> Vec<Option<Self>> {
        let identity = |device: &DeviceCapabilities| {
            (
                device.vendor_id,
                device.device_id,
                device.name.clone(),
                device.api_version,
            )
        };
        let key = |(index, device)| {
            let twins_before = devices[..index]
                .iter()
                .filter(|other| identity(other) == identity(device))
                .count();
            Some(Self {
                identity: identity(device),
                twins_before,
            })
        };
        devices.iter().enumerate().map(key).collect()
    }
}
