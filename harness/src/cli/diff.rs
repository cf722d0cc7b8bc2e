//! `vkproc diff`: what changed between two runs.

use super::common::{Exit, check_outputs};
use crate::console::Stream;
use crate::output::{changes::Changes, layout::Layout, reports};
use crate::results::Results;
use crate::{files, verdict};
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};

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
}

pub(super) fn main(
    Arguments {
        old,
        new,
        ignore_known,
        all,
        json,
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
    check_outputs(json.as_deref(), || vec![old.clone(), new.clone()])?;
    let (old, new) = (conclusive(&old)?, conclusive(&new)?);
    let changes = Changes {
        comparison: verdict::compare(&old, &new),
        old: &old,
        new: &new,
    };
    let stream = if json.as_deref().is_some_and(files::is_stdout) {
        Stream::Aside
    } else {
        Stream::Out
    };
    stream.print_styled(&changes.text(all, Layout(stream.width())));
    if let Some(path) = &json {
        reports::emit(path, &changes.json())?;
    }
    Ok(Exit::failed_if(
        changes
            .comparison
            .regressions
            .iter()
            .any(|finding| !(ignore_known && finding.known)),
    ))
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
