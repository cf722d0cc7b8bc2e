//! The matrix for a CI job: as Markdown, and as annotations for GitHub Actions.

use super::annotation;
use super::markdown::{self, escaped};
use super::matrix::{Cell, Matrix, STATUSES};

/// Markdown cannot turn a column's head on its side, so its matrix comes in blocks of this width.
const COLUMNS: usize = 8;
/// GitHub shows no more errors of one step.
const MOST_ANNOTATIONS: usize = 10;
const RECENT: &str = "since the previous run";

/// The anchor of a heading. A job summary makes none by itself, and keeps an explicit one only under this prefix.
fn anchor(row: usize, entry: usize) -> String {
    format!("user-content-finding-{row}-{entry}")
}

fn link(row: usize, cell: &Cell) -> String {
    let mark = if cell.is_recent { "+" } else { "" };
    let link = format!(
        "[{mark}{}&nbsp;{}](#{})",
        cell.names.len(),
        STATUSES[cell.status],
        anchor(row, cell.entry)
    );
    if cell.status == 0 {
        format!("**{link}**")
    } else {
        link
    }
}

impl Matrix {
    /// An annotation for each run that did not pass, and then one for each cause of new errors, as far as GitHub shows
    /// them.
    pub(crate) fn annotations(&self) -> String {
        let failed = self.runs.iter().filter(|run| run.verdict != "pass");
        let mut all = Vec::from_iter(failed.map(|run| {
            annotation::error(
                &format!("vkproc on {}", run.name),
                &[format!("{}: {}", run.verdict, run.reason)],
            )
        }));
        for row in &self.rows {
            for (entry, runs) in row.entries.iter().filter(|(entry, _)| entry.status == 0) {
                let mut lines = vec![format!("{} on {}", entry.some_names(), runs.join(", "))];
                lines.extend(
                    entry
                        .facts
                        .iter()
                        .map(|(label, text)| format!("{label}: {text}")),
                );
                lines.push(entry.reproduce.clone());
                all.push(annotation::error(&row.title, &lines));
            }
        }
        if all.len() > MOST_ANNOTATIONS {
            let more = all.drain(MOST_ANNOTATIONS - 1..).count();
            all.push(annotation::error(
                "vkproc",
                &[format!("{more} more errors are in the job's summary.")],
            ));
        }
        all.concat()
    }

    pub(crate) fn markdown(&self) -> String {
        let width = 4 + usize::from(self.has_previous());
        let heads = [
            "Run",
            "Verdict",
            "Reason",
            "Stack",
            "Since the previous run",
        ];
        let runs = self.runs.iter().map(|run| {
            [
                &run.name,
                run.verdict,
                &run.reason,
                &run.stack,
                run.since_previous.as_deref().unwrap_or_default(),
            ]
        });
        let table = Vec::from_iter(
            [heads]
                .into_iter()
                .chain(runs)
                .map(|cells| cells.map(escaped)[..width].to_vec()),
        );
        let mut page = format!(
            "## vkproc: {}\n\n{}",
            self.headline,
            markdown::table(&table)
        );
        let fixes = String::from_iter(
            self.fixes()
                .iter()
                .map(|line| format!("- {}\n", escaped(line))),
        );
        page.extend((!fixes.is_empty()).then(|| format!("\n### Fixed {RECENT}\n\n{fixes}")));
        if !self.rows.is_empty() {
            page += &(self.markdown_tables() + &self.markdown_findings());
        }
        page
    }

    fn markdown_tables(&self) -> String {
        let legend = if self.has_previous() {
            format!(" + marks what has appeared {RECENT}.")
        } else {
            String::new()
        };
        let mut page = format!(
            "\n### Causes by stack\n\nA cell counts names, and leads to its finding.{legend}\n"
        );
        for block in Vec::from_iter(0..self.runs.len()).chunks(COLUMNS) {
            let heads = block.iter().map(|&column| {
                format!(
                    "{} ({})",
                    escaped(&self.runs[column].name),
                    self.runs[column].verdict
                )
            });
            let mut table = vec![Vec::from_iter(["Cause".into()].into_iter().chain(heads))];
            for (row, number) in self.rows.iter().zip(1..) {
                let cells = Vec::from_iter(
                    block
                        .iter()
                        .map(|&column| row.cells[column].as_ref().map(|cell| link(number, cell))),
                );
                if cells.iter().any(Option::is_some) {
                    table.push(
                        [escaped(&row.title)]
                            .into_iter()
                            .chain(cells.into_iter().map(Option::unwrap_or_default))
                            .collect(),
                    );
                }
            }
            page += &format!("\n{}", markdown::table(&table));
        }
        page
    }

    fn markdown_findings(&self) -> String {
        let mut page = String::from("\n### Findings\n");
        for (row, number) in self.rows.iter().zip(1..) {
            for ((entry, runs), part) in row.entries.iter().zip(1..) {
                let recent = if entry.is_recent {
                    format!(" (appeared {RECENT})")
                } else {
                    String::new()
                };
                page += &format!(
                    "\n#### <a id=\"{}\"></a>Finding {number}-{part}\n\n**{}**{recent} {}\n\n",
                    anchor(number, part),
                    entry.word(),
                    escaped(&row.title)
                );
                let places = [("runs", runs.join(", ")), ("names", entry.some_names())];
                page.extend(
                    places
                        .iter()
                        .chain(&entry.facts)
                        .map(|(label, text)| format!("- {label}: {}\n", escaped(text))),
                );
                page.extend(
                    (entry.status == 0)
                        .then(|| format!("\n{}", markdown::fenced("sh", &entry.reproduce))),
                );
            }
        }
        page
    }
}
