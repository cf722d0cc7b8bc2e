//! The `--html` report: one page that needs no other file.

use super::command_grid::Grid;
use super::overview::{self, Area, Table};
use super::{conclusion, explanation, headline, repro, stack};
use crate::results::{Cause, Finding, Results, TestResult, Verdict};
use crate::text;
use anyhow::Result;
use askama::Template;
use chrono::{DateTime, Utc};
use std::collections::BTreeSet;
use std::time::{Duration, SystemTime};
use vkproc_registry::Registry;
use vkproc_suite::Names;

/// How many reproducers a page holds. Each is a few kilobytes, and new causes get theirs first.
const MOST_PROGRAMS: usize = 40;

/// How a run was started, and how long it took.
pub(super) struct Circumstances {
    pub started: DateTime<Utc>,
    pub duration: Duration,
    command_line: String,
}

impl Circumstances {
    pub(super) fn since(started: SystemTime) -> Self {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            Some((
                name.into_string()
                    .ok()
                    .filter(|name| name.starts_with("VKPROC_"))?,
                value,
            ))
        });
        let mut words: Vec<_> = variables
            .map(|(name, value)| format!("{name}={}", text::shell_word(&value.to_string_lossy())))
            .collect();
        words.sort();
        words.extend(std::env::args_os().map(|word| text::shell_word(&word.to_string_lossy())));
        Self {
            started: started.into(),
            duration: started.elapsed().unwrap_or_default(),
            command_line: words.join(" "),
        }
    }
}

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    results: &'a Results,
    verdict: String,
    verdict_class: &'static str,
    stack: Vec<(String, String)>,
    stack_in_brief: String,
    either: Option<String>,
    snapshot_difference: Option<&'a str>,
    notes: Vec<String>,
    /// The groups of findings that stand before the tables.
    leading: Vec<(String, Vec<CauseView>)>,
    components: Vec<(String, Vec<CauseView>)>,
    of_components: Option<String>,
    tables: [Table; 2],
    areas: Vec<Area>,
    other_tests: Vec<&'a TestResult>,
    grid: Grid<'a>,
}

struct CauseView {
    status: &'static str,
    title: String,
    names: Vec<String>,
    facts: Vec<(&'static str, String)>,
    link: Option<String>,
    references: Vec<(String, String)>,
    program: Option<String>,
}

pub(super) fn render(
    results: &Results,
    registry: &Registry,
    circumstances: &Circumstances,
) -> Result<String> {
    let mut facts = vec![
        (
            "date".into(),
            format!(
                "{}, {:.1} s",
                circumstances
                    .started
                    .naive_utc()
                    .to_string()
                    .split('.')
                    .next()
                    .unwrap_or_default()
                    .to_owned()
                    + " UTC",
                circumstances.duration.as_secs_f64()
            ),
        ),
        ("command".into(), circumstances.command_line.clone()),
    ];
    facts.extend(
        stack::facts(&results.stack)
            .into_iter()
            .filter(|_| results.error.is_none()),
    );
    let (of_tested, others): (Vec<_>, Vec<_>) = results
        .findings
        .iter()
        .partition(|finding| !results.under_test.is_whole_stack() && !finding.of_other_component);
    let page = Page {
        results,
        verdict: conclusion::verdict(results),
        verdict_class: if results.verdict == Verdict::Pass {
            "pass"
        } else {
            "fail"
        },
        stack: facts,
        stack_in_brief: stack::in_brief(&results.stack),
        either: overview::either_answers(results),
        snapshot_difference: conclusion::snapshot_difference(results),
        notes: conclusion::warnings(results)
            .chain(conclusion::notes(results))
            .collect(),
        leading: components(results, of_tested, registry),
        components: components(results, others, registry),
        of_components: conclusion::of_components(results),
        tables: overview::tables(results),
        areas: overview::areas(results),
        other_tests: results
            .tests
            .iter()
            .filter(|test| !test.name.starts_with("command::"))
            .collect(),
        grid: Grid::of(results, registry),
    };
    Ok(text::printable(&page.render()?))
}

fn components(
    results: &Results,
    findings: Vec<&Finding>,
    registry: &Registry,
) -> Vec<(String, Vec<CauseView>)> {
    let names = Names::new(registry);
    let mut causes = Vec::from_iter(Cause::group(findings));
    let has_new: BTreeSet<_> = causes
        .iter()
        .filter(|(cause, _)| cause.is_new_error())
        .map(|(cause, _)| cause.culprit(&results.stack))
        .collect();
    causes.sort_by_key(|(cause, _)| !has_new.contains(&cause.culprit(&results.stack)));
    let mut components = Vec::<(String, Vec<_>)>::new();
    for (number, (cause, findings)) in causes.into_iter().enumerate() {
        let culprit = cause.culprit(&results.stack);
        let view = CauseView {
            status: cause.status(),
            title: headline::of_finding(findings[0]),
            references: explanation::references(findings[0]),
            program: (number < MOST_PROGRAMS)
                .then(|| {
                    repro::program(&results.stack, findings[0], &names, "repro.c")
                        .ok()
                        .map(|program| program.source)
                })
                .flatten(),
            names: BTreeSet::from_iter(findings.iter().map(|finding| text::name(&finding.command)))
                .into_iter()
                .collect(),

            facts: explanation::facts("vkproc", &results.stack, findings[0])
                .into_iter()
                .map(|(label, text)| (label.text(), text))
                .collect(),
            // Any other scheme could run code.
            link: cause
                .deviation
                .as_ref()
                .and_then(|known| known.link.clone())
                .filter(|link| link.starts_with("https://") || link.starts_with("http://")),
        };
        match components.last_mut().filter(|(name, _)| *name == culprit) {
            Some((_, views)) => views.push(view),
            None => components.push((culprit, vec![view])),
        }
    }
    components
}
