//! Finds out whether a fault repeats, and whose it is, by running its trial with each component by itself.

mod confirmation;
mod crashing_lookup;
mod culprit;
mod decision;
mod experiment;
mod facts;
mod inquiry;
mod question;
mod replay;

pub(crate) use confirmation::confirm;
pub(crate) use crashing_lookup::name_crashing_look_ups;
pub(crate) use culprit::{Blame, Blamed};
pub(crate) use inquiry::culprits;

#[cfg(test)]
mod decision_tests;
