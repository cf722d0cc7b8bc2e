//! A small loader of ours, which puts layers above one driver. It needs no manifest, variable or small library.
//!
//! It hands the application the top layer's own answers and handles, where a real loader has trampolines.

mod application;
mod chain_end;
mod chains;
mod lists;
mod state;

pub(super) use application::start;
