//! What a worker answers: one JSON value a line.

use serde::{Deserialize, Serialize};
use std::fmt;
use vkproc_registry::Version;
use vkproc_suite::{
    Answer, Arrival, CallOutcome, Capabilities, DriverReport, Extensions, InstanceConfiguration,
    LayerAnswers,
};

/// How a worker starts the reason for giving up, if that is a bug of ours.
pub(crate) const OWN_FAULT: &str = "please report this bug: a worker";

#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    Survey(Survey),
    Observation(Observation),
    /// Whether the undefined look-up gave a pointer.
    Undefined(Result<bool, Refusal>),
    Driver(DriverReport),
    Layer(Result<LayerAnswers, Refusal>),
    Granted(Result<Extensions, Refusal>),
    Arrivals(Result<Vec<Arrival>, Refusal>),
    /// The version of the interface that was offered, and the driver's answer.
    Negotiation(Option<(u32, u32)>),
    /// The worker cannot go on, through no fault of the stack's behaviour.
    Unable(String),
}

#[derive(Default, Clone, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub platform: String,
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
    #[serde(with = "super::answers")]
    pub answers: [Vec<Answer>; 3],
    pub calls: Vec<CallOutcome>,
    /// The paths that `Answer::Code` refers to.
    pub modules: Vec<String>,
    /// The extensions of each device, where the job asked for them and got them.
    pub listed: Option<Vec<Extensions>>,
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

impl Refusal {
    /// The command and its result, if that denies an extension or a feature.
    pub(crate) fn denial(&self) -> Option<(&str, &str)> {
        match self {
            Self::Returned { command, result }
                if [
                    "VK_ERROR_EXTENSION_NOT_PRESENT",
                    "VK_ERROR_FEATURE_NOT_PRESENT",
                ]
                .contains(&result.as_str())
                    && command.starts_with("vkCreate") =>
            {
                Some((command, result))
            }
            _ => None,
        }
    }
}

/// The number of a module among `paths`, to which it is added if need be.
pub(crate) fn intern(paths: &mut Vec<String>, path: &str) -> u16 {
    let index = paths
        .iter()
        .position(|known| known == path)
        .unwrap_or_else(|| {
            paths.push(path.into());
            paths.len() - 1
        });
    index as u16
}
