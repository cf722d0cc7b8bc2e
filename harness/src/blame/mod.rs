//! Finds out whether a fault repeats, and whose it is, by running its trial again on the same and on changed stacks.

mod confirmation;
mod crashing_lookup;
mod culprit;
mod decision;
mod driver_decision;
mod experiment;
mod facts;
mod inquiry;
mod layer_decision;
mod replay;
mod request_decision;

pub(crate) use confirmation::confirm;
pub(crate) use crashing_lookup::name_crashing_look_ups;
pub(crate) use culprit::Blame;
pub(crate) use inquiry::{Blamed, Inquiry};

#[cfg(test)]
mod decision_tests;
