//! `vkproc prune`: takes what no longer happens out of an expectations file.

use super::common::Exit;
use super::expectations_file::{DEFAULT_PATH, ExpectationsFile};
use super::options::RunOptions;
use crate::console::{self, Stream};
use crate::output::{entries, layout::Layout};
use crate::results::Results;
use crate::run::default_tests;
use crate::verdict::{self, Coverage};
use crate::{files, settings::Settings, text};
use anyhow::{Result, bail, ensure};
use std::path::PathBuf;
use vkproc_registry::Registry;
use vkproc_suite::{Depth, Names, Selection};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A file from --json [default: make a full run now]
    results: Option<PathBuf>,
    /// The expectations file to remove from
    #[arg(short, long, value_name = "FILE", default_value = DEFAULT_PATH)]
    output: PathBuf,
    /// Only list what would be removed
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    run: RunOptions,
}

pub(super) fn main(arguments: Arguments) -> Result<Exit> {
    ensure!(
        arguments.output.is_file(),
        "{}: there is no such file; give -o the expectations file to prune",
        arguments.output.display()
    );
    // A quick run cannot show that a fault is gone.
    let settings = Settings {
        quick: false,
        ..arguments.run.into()
    };
    let (stored, registry) = (arguments.results.as_deref(), settings.load_registry()?);
    let mut file = ExpectationsFile::open(arguments.output, &settings, stored)?;
    let tests = Selection(default_tests(&registry).map(|(test, _)| test).collect());
    let results = file.results(stored, &settings, &registry, (tests, Selection::default()))?;
    let report = remove_stale(&mut file, &results, &registry, arguments.dry_run)?;
    if !arguments.dry_run {
        file.save()?;
    }
    console::print(&report);
    Ok(Exit::NothingNew)
}

/// Changes the file's text, and returns the list of what it lost.
pub(super) fn remove_stale(
    file: &mut ExpectationsFile,
    results: &Results,
    registry: &Registry,
    is_dry_run: bool,
) -> Result<String> {
    let names = Names::new(registry);
    let coverage = Coverage::replanned(results, registry, &names, Depth::Full);
    if let Some(why) = coverage
        .shortcoming()
        .or(results.quick.then_some("it was a quick run"))
    {
        bail!("this run cannot show what no longer happens, since {why}; prune from a full run");
    }
    let located = |error| files::located(&file.path, error);
    let deviations = vkproc_expectations::parse(&file.text, registry).map_err(located)?;
    let removals = verdict::removals(&coverage, &deviations);
    file.text = vkproc_expectations::prune(&file.text, &removals).map_err(located)?;

    let changed = deviations
        .iter()
        .zip(&removals)
        .filter(|(_, removal)| !removal.is_empty());
    let emptied = changed
        .clone()
        .filter(|(entry, removal)| entry.commands.len() == removal.len());
    let summary = format!(
        "{} {} from {}, and with them {}.\n",
        if is_dry_run {
            "Would remove"
        } else {
            "Removed"
        },
        text::counted(removals.iter().map(Vec::len).sum(), "name"),
        file.path.display(),
        text::counted(emptied.count(), "expectation")
    );
    let listed = changed.map(|(entry, removal)| {
        let commands = removal.iter().map(|&position| &entry.commands[position]);
        entries::listed(entry, commands, Layout::of_summary(Stream::Out.width()))
    });
    Ok(listed.chain([summary]).collect())
}
