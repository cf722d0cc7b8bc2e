//! `vkproc diff`: what changed between two runs.

use super::common::{Exit, check_outputs};
use super::options::UnderTestOption;
use crate::console::Stream;
use crate::output::changes::{self, Changes};
use crate::output::{layout::Layout, markdown, reports};
use crate::results::{KnownAs, Results, UnderTest};
use crate::{files, text, verdict};
use anyhow::{Result, bail, ensure};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use vkproc_expectations::Component;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The earlier file from --json, or a folder of them
    old: PathBuf,
    /// The later one
    new: Option<PathBuf>,
    /// Exit 1 only for a regression that no expectation covers
    #[arg(long)]
    ignore_known: bool,
    /// Show every name
    #[arg(long)]
    all: bool,
    /// Write the comparison as JSON [default: to standard output]
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    json: Option<PathBuf>,
    /// Write it as Markdown; - is standard output
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Write it as a page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    under_test: UnderTestOption,
}

pub(super) fn main(
    Arguments {
        old,
        new,
        ignore_known,
        all,
        json,
        markdown,
        html,
        under_test,
    }: Arguments,
) -> Result<Exit> {
    let (old, new, json) = match (new, json) {
        (Some(new), json) => (old, new, json),
        // In `diff --json OLD NEW` the flag has taken the first file for its own.
        (None, Some(first))
            if first.exists()
                && std::env::args_os()
                    .nth_back(2)
                    .is_some_and(|word| word == "--json") =>
        {
            (first, old, Some("-".into()))
        }
        _ => bail!("diff compares two files; give the earlier results, then the later"),
    };
    let outputs = || {
        [&json, &markdown, &html]
            .into_iter()
            .filter_map(Option::as_deref)
    };
    let pairs = pairs(&old, &new)?;
    check_outputs(outputs(), || {
        pairs.iter().flat_map(|(_, paths)| paths.clone()).collect()
    })?;
    let (mut runs, mut problems) = (Vec::new(), Vec::new());
    for (name, paths) in &pairs {
        match (name, read_pair(paths, &under_test)) {
            (_, Ok(run)) => runs.push((name.as_deref(), run)),
            (Some(name), Err(error)) => {
                problems.push(text::one_line(&format!("{name} is not compared: {error}")))
            }
            (None, Err(error)) => return Err(error),
        }
    }
    let unreadable = problems.len();
    problems.extend(first_runs(&old, &new));
    let changes = Vec::from_iter(runs.iter().map(|(name, ([old, new], under_test))| Changes {
        name: *name,
        comparison: verdict::compare(old, new),
        old,
        new,
        under_test,
    }));
    let stream = if outputs().any(files::is_stdout) {
        Stream::Aside
    } else {
        Stream::Out
    };
    let texts = changes
        .iter()
        .map(|run| run.text(all, Layout(stream.width())));
    stream.print_styled(
        &Vec::from_iter(texts.chain(problems.iter().map(|problem| format!("{problem}\n"))))
            .join("\n"),
    );
    if let Some(path) = &json {
        let value = match &changes[..] {
            [run] if run.name.is_none() => run.json(),
            _ => {
                let runs = BTreeMap::from_iter(
                    changes
                        .iter()
                        .map(|run| (run.name.unwrap_or_default(), run.json())),
                );
                serde_json::json!({ "format": 1, "runs": runs, "not_compared": problems })
            }
        };
        reports::emit(path, &format!("{value:#}\n"))?;
    }
    if let Some(path) = &markdown {
        let pages = changes.iter().map(|run| run.markdown(all));
        let problems = problems
            .iter()
            .map(|problem| format!("**{}**\n", markdown::escaped(problem)));
        reports::emit(path, &Vec::from_iter(problems.chain(pages)).join("\n"))?;
    }
    if let Some(path) = &html {
        reports::emit(path, &changes::html(&changes, &problems)?)?;
    }
    let mut regressions = changes
        .iter()
        .flat_map(|run| run.comparison.all_regressions());
    let has_failed = regressions.any(|finding| !(ignore_known && finding.known));
    ensure!(
        has_failed || unreadable == 0,
        "{} could not be compared; make the results again, or take them out of both folders",
        text::counted(unreadable, "run")
    );
    Ok(Exit::failed_if(has_failed))
}

/// A line for each run that only the new folder has. That is no error, since every run has a first night.
fn first_runs(old: &Path, new: &Path) -> impl Iterator<Item = String> {
    files::json_files(new).into_iter().filter_map(move |path| {
        let name = path.file_stem()?.to_string_lossy();
        let line = format!("{name} is not compared: it has no earlier results");
        (!old.join(path.file_name()?).exists()).then(|| text::one_line(&line))
    })
}

/// The files to compare: the two that were given, or for two folders each run of the old one, with its name.
fn pairs(old: &Path, new: &Path) -> Result<Vec<(Option<String>, [PathBuf; 2])>> {
    if !old.is_dir() && !new.is_dir() {
        return Ok(vec![(None, [old.into(), new.into()])]);
    }
    ensure!(
        old.is_dir() && new.is_dir(),
        "diff compares two files or two folders, and only one of {} and {} is a folder",
        old.display(),
        new.display()
    );
    let pair = |path: PathBuf| {
        Some((
            Some(path.file_stem()?.to_string_lossy().into()),
            [path.clone(), new.join(path.file_name()?)],
        ))
    };
    let pairs = Vec::from_iter(files::json_files(old).into_iter().filter_map(pair));
    ensure!(
        !pairs.is_empty(),
        "{}: this folder holds no results; give one with files from --json",
        old.display()
    );
    Ok(pairs)
}

fn read_pair(
    [old, new]: &[PathBuf; 2],
    option: &UnderTestOption,
) -> Result<([Results; 2], UnderTest)> {
    let mut both = [conclusive(old)?, conclusive(new)?];
    let chosen = UnderTest::new(&option.words(), &[&both[1].stack, &both[0].stack])?;
    both.iter_mut().for_each(|results| narrow(results, &chosen));
    let under_test = if chosen.is_whole_stack() {
        both[1].under_test.clone()
    } else {
        chosen
    };
    Ok((both, under_test))
}

/// Keeps only the findings that a run with this `--under-test` would count. Without the option, the run's stored choice
/// holds.
fn narrow(results: &mut Results, under_test: &UnderTest) {
    if under_test.is_whole_stack() {
        return results
            .findings
            .retain(|finding| !finding.of_other_component);
    }
    results
        .findings
        .retain(|finding| !under_test.leaves_out(finding));
    for finding in &mut results.findings {
        let has_culprit = finding.blame != Component::Unknown;
        finding
            .deviation
            .take_if(|known| has_culprit && known.source.starts_with(KnownAs::BUILT_IN));
        (finding.known, finding.of_other_component) = (finding.deviation.is_some(), false);
    }
}

fn conclusive(path: &Path) -> Result<Results> {
    let results = Results::read(path)?;
    match results.doubt() {
        Some(doubt) => bail!(
            "{}: this run judged too little to compare: {doubt}; make it again",
            path.display()
        ),
        None => Ok(results),
    }
}
