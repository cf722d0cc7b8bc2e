//! What the parent and a worker say to each other: one JSON value a line.

use super::step::Step;
use serde::{Deserialize, Serialize};
use std::{ffi::OsString, fmt};
use vkproc_registry::Version;
use vkproc_suite::{
    Answer, Call, CallOutcome, Capabilities, Configuration, DeviceCapabilities,
    InstanceConfiguration, Query, Row,
};

/// The only argument of a worker.
pub(crate) const WORKER_ARGUMENT: &str = "--internal-worker";
/// A worker's first line. Whatever comes before it was printed by a preloaded library.
pub(crate) const GREETING: &str = "vkproc worker";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Entry {
    Loader {
        /// The first that loads is used.
        candidates: Vec<OsString>,
        /// Drivers that must be able to load.
        drivers: Vec<OsString>,
    },
    Driver(OsString),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Start {
    pub entry: Entry,
    pub layers: Vec<String>,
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
    Survey { newest: Version },
    Observe(Job),
    Undefined(Row, Job),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Job {
    pub configuration: Configuration,
    /// What the configuration's device numbers stand for.
    pub devices: Vec<DeviceKey>,
    pub queries: Vec<Query>,
    /// The names from the first up to this one are asked.
    pub name_count: usize,
    /// If given, only these are.
    pub only: Option<Vec<usize>>,
    pub calls: Vec<Call>,
}

/// Finds a physical device again, since instances need not list them in one order.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct DeviceKey {
    pub identity: (u32, u32, String),
    /// How many identical devices come before it.
    pub twins_before: usize,
}

impl DeviceKey {
    pub(crate) fn all(devices: &[DeviceCapabilities]) -> Vec<Self> {
        let identities: Vec<_> = devices
            .iter()
            .map(|d| (d.vendor_id, d.device_id, d.name.clone()))
            .collect();
        let key = |(index, identity): (usize, &(u32, u32, String))| Self {
            identity: identity.clone(),
            twins_before: identities[..index]
                .iter()
                .filter(|&other| other == identity)
                .count(),
        };
        identities.iter().enumerate().map(key).collect()
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    Survey(Survey),
    Observation(Observation),
    /// Whether the undefined look-up gave a pointer.
    Undefined(Result<bool, Refusal>),
    /// The worker cannot go on, through no fault of the stack's behaviour.
    Unable(String),
}

#[derive(Default, Clone, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub capabilities: Capabilities,
    pub available_layers: Vec<String>,
    pub active_layers: Vec<(String, Version)>,
    pub modules: Modules,
    /// The instance that the survey last tried to create.
    pub instance: Option<InstanceConfiguration>,
    pub refusal: Option<Refusal>,
    /// Untidy answers that were put up with.
    pub oddities: Vec<String>,
}

/// Paths of loaded libraries.
#[derive(Default, Clone, Serialize, Deserialize)]
pub(crate) struct Modules {
    /// The one that we call.
    pub entry: String,
    pub drivers: Vec<String>,
    /// Loaders and layers.
    pub dispatchers: Vec<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Observation {
    /// By query; empty where the query was not made.
    pub answers: [Vec<Answer>; 3],
    pub calls: Vec<CallOutcome>,
    /// The paths that `Answer::Code` refers to.
    pub modules: Vec<String>,
    pub instances: usize,
    pub devices: usize,
    pub refusal: Option<Refusal>,
    /// Something could not be destroyed, so the worker is no longer fresh.
    pub leaked: bool,
}

/// Why set-up got no further.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Refusal {
    Returned { command: String, result: String },
    NoPointer(String),
    Avoided(String),
    NoSuchDevice,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Returned { command, result } => write!(f, "{command} returned {result}"),
            Self::NoPointer(command) => write!(f, "there is no usable pointer to {command}"),
            Self::Avoided(command) => write!(f, "the stack dies in {command}"),
            Self::NoSuchDevice => f.write_str("the instance does not list the physical device"),
        }
    }
}
