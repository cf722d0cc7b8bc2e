//! The grammar of the command line.

use super::{accept, diff, explain, options, prune, report, repro, test};
use crate::console;
use crate::output::reports;
use crate::settings::Reports;
use anyhow::{Result, bail};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use std::ffi::OsString;
use std::time::SystemTime;

#[derive(Parser)]
#[command(name = "vkproc", args_conflicts_with_subcommands = true)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub test: test::Arguments,
    /// Print the version
    #[arg(short = 'V', long = "version")]
    pub show_version: bool,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Explains a command, an extension, a rule or a test
    Explain(explain::Arguments),
    /// Writes a standalone C program that shows a finding
    Repro(repro::Arguments),
    /// Records the new findings of a run as expectations
    Accept(accept::Arguments),
    /// Removes the expectations that no longer happen
    Prune(prune::Arguments),
    /// Compares two results files, and exits 1 on a regression
    Diff(diff::Arguments),
    /// Merges results files into one matrix of causes by stack
    Report(report::Arguments),
    /// Prints the case list for deqp-runner
    Caselist(options::StackOptions),
    /// Prints completions for a shell
    #[cfg(feature = "program")]
    Completions { shell: clap_complete::Shell },
    /// Prints the manual page, in roff
    #[cfg(feature = "program")]
    ManPage,
}

fn grammar() -> clap::Command {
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
    let command = Cli::command()
        .override_help(include_str!("help.txt"))
        .mut_arg("nocapture", |flag| flag.alias("no-capture"));
    let quiet = clap::Arg::new("quiet")
        .short('q')
        .long("quiet")
        .action(clap::ArgAction::SetTrue)
        .hide(true);
    ignore_empty(command).mut_subcommands(|command| ignore_empty(command).arg(quiet.clone()))
}

const HELP: &str = "help";

pub(super) fn subcommand_names() -> Vec<String> {
    let grammar = Cli::command();
    let names = grammar.get_subcommands().map(clap::Command::get_name);
    names.chain([HELP]).map(Into::into).collect()
}

/// Whether a subcommand's name may be a filter. Cargo passes its filter to every test target, as in `cargo test
/// report`.
fn may_be_cargos_filter(arguments: &[OsString]) -> bool {
    let libtest =
        libtest_mimic::Arguments::command().mut_arg("nocapture", |flag| flag.alias("no-capture"));
    // These two take no argument, and only print.
    !["caselist", "man-page"]
        .iter()
        .any(|name| arguments[1] == *name)
        && libtest.try_get_matches_from(arguments).is_ok()
}

/// Parses the command line. Returns `None` after it has printed the help or the version.
pub(super) fn parse(mut arguments: Vec<OsString>, is_cargo_test: bool) -> Result<Option<Cli>> {
    let grammar = grammar();
    let mut position = subcommand_position(&grammar, &arguments)
        .filter(|&position| position == 1 || !is_cargo_test);
    if is_cargo_test && position.is_some() && may_be_cargos_filter(&arguments) {
        let filter = arguments.remove(1);
        arguments.retain(|word| word != "--");
        arguments.extend(["--".into(), filter]);
        position = None;
    }
    if let Some(position) = position {
        arguments[1..=position].rotate_right(1);
    }
    match grammar
        .try_get_matches_from(&arguments)
        .and_then(|matches| Cli::from_arg_matches(&matches))
    {
        Ok(cli) => Ok(Some(cli)),
        Err(help) if !help.use_stderr() => {
            console::print(&help.to_string());
            Ok(None)
        }
        Err(error) => {
            let message = error.to_string().trim_start_matches("error: ").to_owned();
            if position.is_none() {
                reports::write_failure(
                    &reports::earlier(&named_reports(&arguments)),
                    message.lines().next().unwrap_or_default(),
                    SystemTime::now(),
                );
            }
            bail!(message)
        }
    }
}

/// The position of the first word which is neither an option nor its value, if that word is a subcommand.
fn subcommand_position(grammar: &clap::Command, arguments: &[OsString]) -> Option<usize> {
    let takes_value = |word: &str| {
        let is_it = |option: &&clap::Arg| {
            option
                .get_long()
                .is_some_and(|long| word.strip_prefix("--") == Some(long))
                || word == "-Z" && option.get_short() == Some('Z')
        };
        grammar
            .get_arguments()
            .find(is_it)
            .is_some_and(|option| option.get_action().takes_values())
    };
    let mut position = 1;
    loop {
        match arguments.get(position)?.to_str()? {
            "--" => return None,
            word if word.starts_with('-') => position += 1 + usize::from(takes_value(word)),
            HELP => return Some(position),
            word => return grammar.find_subcommand(word).map(|_| position),
        }
    }
}

/// The report files that a command line names although it cannot be parsed.
fn named_reports(arguments: &[OsString]) -> Reports {
    let [json, junit, html] = ["json", "junit", "html"].map(|kind| {
        let flag = format!("--{kind}");
        let apart = arguments
            .windows(2)
            .find(|pair| pair[0] == *flag)
            .map(|pair| pair[1].clone());
        let joined = || {
            arguments.iter().find_map(|word| {
                Some(
                    word.to_str()?
                        .strip_prefix(&flag)?
                        .strip_prefix('=')?
                        .into(),
                )
            })
        };
        apart
            .or_else(joined)
            .or_else(|| std::env::var_os(format!("VKPROC_{}", kind.to_uppercase())))
            .map(Into::into)
    });
    Reports { json, junit, html }
}
