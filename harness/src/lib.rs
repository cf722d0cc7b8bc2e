//! The `vkproc` program. Its interface is its command line and its files, not this library.
#![doc(hidden)]

// Each module imports only those below it.
mod cli;

mod runners;

mod output;

mod run;

mod examination;

mod verdict;

mod planning;

mod blame;

mod discovery;
mod records;

mod observe;

mod worker;

mod protocol;

mod results;

mod stack;

mod settings;

mod console;

mod files;

mod host;
mod limits;

mod text;

pub use runners::CargoTest;
use std::process::ExitCode;

pub fn run_binary() -> ExitCode {
    cli::main(None)
}

pub fn run_cargo_test(cargo_test: CargoTest) -> ExitCode {
    cli::main(Some(cargo_test))
}

#[cfg(test)]
mod tests;
