//! Many runs as one matrix: a row for each cause, and a column for each stack.

use super::markdown::{self, escaped};
use super::{annotation, conclusion, explanation, headline, stack};
use crate::results::{Cause, Finding, Results, Status, Verdict};
use crate::text;
use anyhow::Result;
use askama::Template;
use std::collections::{BTreeMap, BTreeSet};

/// Markdown cannot turn a column's head on its side, so its matrix comes in blocks of this width.
const COLUMNS_IN_MARKDOWN: usize = 8;
const STATUSES: [&str; 4] = ["NEW", "known", "warning", "other"];

/// It keeps only a digest of each run, so that hundreds fit in memory.
#[derive(Default)]
pub(crate) struct Digests(Vec<(RunView, BTreeMap<String, Vec<Entry>>)>);

#[derive(Template)]
#[template(path = "matrix.html")]
pub(crate) struct Matrix {
    headline: String,
    failed: usize,
    runs: Vec<RunView>,
    rows: Vec<Row>,
}

struct RunView {
    name: String,
    stack: String,
    verdict: &'static str,
    reason: String,
}

/// What one run says under one cause.
#[derive(PartialEq)]
struct Entry {
    /// An index into the statuses.
    status: usize,
    names: Vec<String>,
    facts: Vec<(&'static str, String)>,
    reproduce: String,
}

struct Row {
    title: String,
    status: usize,
    /// For each run, its entries by their indices here.
    cells: Vec<Vec<usize>>,
    /// Each with the runs that say just that.
    entries: Vec<(Entry, Vec<String>)>,
}

impl Entry {
    fn of(cause: &Cause, findings: &[&Finding], path: &str) -> Self {
        let first = findings[0];
        let facts = [
            ("rule", Some(format!("{}: {}", first.rule, first.why))),
            (
                "seen with",
                explanation::has_configuration(first).then(|| first.configuration.to_string()),
            ),
            ("evidence", Some(first.evidence.clone())),
            (
                "known",
                cause.deviation.as_ref().map(|known| known.reason.clone()),
            ),
        ];
        Self {
            status: STATUSES
                .iter()
                .position(|status| *status == cause.status())
                .unwrap_or(0),
            names: BTreeSet::from_iter(findings.iter().map(|finding| text::name(&finding.command)))
                .into_iter()
                .collect(),
            facts: facts
                .into_iter()
                .filter_map(|(label, text)| Some((label, text?)))
                .collect(),
            reproduce: text::shell_line([
                "vkproc",
                "repro",
                &first.command,
                "--query",
                first.query.name(),
                "--rule",
                &first.rule,
                "--from",
                path,
            ]),
        }
    }

    fn word(&self) -> &'static str {
        STATUSES[self.status]
    }

    fn some_names(&self) -> String {
        let more = self.names.len().saturating_sub(4);
        self.names[..self.names.len() - more].join(", ")
            + &if more > 0 {
                format!(" and {more} more")
            } else {
                String::new()
            }
    }
}

impl Row {
    fn entry(&self, index: usize) -> &Entry {
        &self.entries[index].0
    }
}

impl Digests {
    pub(crate) fn add(&mut self, name: String, path: &str, results: &Results) {
        let mut entries = BTreeMap::<_, Vec<_>>::new();
        let mut first_new = None;
        for (cause, findings) in Cause::group(&results.findings) {
            let (title, entry) = (
                format!("{}: {}", cause.component(), headline::of_cause(findings[0])),
                Entry::of(&cause, &findings, path),
            );
            first_new = first_new.or_else(|| {
                cause
                    .is_new_error()
                    .then(|| format!(", first in {}: {}", cause.component(), entry.some_names()))
            });
            entries.entry(title).or_default().push(entry);
        }
        let (word, headline) = conclusion::word_and_reason(results);
        let reason = match results.verdict {
            Verdict::Pass => {
                let snapshot = results.snapshot_test();
                let limits = [
                    results
                        .stack
                        .tests_only_cpus()
                        .then_some("only CPU devices"),
                    snapshot
                        .filter(|test| test.status == Status::Skip)
                        .map(|_| "no snapshot"),
                ];
                Vec::from_iter(limits.into_iter().flatten()).join(", ")
            }
            Verdict::Fail => headline + &first_new.unwrap_or_default(),
            Verdict::Inconclusive => results.doubt().unwrap_or(headline),
        };
        let stack = if results.error.is_some() {
            String::new()
        } else {
            stack::in_brief(&results.stack)
        };
        let verdict = if results.verdict == Verdict::Pass {
            "pass"
        } else {
            word
        };
        self.0.push((
            RunView {
                name,
                stack,
                verdict,
                reason: text::shortened(&reason, 400),
            },
            entries,
        ));
    }

    pub(crate) fn add_missing(&mut self, name: String) {
        let reason = format!("No results from {name}");
        self.0.push((
            RunView {
                name,
                stack: String::new(),
                verdict: "FAIL",
                reason,
            },
            BTreeMap::new(),
        ));
    }

