//! One module for each thing that the program does.

pub(crate) mod accept;
pub(crate) mod deqp;
pub(crate) mod diff;
pub(crate) mod explain;
mod libtest;
pub(crate) mod merge;
mod nextest;
pub(crate) mod repro;
pub(crate) mod test;

use crate::cli::options::RunOptions;
use crate::output::terminal;
use crate::results::{Results, Verdict};
use crate::run::{self, Request};
use crate::text;
use anyhow::{Result, anyhow, bail};
use vkproc_expectations::suggestion;
use vkproc_registry::Registry;
use vkproc_suite::{Selection, Test};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    NothingNew,
    NewFailures,
}

impl Outcome {
    fn failed_if(failed: bool) -> Self {
        if failed {
            Self::NewFailures
        } else {
            Self::NothingNew
        }
    }
}

/// Every test but the undefined rows.
fn default_tests(registry: &Registry) -> impl Iterator<Item = (Test<'_>, String)> {
    Test::all(registry)
        .into_iter()
        .filter(|(test, _)| test.undefined_row().is_none())
}

/// A run for another command's use. It names the stack on standard error.
fn run_aside<'a>(
    options: &'a RunOptions,
    registry: &'a Registry,
    tests: impl IntoIterator<Item = Test<'a>>,
) -> Result<Results> {
    run_tests(options, registry, tests, text::print_aside)
}

fn run_tests<'a>(
    options: &'a RunOptions,
    registry: &'a Registry,
    tests: impl IntoIterator<Item = Test<'a>>,
    print_header: fn(&str),
) -> Result<Results> {
    let selection = Selection(tests.into_iter().collect());
    let request = Request {
        options,
        registry,
        selection,
        show_output: false,
        wants_snapshot: false,
    };
    Ok(run::run(&request, |stack| print_header(&terminal::header(stack)))?.results)
}

/// A run that judged too little is an error, never a pass.
fn require_conclusion(results: &Results) -> Result<()> {
    if results.verdict != Verdict::Inconclusive {
        return Ok(());
    }
    match results.untested.first() {
        Some(untested) => bail!(
            "too little could be judged: {}; repair the stack, or choose another with --driver or --device",
            untested.reason
        ),
        None => bail!(
            "nothing was judged: every selected test was skipped; select more tests, or use a stack that they apply to"
        ),
    }
}

fn unknown_command(name: &str, registry: &Registry) -> anyhow::Error {
    let names = || {
        registry
            .commands()
            .iter()
            .map(|command| command.name.as_str())
    };
    let remedy = suggestion(name, names()).or_else(|| suggestion(&format!("vk{name}"), names()));
    anyhow!(
        "{} is no command of registry {}; {}",
        text::name(name),
        registry.header(),
        remedy
            .as_deref()
            .unwrap_or("`vkproc --list` names them all")
    )
}
