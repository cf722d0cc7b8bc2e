//! Finds whose fault a sighting is, and its simplest form, by experiments on changed stacks.

mod decision;
mod experiment;
mod inquiry;
mod killers;
mod replay;
mod shrinking;
mod trials;

pub(crate) use decision::Blame;
pub(crate) use experiment::Laboratory;
pub(crate) use inquiry::assign_blame;
pub(crate) use killers::name_killers;
pub(crate) use shrinking::shrink_new_errors;

#[cfg(test)]
mod decision_tests;
