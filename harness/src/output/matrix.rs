//! Many runs as one matrix: a row for each cause, and a column for each stack.

use super::{changes, conclusion, explanation, headline, stack};
use crate::results::{Cause, Count, Finding, Results, Status, Verdict};
use crate::{text, verdict};
use anyhow::Result;
use askama::Template;
use std::collections::{BTreeMap, BTreeSet};

pub(super) const STATUSES: [&str; 4] = ["NEW", "known", "warning", "other"];
const NAMES_SHOWN: usize = 3;
const NO_RESULT: &str = "no result";

/// A cause's headline, and for a crash the first command that meets its place.
type RowKey = (String, Option<String>);

/// The runs of a matrix. Only a digest of each is kept, so that hundreds fit in memory.
#[derive(Default)]
pub(crate) struct Digests(Vec<(RunView, Vec<(RowKey, Entry)>)>);

#[derive(Template)]
#[template(path = "matrix.html")]
pub(crate) struct Matrix {
    pub(super) headline: String,
    failed: usize,
    pub(super) runs: Vec<RunView>,
    pub(super) rows: Vec<Row>,
}

#[derive(Default)]
pub(super) struct RunView {
    pub name: String,
    pub stack: String,
    /// "pass", "FAIL", or "no result".
    pub verdict: &'static str,
    pub reason: String,
    /// How the run compares with the previous run of its name, if `--previous` was given.
    pub since_previous: Option<String>,
    pub fixed: Vec<String>,
}

/// What one run says under one cause.
#[derive(PartialEq)]
pub(super) struct Entry {
    /// An index into the statuses.
    pub status: usize,
    /// The previous run looked for this fault, and did not have it.
    pub is_recent: bool,
    pub names: BTreeSet<String>,
    pub facts: Vec<(&'static str, String)>,
    pub reproduce: String,
}

pub(super) struct Row {
    pub title: String,
    pub status: usize,
    pub cells: Vec<Option<Cell>>,
    /// Each distinct entry of the row, with the names of the runs that have it.
    pub entries: Vec<(Entry, Vec<String>)>,
}

#[derive(Clone)]
pub(super) struct Cell {
    /// The number of the run's gravest entry in the row, counted from 1.
    pub entry: usize,
    pub status: usize,
    pub is_recent: bool,
    pub names: BTreeSet<String>,
}

impl Entry {
    fn of(cause: &Cause, findings: &[&Finding], path: &str, is_recent: bool) -> Self {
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
            is_recent,
            names: findings
                .iter()
                .map(|finding| text::name(&finding.command))
                .collect(),
            facts: facts
                .into_iter()
                .filter_map(|(label, text)| Some((label, text?)))
                .collect(),
            reproduce: explanation::repro_line("vkproc", first, &["--from", path]),
        }
    }

    pub(super) fn word(&self) -> &'static str {
        STATUSES[self.status]
    }

    fn all_names(&self) -> String {
        text::some_names(self.names.iter().map(String::as_str), usize::MAX)
    }

    pub(super) fn some_names(&self) -> String {
        some_names(&self.names)
    }
}

fn some_names(names: &BTreeSet<String>) -> String {
    text::some_names(names.iter().map(String::as_str), NAMES_SHOWN)
}

impl Digests {
    /// Adds a run. `previous` is the earlier run of that name, or why there is none. It is `None` without `--previous`.
    pub(crate) fn add(
        &mut self,
        name: String,
        path: &str,
        results: &Results,
        previous: Option<Result<Results>>,
    ) {
        let both = previous
            .as_ref()
            .and_then(|previous| previous.as_ref().ok())
            .filter(|previous| previous.doubt().or(results.doubt()).is_none());
        let comparison = both.map(|previous| verdict::compare(previous, results));
        let recent = Vec::from_iter(comparison.iter().flat_map(|changes| {
            [changes.all_regressions(), changes.new_warnings.clone()].concat()
        }));
        let (mut entries, mut first_new) = (Vec::new(), None);
        for (cause, findings) in Cause::group(&results.findings) {
            let is_recent = findings
                .iter()
                .any(|finding| recent.iter().any(|other| std::ptr::eq(*other, *finding)));
            let entry = Entry::of(&cause, &findings, path, is_recent);
            first_new = first_new.or_else(|| {
                cause
                    .is_new_error()
                    .then(|| format!(", first in {}: {}", cause.component(), entry.some_names()))
            });
            let title = format!("{}: {}", cause.component(), headline::of_cause(findings[0]));
            entries.push((
                (title, cause.crash_site.map(|_| findings[0].command.clone())),
                entry,
            ));
        }
        let (_, headline) = conclusion::word_and_reason(results);
        let (verdict, reason) = match results.verdict {
            Verdict::Pass => {
                let has_no_snapshot = results
                    .snapshot_test()
                    .is_some_and(|test| test.status == Status::Skip);
                let limits = [
                    results
                        .stack
                        .tests_only_cpus()
                        .then_some("only CPU devices"),
                    has_no_snapshot.then_some("no snapshot"),
                ];
                (
                    "pass",
                    Vec::from_iter(limits.into_iter().flatten()).join(", "),
                )
            }
            Verdict::Fail => ("FAIL", headline + &first_new.unwrap_or_default()),
            Verdict::Inconclusive => (
                NO_RESULT,
                format!("INCONCLUSIVE: {}", results.doubt().unwrap_or(headline)),
            ),
        };
        let fixed = changes::causes(
            comparison
                .iter()
                .flat_map(|changes| changes.fixes.iter().copied()),
            NAMES_SHOWN,
        );
        let since_previous = match &comparison {
            Some(_) => format!(
                "{} appeared, {} fixed",
                Count::of(recent).causes,
                fixed.len()
            ),
            None => "nothing to compare with".into(),
        };
        let run = RunView {
            name,
            stack: if results.error.is_some() {
                String::new()
            } else {
                stack::in_brief(&results.stack)
            },
            verdict,
            reason: text::shortened(&reason, 400),
            since_previous: previous.is_some().then_some(since_previous),
            fixed: fixed.into_iter().map(|(_, line)| line).collect(),
        };
        self.0.push((run, entries));
    }

