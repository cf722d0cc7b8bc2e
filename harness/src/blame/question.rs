//! What can be asked about a fault, and the answers.

use std::collections::BTreeSet;
use vkproc_suite::LayerRequest;

/// A component of the user's. A driver and a layer go by their place in the stack's `Components`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Loader,
    Driver(usize),
    Layer(usize),
}

/// How a component can show a fault with no other of the user's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Way {
    /// The same trial. The number counts the attempts, for a fault that comes and goes.
    Alone(usize),
    /// The application enables what the layers enable for themselves.
    WithLayersExtensions,
    /// The loader has a pass-through layer of ours, which brings the extensions of the user's.
    WithSoundLayer,
    /// The loader has no layer, and the answer is one that no driver is held to.
    WithoutLayers,
    /// The loader does not take the call to the reference driver as it was made.
    Routing,
    /// The driver's physical-device look-up answers wrongly for the name.
    PhysicalLookUp,
    /// The layer passes a bad handle down in the failing call.
    Handles,
    /// The loader has a layer of ours, which asks of it what this layer of the user's asks.
    Requests(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Question {
    /// Does the component show it by itself?
    Shows(Part, Way),
    /// Does our host show it with only what lies beneath this layer there?
    Beneath(usize),
    /// Does it show with this layer alone between the user's loader and drivers?
    BehindLoader(usize),
    /// Does it stay when the component is left out?
    Without(Part),
    /// Does it stay with a part of ours in the component's place?
    Replacing(Part),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Showing {
    Shows,
    Absent,
    /// This stack need not have the command.
    NotOffered,
    CannotBeAsked(String),
    /// The fault is not there, but a request of our sound layer goes wrong.
    Mistreats,
    /// What our recording layer saw of the layer above it: a bad handle in the fault's command, in words, and its requests.
    Recorded(Option<String>, BTreeSet<LayerRequest>),
}
