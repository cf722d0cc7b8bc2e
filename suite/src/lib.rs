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
mod judge;
mod names;
mod observation;
mod plan;
mod rules;
mod situation;
mod standing;
mod tables;

pub use calls::{Call, Handle, Prepared, Recipe, Shape};
pub use capabilities::{Capabilities, DeviceCapabilities, Extensions};
pub use catalogue::{Selection, Test};
pub use configuration::{Configuration, DeviceConfiguration, InstanceConfiguration, Neighbour};
pub use facts::optional_with;
pub use feature::Feature;
pub use judge::{Fault, Judge, Seen, Tally};
pub use names::{Family, Name, NameKind, Names};
pub use observation::{Answer, CallOutcome, Observed, Query};
pub use plan::{Case, Depth, plan};
pub use rules::{Expect, Row, Rule, Severity};
pub use situation::{Basis, Situation};
