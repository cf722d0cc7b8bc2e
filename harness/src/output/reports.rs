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

#[derive(Clone, Copy)]
enum Kind {
    Json,
    Junit,
    Html,
}

/// Writes the text to the file, or for `-` to standard output.
pub(crate) fn emit(path: &Path, text: &str) -> Result<()> {
    if files::is_stdout(path) {
        console::Stream::Out.print_data(text);
        return Ok(());
    }
    files::write(path, text)
}

/// Writes all reports. If one cannot be written, the results note that error, and the other reports say so too.
pub(crate) fn write(
    reports: &Reports,
    results: &mut Results,
    registry: &Registry,
    started: SystemTime,
) {
    let circumstances = Circumstances::since(started);
    results.made_at = Some(
        circumstances
            .started
            .to_rfc3339_opts(chrono::SecondsFormat::Secs, true),
    );
    let render = |kind, results: &Results| match kind {
        Kind::Json => results.to_json(),
        Kind::Junit => junit::render(results, circumstances.started, circumstances.duration),
        Kind::Html => html::render(results, registry, &circumstances),
    };
    let all = [
        (&reports.json, Kind::Json),
        (&reports.junit, Kind::Junit),
        (&reports.html, Kind::Html),
    ];
    let mut all = Vec::from_iter(
        all.into_iter()
            .filter_map(|(path, kind)| Some((path.as_deref()?, kind))),
    );
    // What went to a stream cannot be taken back, so streams come last.
    all.sort_by_key(|(path, _)| (files::is_stdout(path), files::is_stream(path)));
    for (done, &(path, kind)) in all.iter().enumerate() {
        let written = render(kind, results).and_then(|text| emit(path, &text));
        if let Err(error) = written.and_then(|()| console::check()) {
            results.note_error(&error);
            for &(path, kind) in all[..done].iter().filter(|(path, _)| is_file(path)) {
                let _ = render(kind, results).and_then(|text| emit(path, &text));
            }
        }
    }
}

/// Whether a report at this path can be written again.
pub(crate) fn is_file(path: &Path) -> bool {
    !files::is_stdout(path) && !files::is_stream(path)
}

/// Writes reports that hold only the error, so that an earlier run's files do not pass for this one's.
pub(crate) fn write_failure(reports: &Reports, error: &str, started: SystemTime) {
    write(
        reports,
        &mut Results::of_error(crate::text::printable(error)),
        Registry::builtin(),
        started,
    );
}

/// The report files that an earlier run left.
pub(crate) fn earlier(reports: &Reports) -> Reports {
    let is_ours = |path: &Path| {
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
    reports.only(is_ours)
}
