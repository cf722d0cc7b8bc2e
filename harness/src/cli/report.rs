//! `vkproc report`: many runs as one matrix.

use super::common::{Exit, check_outputs};
use crate::console::Stream;
use crate::output::{matrix::Digests, reports};
use crate::results::Results;

use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Files from --json
    #[arg(required_unless_present = "missing")]
    results: Vec<PathBuf>,
    /// A run that left no results; repeats
    #[arg(long, value_name = "NAME")]
    missing: Vec<String>,
    /// Mark what has appeared and what is fixed since the results of the same names in this folder
    #[arg(long, value_name = "FOLDER")]
    previous: Option<PathBuf>,
    /// Write the matrix as a page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write it as Markdown [default: print that]
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Print the new errors as annotations for GitHub Actions, in place of the Markdown
    #[arg(long)]
    annotations: bool,
}

pub(super) fn main(
    Arguments {
        results: paths,
        missing,
        previous,
        html,
        markdown,
        annotations,
    }: Arguments,
) -> Result<Exit> {
    check_outputs(
        html.as_deref().into_iter().chain(markdown.as_deref()),
        || paths.clone(),
    )?;
    let (mut digests, mut unreadable) = (Digests::default(), Vec::new());
    for run in in_given_order(&paths, &missing) {
        let path = match run {
            Run::Missing(name) => {
                digests.add_without_result(name.clone(), &format!("No results from {name}"));
                continue;
            }
            Run::File(path) => path,
        };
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
        let earlier = if is_unique {
            path.file_name().map_or(path.as_path(), Path::new)
        } else {
            path
        };
        let earlier = previous
            .as_ref()
            .map(|folder| Results::read(&folder.join(earlier)));
        match Results::read(path) {
            Ok(results) => digests.add(name, &path.to_string_lossy(), &results, earlier),
            Err(error) => {
                unreadable.push(error.to_string());
                digests.add_without_result(name, &error.to_string());
            }
        }
    }
    let matrix = digests.into_matrix();
    if let Some(path) = &html {
        reports::emit(path, &matrix.html()?)?;
    }
    if let Some(path) = markdown.or((html.is_none() && !annotations).then(|| "-".into())) {
        reports::emit(&path, &matrix.markdown())?;
    }
    if annotations {
        Stream::Out.print_data(&matrix.annotations());
    }
    ensure!(unreadable.is_empty(), "{}", unreadable.join("\n"));
    Ok(Exit::NothingNew)
}

enum Run<'a> {
    File(&'a PathBuf),
    Missing(&'a String),
}

/// The results files and the missing runs in the order of the command line, so that a missing run keeps its column.
fn in_given_order<'a>(paths: &'a [PathBuf], missing: &'a [String]) -> Vec<Run<'a>> {
    let words = Vec::from_iter(std::env::args_os());
    let mut runs = Vec::from_iter(
        paths
            .iter()
            .map(Run::File)
            .chain(missing.iter().map(Run::Missing)),
    );
    runs.sort_by_key(|run| match run {
        Run::File(path) => words.iter().position(|word| word == *path),
        Run::Missing(name) => words
            .iter()
            .rposition(|word| word == name.as_str() || *word == *format!("--missing={name}")),
    });
    runs
}
