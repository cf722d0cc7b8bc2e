//! The command line, and the exit status.

pub(crate) mod options;

use crate::commands::{self, accept, deqp, diff, explain, merge, repro, test};
use crate::worker::protocol::WORKER_ARGUMENT;
use crate::{CargoTest, text, vulkan};
use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use std::{ffi::OsString, process::ExitCode};
use vkproc_registry::Registry;

#[derive(Parser)]
#[command(
    name = "vkproc",
    args_conflicts_with_subcommands = true,
    disable_help_subcommand = true
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    test: test::Arguments,
    #[arg(short = 'V', long = "version")]
    show_version: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Says when each query must return a pointer for a command
    Explain(explain::Arguments),
    /// Writes a standalone C program that shows a finding
    Repro(repro::Arguments),
    /// Records the new findings of a run as expectations
    Accept(accept::Arguments),
    /// Compares two results files, and exits 1 on a regression
    Diff(diff::Arguments),
    /// Merges results files into one matrix of stacks against findings
    Report(merge::Arguments),
    /// Prints the case list for deqp-runner
    Caselist(options::StackOptions),
}

pub(crate) fn main(cargo_test: Option<CargoTest>) -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().collect();
    if arguments
        .get(1)
        .is_some_and(|first| first == WORKER_ARGUMENT)
    {
        vulkan::serve();
    }
    match dispatch(arguments, cargo_test) {
        Ok(commands::Outcome::NothingNew) => ExitCode::SUCCESS,
        Ok(commands::Outcome::NewFailures) => ExitCode::from(1),
        Err(error) => {
            text::print_aside(&format!("error: {error:#}\n"));
            ExitCode::from(2)
        }
    }
}

fn dispatch(arguments: Vec<OsString>, cargo_test: Option<CargoTest>) -> Result<commands::Outcome> {
    let (of_deqp, ours): (Vec<_>, Vec<_>) = arguments.into_iter().partition(deqp::is_its_argument);
    let cli = parse(ours);
    if cli.show_version {
        let registry = Registry::builtin();
        let (version, commands) = (env!("CARGO_PKG_VERSION"), registry.commands().len());
        text::print(&format!(
            "vkproc {version} (Vulkan registry {}, {commands} commands)\n",
            registry.header()
        ));
        return Ok(commands::Outcome::NothingNew);
    }
    match cli.command {
        None if !of_deqp.is_empty() => deqp::main(&of_deqp, cli.test.run),
        None => test::main(cli.test, cargo_test),
        Some(Command::Explain(arguments)) => explain::main(arguments),
        Some(Command::Repro(arguments)) => repro::main(arguments),
        Some(Command::Accept(arguments)) => accept::main(arguments),
        Some(Command::Diff(arguments)) => diff::main(arguments),
        Some(Command::Report(arguments)) => merge::main(arguments),
        Some(Command::Caselist(options)) => deqp::print_caselist(&options),
    }
}

fn parse(arguments: Vec<OsString>) -> Cli {
    let command = Cli::command()
        .override_help(include_str!("help.txt"))
        .mut_arg("nocapture", |flag| flag.alias("no-capture"));
    // A CI matrix leaves the variables that it has no value for empty.
    let is_empty = |option: &clap::Arg| {
        option
            .get_env()
            .and_then(std::env::var_os)
            .is_some_and(|value| value.is_empty())
    };
    let ignore_empty = |command: clap::Command| {
        command.mut_args(|option| {
            if is_empty(&option) {
                option.env(None)
            } else {
                option
            }
        })
    };
    let matches = ignore_empty(command)
        .mut_subcommands(ignore_empty)
        .get_matches_from(arguments);
    Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())
}
