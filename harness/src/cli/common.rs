//! What several subcommands share.

use crate::console::Stream;
use crate::output::{layout::Layout, stack};
use crate::results::Results;
use crate::run::{self, Request};
use crate::{files, settings::Settings, text};
use anyhow::{Result, anyhow};
use std::path::{Path, PathBuf};
use vkproc_expectations::suggestion;
use vkproc_registry::Registry;
use vkproc_suite::Selection;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    NothingNew,
    NewFailures,
}

impl Exit {
    pub(super) fn failed_if(failed: bool) -> Self {
        if failed {
            Self::NewFailures
        } else {
            Self::NothingNew
        }
    }
}

/// Fails now, before any work, if an output is an input, is named twice, or cannot be written.
pub(super) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a Path>,
    inputs: impl FnOnce() -> Vec<PathBuf>,
) -> Result<()> {
    let outputs: Vec<_> = outputs.into_iter().collect();
    if !outputs.is_empty() {
        files::check_distinct(&outputs, &inputs())?;
    }
    outputs.into_iter().try_for_each(files::check_writable)
}

/// Runs the suite for a subcommand that needs results. The stack is named on standard error.
pub(super) fn run_aside<'a>(
    settings: &'a Settings,
    registry: &'a Registry,
    selection: Selection<'a>,
    skipped: Selection<'a>,
) -> Result<Results> {
    let request = Request {
        settings,
        registry,
        selection,
        skipped,
        only_extensions: &[],
        show_output: false,
        wants_snapshot: false,
    };
    Ok(run::run(&request, |stack_found| {
        Stream::Aside.print(&stack::header(stack_found, Layout(Stream::Aside.width())))
    })?
    .results)
}

/// The error for a name that is not known. `kind` says what was wanted, and `others` are the valid names that are no
/// commands.
pub(super) fn unknown_name(
    name: &str,
    kind: &str,
    registry: &Registry,
    others: &[&str],
) -> anyhow::Error {
    let names = || {
        registry
            .commands()
            .iter()
            .map(|command| command.name.as_str())
            .chain(others.iter().copied())
    };
    let remedy = suggestion(name, names()).or_else(|| suggestion(&format!("vk{name}"), names()));
    anyhow!(
        "{} is no {kind} of registry {}; {}",
        text::name(name),
        registry.header(),
        remedy
            .as_deref()
            .unwrap_or("`vkproc --list` names them all")
    )
}
