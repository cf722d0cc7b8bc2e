//! `vkproc report`: many runs as one matrix of stacks against findings.

use super::Outcome;
use crate::output::terminal;
use crate::results::{Cause, Results, Stack, Verdict};
use crate::{files, text};
use anyhow::Result;
use askama::Template;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Files from --json
    #[arg(required = true)]
    results: Vec<PathBuf>,
    /// Write the matrix as a page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write it as Markdown [default: print that]
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
}

#[derive(Template)]
#[template(path = "matrix.html")]
struct Matrix {
    headline: String,
    failed: usize,
    runs: Vec<RunView>,
    causes: Vec<CauseView>,
}

struct RunView {
    name: String,
    stack: String,
    verdict: &'static str,
    cells: Vec<String>,
}

struct CauseView {
    title: String,
    names: Vec<String>,
}

pub(crate) fn main(arguments: Arguments) -> Result<Outcome> {
    arguments
        .html
        .iter()
        .chain(&arguments.markdown)
        .try_for_each(|path| files::check_writable(path))?;
    let matrix = Matrix::read(&arguments.results)?;
    if let Some(path) = &arguments.html {
        files::write(path, &text::printable(&matrix.render()?))?;
    }
    match &arguments.markdown {
        Some(path) => files::write(path, &matrix.markdown())?,
        None if arguments.html.is_none() => text::print(&matrix.markdown()),
        None => {}
    }
    Ok(Outcome::NothingNew)
}

impl Matrix {
    /// Keeps only counts of each run, so that hundreds fit in memory.
    fn read(paths: &[PathBuf]) -> Result<Self> {
        let mut names = BTreeMap::<String, BTreeSet<String>>::new();
        let mut runs = Vec::new();
        for path in paths {
            let results = Results::read(path)?;
            let mut counts = BTreeMap::<String, BTreeMap<&str, usize>>::new();
            for (cause, findings) in Cause::group(&results.findings) {
                let title = format!("{}: {}", cause.component(), cause.title());
                *counts
                    .entry(title.clone())
                    .or_default()
                    .entry(cause.standing())
                    .or_default() += findings.len();
                names
                    .entry(title)
                    .or_default()
                    .extend(findings.iter().map(|finding| text::name(&finding.command)));
            }
            // Artifacts from many machines often share one file name.
            let is_unique = paths
                .iter()
                .filter(|other| other.file_stem() == path.file_stem())
                .count()
                == 1;
            let name = path
                .file_stem()
                .filter(|_| is_unique)
                .unwrap_or(path.as_os_str())
                .to_string_lossy()
                .into();
            let verdict = match results.verdict {
                Verdict::Pass => "pass",
                Verdict::Fail => "FAIL",
                Verdict::Inconclusive => "INCONCLUSIVE",
            };
            runs.push((
                RunView {
                    name,
                    stack: in_brief(&results.stack),
                    verdict,
                    cells: Vec::new(),
                },
                counts,
            ));
        }
        for (run, counts) in &mut runs {
            let cell = |title| {
                counts
                    .get(title)
                    .into_iter()
                    .flatten()
                    .map(|(standing, count)| format!("{count} {standing}"))
                    .collect::<Vec<_>>()
            };
            run.cells = names.keys().map(|title| cell(title).join(", ")).collect();
        }
        let mut runs: Vec<_> = runs.into_iter().map(|(run, _)| run).collect();
        runs.sort_by_key(|run| run.verdict == "pass");
        let failed = runs.iter().filter(|run| run.verdict != "pass").count();
        Ok(Self {
            headline: format!("{failed} of {} failed", text::counted(runs.len(), "run")),
            failed,
            runs,
            causes: names
                .into_iter()
                .map(|(title, names)| CauseView {
                    title,
                    names: names.into_iter().collect(),
                })
                .collect(),
        })
    }

    fn markdown(&self) -> String {
        let row = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let numbers = (1..=self.causes.len()).map(|number| number.to_string());
        let mut page = format!("## vkproc: {}\n\n", self.headline);
        page += &row(["Run", "Stack", "Verdict"]
            .map(String::from)
            .into_iter()
            .chain(numbers)
            .collect());
        page += &row(vec!["---".into(); 3 + self.causes.len()]);
        for run in &self.runs {
            page += &row(
                [escaped(&run.name), escaped(&run.stack), run.verdict.into()]
                    .into_iter()
                    .chain(run.cells.iter().cloned())
                    .collect(),
            );
        }
        page += "\nA cell counts names. The numbered columns:\n\n";
        for (cause, number) in self.causes.iter().zip(1..) {
            let more = cause
                .names
                .len()
                .checked_sub(4)
                .map(|more| format!(" and {} more", more + 1))
                .unwrap_or_default();
            let names = cause
                .names
                .iter()
                .take(3)
                .map(String::as_str)
                .collect::<Vec<_>>()
                .join(", ");
            page += &format!(
                "{number}. {}\n",
                escaped(&format!("{} for {names}{more}", cause.title))
            );
        }
        page
    }
}

fn in_brief(stack: &Stack) -> String {
    let version = stack.capabilities.instance_version;
    let loader = if stack.loader.is_some() {
        format!("loader {version} on {}", stack.platform)
    } else {
        "no loader".into()
    };
    let drivers = stack.capabilities.devices.iter().map(terminal::driver_of);
    [loader]
        .into_iter()
        .chain(drivers)
        .chain(stack.layers.iter().map(|(name, _)| name.clone()))
        .collect::<Vec<_>>()
        .join(", ")
}

/// Text that stays text in GitHub's and GitLab's Markdown.
fn escaped(text: &str) -> String {
    let characters: Vec<_> = text::one_line(text).chars().collect();
    let is_inside_word = |index: usize| {
        [index.wrapping_sub(1), index + 1]
            .iter()
            .all(|&i| characters.get(i).is_some_and(|c| c.is_alphanumeric()))
    };
    let escape = |(index, &character): (usize, &char)| match character {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '_' if is_inside_word(index) => "_".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '#' | '@' => {
            format!("\\{character}")
        }
        _ => character.to_string(),
    };
    characters.iter().enumerate().map(escape).collect()
}
