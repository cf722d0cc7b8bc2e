//! Finds a fault's smallest form, and whose it is, by running its trial again in changed ways.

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
mod replayer;
mod request_decision;
mod set_up_causes;
mod shrinking;

pub(crate) use confirmation::confirm;
pub(crate) use crashing_lookup::name_crashing_look_ups;
pub(crate) use culprit::Blame;
pub(crate) use inquiry::{Blamed, Inquiry};
pub(crate) use set_up_causes::SetUpCauses;
pub(crate) use shrinking::{Effort, shrink};

#[cfg(test)]
mod decision_tests;
