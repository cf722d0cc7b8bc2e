//! `vkproc diff`: what changed between two runs.

use super::common::{Exit, check_outputs};
use super::options::UnderTestOption;
use crate::console::Stream;
use crate::output::{changes::Changes, layout::Layout, reports};
use crate::results::{KnownAs, Results, UnderTest};
use crate::{files, verdict};
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};
use vkproc_expectations::Component;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The earlier file from --json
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
            if first.is_file()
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
    check_outputs(outputs(), || vec![old.clone(), new.clone()])?;
    let (mut old, mut new) = (conclusive(&old)?, conclusive(&new)?);
    let under_test = UnderTest::new(&under_test.words(), &[&new.stack, &old.stack])?;
    [&mut old, &mut new]
        .into_iter()
        .for_each(|results| narrow(results, &under_test));
    let changes = Changes {
        comparison: verdict::compare(&old, &new),
        old: &old,
        new: &new,
    };
    let stream = if outputs().any(files::is_stdout) {
        Stream::Aside
    } else {
        Stream::Out
    };
    stream.print_styled(&changes.text(all, Layout(stream.width())));
    if let Some(path) = &json {
        reports::emit(path, &changes.json())?;
    }
    if let Some(path) = &markdown {
        reports::emit(path, &changes.markdown(all))?;
    }
    if let Some(path) = &html {
        reports::emit(path, &changes.html()?)?;
    }
    Ok(Exit::failed_if(
        changes
            .comparison
            .all_regressions()
            .iter()
            .any(|finding| !(ignore_known && finding.known)),
    ))
}

/// Leaves the findings as a run with that option would have judged them. Without it, a run's own choice holds.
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
        let is_own = finding.blame != Component::Unknown;
        finding
            .deviation
            .take_if(|known| is_own && known.source.starts_with(KnownAs::BUILT_IN));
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
