//! Tests of the binary that need no Vulkan.

#[path = "../common/mod.rs"]
mod common;

mod bad_input;
mod layout;
mod listing;
mod outputs;
mod stored;
