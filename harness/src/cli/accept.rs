//! `vkproc accept`: makes an expectations file fit a run.

use super::common::{Exit, check_outputs, run_aside};
use super::options::RunOptions;
use crate::files::{self, Limit};
use crate::results::Results;
use crate::run::{default_tests, require_conclusion};
use crate::verdict::{self, Coverage};
use crate::{console, settings::Settings, text};
use anyhow::{Result, bail, ensure};
use std::path::{Path, PathBuf};
use vkproc_registry::Registry;
use vkproc_suite::{Depth, Names, Observed};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A file from --json [default: run the suite now]
    results: Option<PathBuf>,
    /// The expectations file to create or add to
    #[arg(
        short,
        long,
        value_name = "FILE",
        default_value = "vkproc-expectations.toml"
    )]
    output: PathBuf,
    /// Why the findings are accepted
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Also remove what the run tried and did not see
    #[arg(long)]
    prune: bool,
    #[command(flatten)]
    run: RunOptions,
}

pub(super) fn main(
    Arguments {
        results,
        output,
        reason,
        prune,
        run,
    }: Arguments,
) -> Result<Exit> {
    ensure!(
        reason
            .as_ref()
            .is_none_or(|reason| !reason.trim().is_empty()),
        "--reason is empty; say why the findings are accepted"
    );
    let mut settings = Settings::from(run);
    check_outputs([output.as_path()], || {
        [
            crate::stack::inputs(&Settings {
                expectations: Vec::new(),
                ..settings.clone()
            }),
            Vec::from_iter(results.clone()),
        ]
        .concat()
    })?;
    let existing = output
        .is_file()
        .then(|| files::read_text(&output, Limit::Small))
        .transpose()?;
    let (mut text, _) = vkproc_expectations::append(existing.as_deref(), &[])
        .map_err(|error| files::located(&output, error))?;
    let registry = settings.load_registry()?;
    let results = match results {
        Some(path) => Results::read(&path)?,
        None => {
            settings.expectations.extend(
                existing
                    .as_ref()
                    .filter(|text| !text.trim().is_empty())
                    .map(|_| output.clone()),
            );
            run_aside(
                &settings,
                &registry,
                default_tests(&registry).map(|(test, _)| test),
            )?
        }
    };
    require_conclusion(&results)?;
    let mut removed = String::new();
    if prune {
        (text, removed) = pruned(&text, &output, &results, &registry)?;
    }
    let (text, added) = vkproc_expectations::append(
        Some(&text),
        &verdict::deviations_for(&results, reason.as_deref()),
    )
    .map_err(|error| files::located(&output, error))?;
    if Some(&text) != existing.as_ref() {
        files::write(&output, &text)?;
    }
    let path = output.display().to_string();
    console::print(&format!(
        "Added {} to {path}{removed}. Use it with --expectations {}\n",
        text::counted(added, "expectation"),
        text::shell_word(&path)
    ));
    if results.quick {
        console::print(
            "This was a quick run. A full one may still find a fault that takes three extensions, or two at an older version.\n",
        );
    }
    if results.quick
        && results
            .findings
            .iter()
            .any(|finding| finding.is_new_error() && finding.observed == Observed::Timeout)
    {
        console::print(
            "A hang is not narrowed down, so its entry may not cover a full run. Accept it from one.\n",
        );
    }
    if results.quick && results.unshrunk > 0 {
        console::print(&format!(
            "The run could not narrow down {}, so the entries may not cover a full run. If they do not, accept that one too.\n",
            text::counted(results.unshrunk, "error")
        ));
    }
    Ok(Exit::NothingNew)
}

/// The text without what no longer happens, and how much that was in words.
fn pruned(
    text: &str,
    path: &Path,
    results: &Results,
    registry: &Registry,
) -> Result<(String, String)> {
    let names = Names::new(registry);
    let coverage = Coverage::replanned(results, registry, &names, Depth::Full);
    if let Some(why) = coverage
        .shortcoming()
        .or(results.quick.then_some("it was a quick run"))
    {
        bail!("this run cannot show what no longer happens, since {why}; prune from a full run");
    }
    let deviations =
        vkproc_expectations::parse(text, registry).map_err(|error| files::located(path, error))?;
    let removals = verdict::removals(&coverage, &deviations);
    let whole = deviations
        .iter()
        .zip(&removals)
        .filter(|(deviation, removal)| deviation.commands.len() == removal.len())
        .count();
    let words = format!(
        ", and removed {}, which emptied {}",
        text::counted(removals.iter().map(Vec::len).sum(), "name"),
        text::counted(whole, "expectation")
    );
    Ok((
        vkproc_expectations::prune(text, &removals).map_err(|error| files::located(path, error))?,
        words,
    ))
}
