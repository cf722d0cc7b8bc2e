//! The `vkproc` program. Its interface is its command line and its files, not this library.
#![doc(hidden)]

mod cli;
mod commands;
mod files;
mod output;
mod results;
mod run;
mod stack;
mod text;
mod vulkan;
mod worker;

use std::{path::Path, process::ExitCode};

pub fn run_binary() -> ExitCode {
    cli::main(None)
}

/// What only the `cargo test` target can supply.
pub struct CargoTest<'a> {
    /// Relative paths start here.
    pub workspace: &'a Path,
    /// For observations that the processes of one nextest run share.
    pub scratch: &'a Path,
    /// Compares a stack's answers with the snapshot of that name. `Err` says why it did not.
    pub check_snapshot: fn(name: &str, answers: &str) -> Result<(), String>,
}

pub fn run_cargo_test(cargo_test: CargoTest) -> ExitCode {
    cli::main(Some(cargo_test))
}

/// The index of `path` in `paths`, to which it is added if need be.
fn intern(paths: &mut Vec<String>, path: &str) -> u16 {
    let index = paths
        .iter()
        .position(|known| known == path)
        .unwrap_or_else(|| {
            paths.push(path.into());
            paths.len() - 1
        });
    index as u16
}
