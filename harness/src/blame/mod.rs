//! Finds a fault's smallest form, and whose it is, by running its trial again in changed ways.

mod confirmation;
mod crashing_lookup;
mod decision;
mod experiment;
mod inquiry;
mod replay;
mod replayer;
mod set_up_causes;
mod shrinking;

pub(crate) use confirmation::confirm;
pub(crate) use crashing_lookup::name_crashing_look_ups;
pub(crate) use decision::Blame;
pub(crate) use inquiry::{Blamed, Inquiry};
pub(crate) use set_up_causes::SetUpCauses;
pub(crate) use shrinking::{Effort, shrink};

#[cfg(test)]
mod decision_tests;
