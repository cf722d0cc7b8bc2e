//! Writes the files that a run leaves.

use super::html::{self, Circumstances};
use super::junit;
use crate::results::Results;
use crate::settings::Reports;
use crate::{console, files};
use anyhow::Result;
use std::path::Path;
use std::time::SystemTime;
use vkproc_registry::Registry;

/// To the file, or for `-` to standard output.
pub(crate) fn emit(path: &Path, text: &str) -> Result<()> {
    if files::is_stdout(path) {
        console::Stream::Out.print_data(text);
        return Ok(());
    }
    files::write(path, text)
}

/// Tries every report, even after one fails.
pub(crate) fn write(
    reports: &Reports,
    results: &Results,
    registry: &Registry,
    started: SystemTime,
) -> Result<()> {
    let circumstances = Circumstances::since(started);
    let renderers: [(_, &dyn Fn() -> Result<String>); 3] = [
        (&reports.json, &|| results.to_json()),
        (&reports.junit, &|| {
            junit::render(results, circumstances.started, circumstances.duration)
        }),
        (&reports.html, &|| {
            html::render(results, registry, &circumstances)
        }),
    ];
    let written: Vec<_> = renderers
        .iter()
        .filter_map(|(path, render)| Some((path.as_ref()?, render)))
        .map(|(path, render)| emit(path, &render()?))
        .collect();
    written.into_iter().collect()
}

/// So that an earlier run's files do not pass for this one's. A failure here must not hide the error itself.
pub(crate) fn write_failure(reports: &Reports, error: &str, started: SystemTime) {
    let _ = write(
        reports,
        &Results::of_error(crate::text::printable(error)),
        Registry::builtin(),
        started,
    );
}

/// Those of the files that an earlier run left.
pub(crate) fn earlier(reports: &Reports) -> Reports {
    let is_ours = |path: &&std::path::PathBuf| {
        let head = (path.is_file() && !files::is_stream(path))
            .then(|| files::head(path, 400).ok())
            .flatten()
            .unwrap_or_default();
        [
            "\"vkproc\": \"",
            "<testsuites name=\"vkproc\"",
            "<title>vkproc: ",
        ]
        .iter()
        .any(|mark| String::from_utf8_lossy(&head).contains(mark))
    };
    let [json, junit, html] = [&reports.json, &reports.junit, &reports.html]
        .map(|path| path.as_ref().filter(is_ours).cloned());
    Reports { json, junit, html }
}
