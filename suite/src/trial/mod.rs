//! A trial is a stack and a scenario. Every test is made of trials.

mod chain_end;
mod definition;
mod layer_request;
mod operation;
mod parts;
mod profile;
mod scenario;
mod script;
mod stack;

pub use chain_end::ChainEnd;
pub use definition::Trial;
pub use layer_request::{LayerRequest, Moment};
pub use operation::{Action, Operation};
pub use parts::Part;
pub use profile::{Profile, Slots};
pub use scenario::{Check, Inspection, LayerLibrary, Scenario};
pub use script::{DeviceKey, RACE_ROUNDS, Script, Slot, Step};
pub use stack::{
    BuiltinLayer, COPIED_LAYER, Drivers, HostedLayer, LayerChoice, Supplies, TrialStack,
};
