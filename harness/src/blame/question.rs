//! What can be asked about a fault, and the answers.

use std::collections::BTreeSet;
use vkproc_suite::LayerRequest;

/// A component of the user's stack. A driver or a layer is identified by its index in `Components`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Loader,
    Driver(usize),
    Layer(usize),
}

/// How a component can show a fault with no other of the user's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Way {
    /// The component runs the fault's trial by itself. The number counts the attempts, for a fault that comes and goes.
    Alone(usize),
    /// The application enables what the layers enable for themselves.
    WithLayersExtensions,
    /// The loader has a pass-through layer of ours, which brings the extensions of the user's.
    WithSoundLayer,
    /// The loader runs with no layer, for an answer that no driver is held to.
    WithoutLayers,
    /// The loader does not take the call to the reference driver as it was made.
    Routing,
    /// The driver's physical-device look-up answers wrongly for the name.
    PhysicalLookUp,
    /// The layer passes a bad handle down in the failing call.
    Handles,
    /// The loader runs with our control layer, which repeats the requests of the user's layer with this index.
    Requests(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Question {
    /// Does the component show the fault by itself?
    Shows(Part, Way),
    /// Does our host show the fault with only the components beneath this layer?
    Beneath(usize),
    /// Does the fault show with this layer alone between the user's loader and drivers?
    BehindLoader(usize),
    /// Does the fault stay when the component is left out?
    Without(Part),
    /// Does the fault stay with a built-in part in the component's place?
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
    /// What our recording layer saw of the layer above it: a bad handle in the fault's command, in words, and that
    /// layer's requests.
    Recorded(Option<String>, BTreeSet<LayerRequest>),
}
