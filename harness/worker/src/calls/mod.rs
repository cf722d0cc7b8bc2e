//! Runs the suite's recipes through the pointers that were looked up.

mod enumeration;
mod given;
mod memory;
mod pending;
mod pointers;
mod scene;
mod statement;

pub(super) use memory::{Block, Scratch, Variables, blank, to_bytes};
pub(super) use statement::with_arguments;
