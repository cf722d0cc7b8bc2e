//! What must hold: both tables as data, the trials to run, and the judge of their traces.
//!
//! This crate is a part of `vkproc` and has no interface of its own for other programs.
#![forbid(unsafe_code)]
#![doc(hidden)]

mod answer;
mod calls;
mod capabilities;
mod catalogue;
mod configuration;
mod facts;
mod feature;
mod judge;
mod names;
mod plan;
mod reference;
mod rules;
mod tables;
mod tally;
mod trace;
mod trial;

pub use answer::{Answer, Observed, Query};
pub use calls::{
    Call, CallPlan, Calls, ComparedMember, GIVEN, Instruction, NotCalled, Place, ROUTING_HANDLES,
    Recipe, RecipeError, Recipes, Role, Statement, Value, Variable, WrappedHandle,
    compared_members, created_parameter, destroyed_parameter, digest, is_query, may_change,
    to_number, told_results, unchanged_parameters, wrapped_handles,
};
pub use capabilities::{Capabilities, DeviceCapabilities, Extensions};
pub use catalogue::{Need, Offered, Selection, Subject, Test, Trials};
pub use configuration::{
    Configuration, DeviceConfiguration, InstanceConfiguration, Lifetime, Neighbour,
};
pub use facts::{
    DISPATCHABLE, GROUP_CREATION, ICD_LOADER_MAGIC, LOADER_SLOTS, NEWEST_INTERFACE, PROPERTIES_2,
    QUEUE_FOR_DATA_GRAPHS, QUEUE_WITH_SHADERS, QUEUE_WITHOUT_SHADERS, QUEUES_OF_A_FAMILY,
    is_ordinary_family, optional_with, platform_limit,
};
pub use feature::Feature;
pub use judge::{Detail, Fault, Gap, GapVerdict, Judgement, Ran, judge};
pub use names::{Family, Name, NameId, NameKind, NameSet, Names};
pub use plan::*;
pub use reference::{Description, MOST_REFERENCE_DRIVERS, REFERENCE_NAME};
pub use rules::{Expect, Row, Rule, RuleKind, Severity};
pub use tables::{ConfiguredStack, Support};
pub use tally::{Seen, Tallies, Tally};
pub use trace::*;
pub use trial::*;
