//! What a decision goes by: the facts of a fault, and the results of experiments.

use crate::stack::Driver;
use std::collections::{BTreeMap, BTreeSet};
use vkproc_expectations::Component;
use vkproc_suite::{LayerRequest, Observed, Query, Rule};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Experiment {
    /// Exactly these layers. The control layer brings the extensions of those that are missing.
    Layers(Vec<String>),
    /// This driver with nothing in front of it.
    Driver(usize),
    /// Our reference drivers in place of the real ones, claiming what those claim.
    Reference,
    /// Our recording layer right beneath this one.
    Recording(String),
    /// The control layer in the place of this one, making these requests.
    Replay {
        layer: String,
        requests: BTreeSet<LayerRequest>,
        is_over_reference: bool,
    },
    /// The other experiment, with these extensions enabled by the application.
    Enabling(BTreeSet<String>, Box<Experiment>),
    /// The same stack with all other drivers.
    WithoutDriver(usize),
    /// Whether this driver's physical-device look-up answers wrongly for the name.
    PhysicalLookUp(usize),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum ExperimentResult {
    Persists,
    Gone,
    /// The command is required through an extension that this stack does not advertise.
    NotOffered,
    /// This stack has no device, or not the one in question.
    NoDevice,
    /// Why the question could not be put.
    Unasked(String),
    /// The fault is not there, but a request of our own sound layer goes wrong.
    Mistreated,
    Recorded(Recorded),
}

/// What our recording layer saw of the layer above it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Recorded {
    /// The bad handle that came down during the fault's command, in words.
    pub bad_handle: Option<String>,
    pub requests: BTreeSet<LayerRequest>,
    /// The fault did not show.
    pub is_gone: bool,
}

pub(super) type ExperimentResults = BTreeMap<Experiment, ExperimentResult>;

/// What is known of a fault before any experiment.
pub(super) struct Facts<'a> {
    pub query: Query,
    pub rule: Rule,
    pub observed: Observed,
    pub is_new: bool,
    pub repeats: bool,
    pub has_loader: bool,
    pub is_over_reference: bool,
    /// The loader is the driver too.
    pub is_own_loader: bool,
    /// The user's stack has no device at all.
    pub nothing_works: bool,
    /// Those of the fault's own trial.
    pub layers: Vec<String>,
    /// For a layer, those beneath it without which it makes no device.
    pub needs: BTreeMap<String, Vec<String>>,
    pub drivers: &'a [Driver],
    /// Those that ask the next layer for a command with a null instance.
    pub careless_layers: Vec<String>,
    /// The command of set-up whose death was traced to this look-up.
    pub first_seen_in: Option<&'a str>,
    /// Whether a driver that gives this answer is at fault for it.
    pub binds_driver: bool,
    /// The name must resolve from a device, and its pointer leads into the loader.
    pub is_intercepted: bool,
    pub is_unknown_to_loader: bool,
    /// Whose library the process crashed in.
    pub crashed_in: Option<Component>,
}

/// `Err` is the experiment that is needed next.
pub(super) type Decision<T> = Result<T, Experiment>;

pub(super) fn outcome(
    outcomes: &ExperimentResults,
    experiment: Experiment,
) -> Decision<&ExperimentResult> {
    outcomes.get(&experiment).ok_or(experiment)
}
