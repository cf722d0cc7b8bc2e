//! Finds the smallest trial that shows a fault, by running smaller ones on the same stack.

mod configurations;
mod replayer;
mod set_up_causes;

pub(crate) use configurations::{Guessed, Shrinking};
pub(crate) use replayer::{Replayer, Replays, first_and_others};
pub(crate) use set_up_causes::SetUpCauses;
