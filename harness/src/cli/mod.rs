//! Turns flags and variables into plain settings. Each subcommand has a file.

mod accept;
mod common;
mod diff;
mod expectations_file;
mod explain;
#[cfg(feature = "program")]
mod manual;
mod options;
mod parse;
mod prune;
mod report;
mod repro;
mod test;
mod test_run;
mod unmatched;

use crate::runners::{CargoTest, PassedTests, deqp};
use crate::{console, settings::Settings, snapshot};
use anyhow::Result;
use common::Exit;
use parse::Command;
use std::{ffi::OsString, process::ExitCode};
use vkproc_registry::Registry;
use vkproc_worker::protocol::WORKER_ARGUMENT;

/// Runs the `vkproc` program, or with `cargo_test` the test target of a crate.
pub fn main(cargo_test: Option<CargoTest>) -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().collect();
    if arguments
        .get(1)
        .is_some_and(|first| first == WORKER_ARGUMENT)
    {
        vkproc_worker::serve();
    }
    if let [_, first, folder, name] = &arguments[..]
        && first == snapshot::ASSERTION_ARGUMENT
    {
        return snapshot::assert_as_child(folder.as_ref(), &name.to_string_lossy());
    }
    let passed = cargo_test
        .as_ref()
        .and_then(|test| PassedTests::of_this_process(&test.scratch));
    if passed.is_some_and(PassedTests::show_if_listed) {
        return ExitCode::SUCCESS;
    }
    if vkproc_worker::was_stdout_closed() {
        console::note_that_stdout_is_closed();
    }
    match crate::run::catching_bugs(|| dispatch(arguments, cargo_test))
        .and_then(|outcome| console::check().map(|()| outcome))
    {
        Ok(Exit::NothingNew) => ExitCode::SUCCESS,
        Ok(Exit::NewFailures) => ExitCode::from(1),
        Err(error) => {
            console::print_aside(&format!("error: {}\n", format!("{error:#}").trim_end()));
            ExitCode::from(2)
        }
    }
}

fn dispatch(arguments: Vec<OsString>, cargo_test: Option<CargoTest>) -> Result<Exit> {
    if let Some(folder) = cargo_test
        .as_ref()
        .and_then(|test| test.working_folder.as_ref())
    {
        std::env::set_current_dir(folder)?;
    }
    let (of_deqp, ours): (Vec<_>, Vec<_>) = arguments.into_iter().partition(deqp::is_its_argument);
    let Some(cli) = parse::parse(ours, cargo_test.is_some())? else {
        return Ok(Exit::NothingNew);
    };
    let page = match cli.command {
        _ if cli.show_version => {
            let (registry, version) = (Registry::builtin(), env!("CARGO_PKG_VERSION"));
            format!(
                "vkproc {version} (Vulkan registry {}, {} commands)\n",
                registry.header(),
                registry.commands().len()
            )
        }
        None if !of_deqp.is_empty() => {
            return deqp::run_batch(&of_deqp, cli.test.run.into()).map(Exit::failed_if);
        }
        None => return test::main(cli.test, cargo_test, &parse::subcommand_names()),
        Some(Command::Explain(arguments)) => return explain::main(arguments),
        Some(Command::Repro(arguments)) => return repro::main(arguments),
        Some(Command::Accept(arguments)) => return accept::main(arguments),
        Some(Command::Prune(arguments)) => return prune::main(arguments),
        Some(Command::Diff(arguments)) => return diff::main(arguments),
        Some(Command::Report(arguments)) => return report::main(arguments),
        Some(Command::Caselist(options)) => {
            deqp::caselist(&*Settings::from(options).load_registry()?)
        }
        #[cfg(feature = "program")]
        Some(Command::Completions { shell }) => manual::completions(shell),
        #[cfg(feature = "program")]
        Some(Command::ManPage) => manual::man_page()?,
    };
    console::print(&page);
    Ok(Exit::NothingNew)
}
