//! A small loader of ours, which puts layers above one driver. It needs no manifest, variable or small library.
//!
//! It hands the application the top layer's own answers and handles, where a real loader has trampolines.

mod application;
mod behaviour;
mod chain_end;
mod chains;
mod create_info;
mod duties;
mod lifetimes;
mod lists;
mod state;

pub(super) use application::start;
pub(super) use behaviour::set_chain_end;
pub(super) use duties::application_call;
pub(super) use lifetimes::note_destruction;
pub(super) use state::release_key;
