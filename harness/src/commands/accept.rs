//! `vkproc accept`: adds the new findings of a run to an expectations file.

use super::{Outcome, default_tests, require_conclusion, run_aside};
use crate::cli::options::RunOptions;
use crate::files::{self, Limit};
use crate::results::{Finding, Results};
use crate::text;
use anyhow::{Result, ensure};
use std::path::PathBuf;
use vkproc_expectations::{Component, Deviation};

#[derive(clap::Args)]
pub(crate) struct Arguments {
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
    #[command(flatten)]
    run: RunOptions,
}

pub(crate) fn main(
    Arguments {
        results,
        output,
        reason,
        mut run,
    }: Arguments,
) -> Result<Outcome> {
    ensure!(
        reason
            .as_ref()
            .is_none_or(|reason| !reason.trim().is_empty()),
        "--reason is empty; say why the findings are accepted"
    );
    files::check_writable(&output)?;
    let existing = output
        .is_file()
        .then(|| files::read_text(&output, Limit::Small))
        .transpose()?;
    let append = |deviations: &[Deviation]| {
        vkproc_expectations::append(existing.as_deref(), deviations)
            .map_err(|e| files::located(&output, e))
    };
    append(&[])?;
    let results = match results {
        Some(path) => Results::read(&path)?,
        None => {
            run.expectations.extend(
                existing
                    .as_ref()
                    .filter(|text| !text.trim().is_empty())
                    .map(|_| output.clone()),
            );
            let registry = run.stack.load_registry()?;
            run_aside(
                &run,
                &registry,
                default_tests(&registry).map(|(test, _)| test),
            )?
        }
    };
    require_conclusion(&results)?;
    let mut deviations = Vec::<Deviation>::new();
    for finding in results
        .findings
        .iter()
        .filter(|finding| finding.is_new_error())
    {
        let blank = deviation(&results, finding, reason.as_deref());
        match deviations.iter_mut().find(|known| {
            blank
                == Deviation {
                    commands: Vec::new(),
                    ..(*known).clone()
                }
        }) {
            Some(known) => known.commands.extend(
                (!known.commands.contains(&finding.command)).then(|| finding.command.clone()),
            ),
            None => deviations.push(Deviation {
                commands: vec![finding.command.clone()],
                ..blank
            }),
        }
    }
    let (text, added) = append(&deviations)?;
    if added > 0 || existing.is_none() {
        files::write(&output, &text)?;
    }
    let path = output.display().to_string();
    text::print(&format!(
        "Added {} to {path}. Use it with --expectations {}\n",
        text::counted(added, "deviation"),
        text::shell_word(&path)
    ));
    Ok(Outcome::NothingNew)
}

/// Still without commands. It has no version range, so that a fix shows as an unexpected pass.
fn deviation(results: &Results, finding: &Finding, reason: Option<&str>) -> Deviation {
    // A driver that was asked directly may be known by name although the stack never listed it.
    let is_listed = |name: &String| {
        finding.blame != Component::Driver
            || results
                .stack
                .capabilities
                .devices
                .iter()
                .any(|d| d.driver_name == *name)
    };
    Deviation {
        reason: reason.map_or(
            format!("Accepted from a run, against the rule: {}.", finding.why),
            Into::into,
        ),
        link: None,
        component: finding.blame,
        name: finding.blamed.clone().filter(is_listed),
        platforms: Some(vec![results.stack.platform.clone()]),
        from: None,
        before: None,
        query: finding.query,
        rule: finding.rule.clone(),
        observed: finding.observed,
        commands: Vec::new(),
        when: finding.when.clone(),
        line: 0,
    }
}
