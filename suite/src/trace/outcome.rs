//! The outcome of a step.

use super::answers::Answers;
use super::call::CallOutcome;
use super::failure::{Death, Failure};
use super::witness::Witness;
use crate::{Answer, DeviceCapabilities, Extensions, NameId, Operation, Query, Script, Step};
use serde::{Deserialize, Serialize};
use vkproc_registry::Version;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Trace {
    /// Each outcome with the index of its step. The deaths come first, and then what the last process saw.
    pub outcomes: Vec<(usize, Outcome)>,
    /// The paths that `Answer::Code` refers to.
    pub modules: Vec<String>,
    /// The harmless oddities in the stack's answers, in words.
    pub oddities: Vec<String>,
    /// The operations that killed so many processes that they were left out for all further names.
    pub abandoned: Vec<Operation>,
    pub loaded: Loaded,
}

/// The drivers and layers that were in a trace's process.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Loaded {
    /// The process had an instance. Without one, a loader has unloaded its drivers and layers, and the next two lists
    /// are empty.
    pub had_instance: bool,
    /// The libraries of the drivers, without the reference drivers.
    pub drivers: Vec<String>,
    pub layers: Vec<String>,
    /// The loader has negotiated with our reference driver.
    pub has_reference: bool,
    /// Those of our layers that the loader has negotiated with, by name.
    pub builtin_layers: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Outcome {
    /// The stack is loaded, with the interface version that a driver answered.
    Loaded(Option<u32>),
    Created,
    /// An instance was reused or kept, or an object was destroyed.
    Done,
    Answers(Answers),
    /// The answers that differed from those given with no other thread running.
    Changed(Vec<(Query, NameId, Answer)>),
    Calls(Vec<CallOutcome>),
    Arrivals(Vec<Arrival>),
    InstanceVersion(Version),
    InstanceExtensions {
        extensions: Extensions,
        installed_layers: Vec<String>,
    },
    Devices {
        devices: Vec<DeviceCapabilities>,
        layers: Vec<(String, Version)>,
    },
    /// The extensions of each device. `None` for a device that the instance does not list.
    DeviceExtensions(Vec<Option<Extensions>>),
    Libraries(Libraries),
    /// The functions of its interface that a driver exports, and does not resolve without an instance.
    Unresolved(Vec<String>),
    /// A driver's answers from its instance look-up and its physical-device look-up. `None` if it lacks the latter.
    PhysicalAnswers {
        of_instance: Answers,
        of_physical_device: Option<Answers>,
    },
    /// The command that made each object, and the object's first 32 bits.
    FirstWords(Vec<(String, u32)>),
    /// A layer's answers for each name.
    Layer(Vec<LayerAnswers>),
    Undefined(Answer),
    Failed(Failure),
    /// A part of the step failed. The step could go on without that part, and has a further outcome.
    PartFailed(Failure),
    /// What a built-in driver or layer saw. It comes in addition to the step's outcome.
    Witnessed(Witness),
    /// The step was left out, since an object that it needs could not be made.
    LeftOut,
    Died(Death),
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Libraries {
    pub platform: String,
    /// The library that the worker calls.
    pub entry: String,
    pub drivers: Vec<String>,
    /// The libraries of loaders and layers.
    pub dispatchers: Vec<String>,
    /// The library that we call as a loader is a driver too.
    pub loader_is_driver: bool,
}

/// What became of one call on its way to the reference driver.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Arrival {
    /// The command's look-up gave this, which cannot be called.
    NoPointer(Answer),
    /// The call kills the process, or its arguments cannot be made.
    NotCalled,
    /// A layer has the pointer, and our arguments are not valid for it.
    Intercepted,
    /// One round for each result that the driver was told to return.
    Rounds(Vec<Round>),
}

/// One routed call, with its arguments and results as bits.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Round {
    pub given: Vec<u64>,
    pub told: u64,
    pub returned: u64,
    pub received: Vec<Received>,
}

/// A call of one of the driver's functions.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Received {
    /// The command, by its canonical name.
    pub command: String,
    pub arguments: Vec<u64>,
    /// The type of a handle that the driver did not make.
    pub foreign_handle: Option<String>,
}

/// Whose code a pointer leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Owner {
    Nobody,
    Layer,
    /// The function that the loader exports under this name.
    LoaderExport,
    Other,
}

/// What a layer's look-ups give for one name. `None` stands for a look-up that the layer lacks, or that was left out.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct LayerAnswers {
    pub of_instance: Option<Owner>,
    pub of_physical_device: Option<Owner>,
    pub of_device: Option<Owner>,
}

impl Trace {
    /// The trace of a script whose first step fails.
    pub fn unloaded(script: &Script, failure: Failure) -> Self {
        let outcomes = [Outcome::Failed(failure)]
            .into_iter()
            .chain(std::iter::repeat(Outcome::LeftOut));
        Self {
            outcomes: (0..script.steps.len()).zip(outcomes).collect(),
            ..Self::default()
        }
    }

    /// Whether each step has one whole outcome of the right kind, and is left out only after a failure.
    pub fn fits(&self, script: &Script) -> bool {
        let whole = self.outcomes.iter().filter(|(_, outcome)| {
            !matches!(outcome, Outcome::PartFailed(_) | Outcome::Witnessed(_))
        });
        let mut has_failed = false;
        whole
            .clone()
            .map(|(index, _)| *index)
            .eq(0..script.steps.len())
            && self
                .outcomes
                .iter()
                .all(|(index, _)| *index < script.steps.len())
            && whole.zip(&script.steps).all(|((_, outcome), step)| {
                has_failed |= matches!(outcome, Outcome::Failed(_));
                match (step, outcome) {
                    (_, Outcome::Failed(_) | Outcome::LeftOut) => has_failed,
                    (Step::LookUp(.., names), Outcome::Answers(answers)) => {
                        names.iter().count() == answers.0.len()
                    }
                    (Step::Call(plan), Outcome::Calls(calls)) => plan.calls.len() == calls.len(),
                    (Step::Route(calls, _), Outcome::Arrivals(arrivals)) => {
                        calls.len() == arrivals.len()
                    }
                    (Step::LookUp(..) | Step::Call(_) | Step::Route(..), _) => false,
                    _ => true,
                }
            })
    }

    pub fn iter(&self) -> impl Iterator<Item = &Outcome> {
        self.outcomes.iter().map(|(_, outcome)| outcome)
    }

    /// Whether any step or call went wrong, whoever is to blame.
    pub fn has_failure(&self) -> bool {
        let is_error = |call: &CallOutcome| {
            call.subject
                .as_ref()
                .is_some_and(|returned| returned.result.is_error())
        };
        self.iter().any(|outcome| match outcome {
            Outcome::Failed(_) | Outcome::PartFailed(_) | Outcome::Died(_) => true,
            Outcome::Calls(calls) => calls.iter().any(is_error),
            Outcome::Devices { devices, .. } => devices.is_empty(),
            _ => false,
        })
    }

    pub fn deaths(&self) -> impl Iterator<Item = &Death> {
        self.iter().filter_map(|outcome| match outcome {
            Outcome::Died(death) => Some(death),
            _ => None,
        })
    }
}
