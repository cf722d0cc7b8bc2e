//! What must hold: both tables as data, the configurations to try, and the verdicts.
//!
//! This crate is a part of `vkproc` and has no interface of its own for other programs.
#![forbid(unsafe_code)]
#![doc(hidden)]

mod calls;
mod capabilities;
mod catalogue;
mod configuration;
mod facts;
mod feature;
mod interfaces;
mod judge;
mod names;
mod observation;
mod outputs;
mod plan;
mod requirement;
mod rules;
mod situation;
mod tables;

pub use calls::{
    Call, CallPlan, Calls, GIVEN, Instruction, NOT_REQUIRED, Place, ROUTING_HANDLES, Recipe,
    RecipeError, Recipes, Role, Statement, Value, Variable,
};
pub use capabilities::{Capabilities, DeviceCapabilities, Extensions};
pub use catalogue::{Selection, Test};
pub use configuration::{
    Configuration, DeviceConfiguration, InstanceConfiguration, Lifetime, Neighbour,
};
pub use facts::{DIRECT_DRIVER_LOADING, optional_with};
pub use feature::Feature;
pub use interfaces::{Arrival, Breach, DriverReport, LayerAnswers, LayerReport, Owner};
pub use judge::{Detail, Fault, Judge, Seen, Tally};
pub use names::{Family, Name, NameKind, Names};
pub use observation::{Answer, CallOutcome, Observed, Query};
pub use plan::{Case, Depth, FAR_FUTURE, at_every_version, plainest, plan, restricted, shrunk};
pub use rules::{Expect, Row, Rule, Severity};
pub use situation::{Basis, Situation};
