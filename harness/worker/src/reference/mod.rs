//! Our own sound driver. The registry gives it its commands, and a description its devices.

mod commands;
mod look_up;
mod outputs;
mod outside_world;
mod state;
mod values;

pub(super) use look_up::{connect, was_found};
pub(super) use outputs::structure_with_tag;
pub(super) use state::{is_connected, recording};
