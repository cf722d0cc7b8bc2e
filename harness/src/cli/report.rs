//! `vkproc report`: many runs as one matrix.

use super::common::{Exit, check_outputs};
use crate::console::Stream;
use crate::output::{matrix::Digests, reports};
use crate::results::Results;
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Files from --json
    #[arg(required_unless_present = "missing")]
    results: Vec<PathBuf>,
    /// A run that left no results, to be shown as failed; repeats
    #[arg(long, value_name = "NAME")]
    missing: Vec<String>,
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
        html,
        markdown,
        annotations,
    }: Arguments,
) -> Result<Exit> {
    check_outputs(
        html.as_deref().into_iter().chain(markdown.as_deref()),
        || paths.clone(),
    )?;
    let mut digests = Digests::default();
    for path in &paths {
        // Artifacts from many machines often share one file name.
        let is_unique = paths
            .iter()
            .filter(|other| other.file_stem() == path.file_stem())
            .count()
            == 1;
        let name = path
            .file_stem()
            .filter(|_| is_unique)
            .unwrap_or(path.as_os_str());
        digests.add(
            name.to_string_lossy().into(),
            &path.to_string_lossy(),
            &Results::read(path)?,
        );
    }
    missing
        .into_iter()
        .for_each(|name| digests.add_missing(name));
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
    Ok(Exit::NothingNew)
}