    pub(crate) fn add_without_result(&mut self, name: String, reason: &str) {
        let run = RunView {
            name,
            verdict: NO_RESULT,
            reason: text::shortened(reason, 400),
            ..RunView::default()
        };
        self.0.push((run, Vec::new()));
    }

    pub(crate) fn into_matrix(self) -> Matrix {
        let (count, mut rows, mut runs) =
            (self.0.len(), BTreeMap::<RowKey, Row>::new(), Vec::new());
        for (column, (run, entries)) in self.0.into_iter().enumerate() {
            for (key, entry) in entries {
                let row = rows.entry(key).or_insert_with_key(|(title, _)| Row {
                    title: title.clone(),
                    status: entry.status,
                    cells: vec![None; count],
                    entries: Vec::new(),
                });
                row.add(column, &run.name, entry);
            }
            runs.push(run);
        }
        let mut rows: Vec<_> = rows.into_values().map(Row::naming_its_commands).collect();
        rows.sort_by_key(|row| (row.status, !row.is_recent()));
        let failed = runs.iter().filter(|run| run.verdict != "pass").count();
        Matrix {
            headline: format!("{failed} of {} failed", text::counted(count, "run")),
            failed,
            runs,
            rows,
        }
    }
}

impl Row {
    fn add(&mut self, column: usize, run: &str, entry: Entry) {
        let mut cell = Cell {
            entry: 0,
            status: entry.status,
            is_recent: entry.is_recent,
            names: entry.names.clone(),
        };
        self.status = self.status.min(entry.status);
        let is_same = |(other, _): &(Entry, _)| {
            (other.status, other.is_recent, &other.names, &other.facts)
                == (entry.status, entry.is_recent, &entry.names, &entry.facts)
        };
        let index = self
            .entries
            .iter()
            .position(is_same)
            .unwrap_or(self.entries.len());
        self.entries
            .extend((index == self.entries.len()).then_some((entry, Vec::new())));
        self.entries[index].1.push(run.into());
        cell.entry = index + 1;
        if let Some(other) = self.cells[column].take() {
            (cell.status, cell.entry) = (cell.status, cell.entry).min((other.status, other.entry));
            cell.is_recent |= other.is_recent;
            cell.names.extend(other.names);
        }
        self.cells[column] = Some(cell);
    }

    fn naming_its_commands(self) -> Self {
        let names = BTreeSet::from_iter(
            self.entries
                .iter()
                .flat_map(|(entry, _)| entry.names.clone()),
        );
        let title = match names.len() {
            1 => self
                .title
                .replacen(headline::ANY_COMMAND, &some_names(&names), 1),
            _ => format!("{}: {}", self.title, some_names(&names)),
        };
        Self { title, ..self }
    }

    pub(super) fn is_recent(&self) -> bool {
        self.entries.iter().any(|(entry, _)| entry.is_recent)
    }
}

impl RunView {
    fn has_no_result(&self) -> bool {
        self.verdict == NO_RESULT
    }

    fn class(&self) -> &'static str {
        if self.verdict == "pass" {
            "pass"
        } else {
            "fail"
        }
    }
}

impl Matrix {
    pub(super) fn has_previous(&self) -> bool {
        self.runs.iter().any(|run| run.since_previous.is_some())
    }

    pub(super) fn fixes(&self) -> Vec<String> {
        self.runs
            .iter()
            .flat_map(|run| run.fixed.iter().map(|line| format!("{}: {line}", run.name)))
            .collect()
    }

    pub(crate) fn html(&self) -> Result<String> {
        Ok(text::printable(&self.render()?))
    }
}
