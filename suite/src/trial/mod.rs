//! A trial is a stack and a scenario. Every test is made of trials.

mod operation;
mod profile;
mod scenario;
mod script;
mod stack;
mod whole;

pub use operation::{Action, Operation};
pub use profile::{Profile, Slots};
pub use scenario::{Check, Inspection, LayerLibrary, Scenario};
pub use script::{DeviceKey, RACE_ROUNDS, Script, Slot, Step};
pub use stack::{Drivers, LayerChoice, OwnLayer, Supplies, TrialStack};
pub use whole::Trial;