    pub(crate) fn into_matrix(mut self) -> Matrix {
        self.0.sort_by_key(|(run, _)| run.verdict == "pass");
        let (count, mut rows, mut runs) =
            (self.0.len(), BTreeMap::<String, Row>::new(), Vec::new());
        for (column, (run, entries)) in self.0.into_iter().enumerate() {
            for (title, entry) in entries
                .into_iter()
                .flat_map(|(title, all)| all.into_iter().map(move |entry| (title.clone(), entry)))
            {
                let row = rows.entry(title.clone()).or_insert_with(|| Row {
                    title,
                    status: entry.status,
                    cells: vec![Vec::new(); count],
                    entries: Vec::new(),
                });
                row.status = row.status.min(entry.status);
                let is_same = |(known, _): &(Entry, _)| {
                    (known.status, &known.names, &known.facts)
                        == (entry.status, &entry.names, &entry.facts)
                };
                let index = row.entries.iter().position(is_same).unwrap_or_else(|| {
                    row.entries.push((entry, Vec::new()));
                    row.entries.len() - 1
                });
                row.entries[index].1.push(run.name.clone());
                row.cells[column].push(index);
            }
            runs.push(run);
        }
        let mut rows: Vec<_> = rows.into_values().collect();
        rows.sort_by_key(|row| row.status);
        let failed = runs.iter().filter(|run| run.verdict != "pass").count();
        Matrix {
            headline: format!("{failed} of {} failed", text::counted(count, "run")),
            failed,
            runs,
            rows,
        }
    }
}

impl Matrix {
    /// One for each run that did not pass, and then one for each cause of new errors.
    pub(crate) fn annotations(&self) -> String {
        let failed = self.runs.iter().filter(|run| run.verdict != "pass");
        let of_runs = failed.map(|run| {
            annotation::error(
                &format!("vkproc on {}", run.name),
                &[format!("{}: {}", run.verdict, run.reason)],
            )
        });
        let entries = self
            .rows
            .iter()
            .flat_map(|row| row.entries.iter().map(move |entry| (row, entry)));
        let of_causes =
            entries
                .filter(|(_, (entry, _))| entry.word() == "NEW")
                .map(|(row, (entry, runs))| {
                    let facts = entry
                        .facts
                        .iter()
                        .map(|(label, text)| format!("{label}: {text}"));
                    let names = format!("{} on {}", entry.some_names(), runs.join(", "));
                    annotation::error(
                        &row.title,
                        &Vec::from_iter(
                            [names]
                                .into_iter()
                                .chain(facts)
                                .chain([entry.reproduce.clone()]),
                        ),
                    )
                });
        of_runs.chain(of_causes).collect()
    }

    pub(crate) fn html(&self) -> Result<String> {
        Ok(text::printable(&self.render()?))
    }

    pub(crate) fn markdown(&self) -> String {
        let mut runs = vec![
            ["Run", "Verdict", "Reason", "Stack"]
                .map(String::from)
                .to_vec(),
        ];
        runs.extend(self.runs.iter().map(|run| {
            [&run.name, run.verdict, &run.reason, &run.stack]
                .map(escaped)
                .to_vec()
        }));
        let mut page = format!("## vkproc: {}\n\n{}", self.headline, markdown::table(&runs));
        if self.rows.is_empty() {
            return page;
        }
        page += "\n### Causes by stack\n\nA cell counts names, and leads to its finding.\n";
        let columns: Vec<_> = (0..self.runs.len())
            .filter(|&column| self.rows.iter().any(|row| !row.cells[column].is_empty()))
            .collect();
        for block in columns.chunks(COLUMNS_IN_MARKDOWN) {
            let mut table =
                vec![Vec::from_iter(["Cause".into()].into_iter().chain(
                    block.iter().map(|&column| escaped(&self.runs[column].name)),
                ))];
            for (row, number) in self
                .rows
                .iter()
                .zip(1..)
                .filter(|(row, _)| block.iter().any(|&column| !row.cells[column].is_empty()))
            {
                let link = |&index: &usize| {
                    let (entry, _) = &row.entries[index];
                    let link = format!(
                        "[{}&nbsp;{}](#finding-{number}-{})",
                        entry.names.len(),
                        entry.word(),
                        index + 1
                    );
                    if entry.status == 0 {
                        format!("**{link}**")
                    } else {
                        link
                    }
                };
                let cells = block
                    .iter()
                    .map(|&column| Vec::from_iter(row.cells[column].iter().map(link)).join(", "));
                table.push([escaped(&row.title)].into_iter().chain(cells).collect());
            }
            page += &format!("\n{}", markdown::table(&table));
        }
        page += "\n### Findings\n";
        for (row, number) in self.rows.iter().zip(1..) {
            for ((entry, runs), part) in row.entries.iter().zip(1..) {
                page += &format!(
                    "\n#### Finding {number}-{part}\n\n**{}** {}\n\n",
                    entry.word(),
                    escaped(&row.title)
                );
                let own = [("runs", runs.join(", ")), ("names", entry.some_names())];
                page.extend(
                    own.iter()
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
