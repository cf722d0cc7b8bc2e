//! The `--html` report: one page that needs no other file.

use super::{explanation, repro, stack, terminal};
use crate::results::{Cause, Finding, Results, Status, Verdict};
use crate::text;
use anyhow::Result;
use askama::Template;
use chrono::{DateTime, Utc};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::{Duration, SystemTime};
use vkproc_registry::Registry;
use vkproc_suite::{Names, Query, Row};

/// They are a few kilobytes each, and new causes get theirs first.
const MOST_PROGRAMS: usize = 40;

/// What differs between two runs with the same results, and so is in no results file.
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
    judged: [String; 3],
    notes: Vec<String>,
    components: Vec<(String, Vec<CauseView>)>,
    tables: [(&'static str, Vec<TestView<'a>>); 2],
    other_tests: Vec<TestView<'a>>,
    grid: Vec<GridRow<'a>>,
}

struct CauseView {
    status: &'static str,
    title: String,
    names: Vec<String>,
    call: String,
    facts: Vec<(&'static str, String)>,
    link: Option<String>,
    references: Vec<(String, String)>,
    program: Option<String>,
}

struct TestView<'a> {
    name: &'a str,
    cells: [&'static str; 3],
    status: &'static str,
    reason: &'a str,
}

struct GridRow<'a> {
    name: &'a str,
    status: &'static str,
    /// The class and the letter of each cell.
    cells: Vec<(&'static str, char)>,
}

fn label(status: Option<Status>) -> &'static str {
    match status {
        Some(Status::Pass) => "pass",
        Some(Status::Fail) => "fail",
        Some(Status::Known) => "known",
        Some(Status::Skip) => "skip",
        None => "not run",
    }
}

pub(super) fn render(
    results: &Results,
    registry: &Registry,
    circumstances: &Circumstances,
) -> Result<String> {
    let tests: HashMap<_, _> = results
        .tests
        .iter()
        .map(|test| (test.name.as_str(), test))
        .collect();
    let view = |name, cells| {
        let test = tests.get(name);
        TestView {
            name,
            cells,
            status: label(test.map(|t| t.status)),
            reason: test.and_then(|t| t.reason.as_deref()).unwrap_or_default(),
        }
    };
    let table = |of_device| {
        Row::ALL
            .iter()
            .filter(|row| row.is_of_device_table() == of_device)
            .map(|row| view(row.test_name(), row.cells()))
            .collect()
    };
    let is_other = |name: &&str| !name.starts_with("command::") && !name.contains("_table::");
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
    let page = Page {
        results,
        verdict: terminal::verdict(results),
        verdict_class: if results.verdict == Verdict::Pass {
            "pass"
        } else {
            "fail"
        },
        stack: facts,
        judged: terminal::what_was_judged(results),
        notes: terminal::notes(results),
        components: components(results, registry),
        tables: [
            ("vkGetInstanceProcAddr", table(false)),
            ("vkGetDeviceProcAddr", table(true)),
        ],
        other_tests: results
            .tests
            .iter()
            .map(|test| test.name.as_str())
            .filter(is_other)
            .map(|name| view(name, [""; 3]))
            .collect(),
        grid: grid(results, |name| {
            label(
                tests
                    .get(format!("command::{name}").as_str())
                    .map(|test| test.status),
            )
        }),
    };
    Ok(text::printable(&page.render()?))
}

fn components(results: &Results, registry: &Registry) -> Vec<(String, Vec<CauseView>)> {
    let names = Names::new(registry);
    let mut causes = Vec::from_iter(Cause::group(&results.findings));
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
            title: cause.in_words(),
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
            call: explanation::call(findings[0]),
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

fn grid<'a>(results: &'a Results, status: impl Fn(&str) -> &'static str) -> Vec<GridRow<'a>> {
    let mut findings = BTreeMap::<_, Vec<_>>::new();
    results.findings.iter().for_each(|finding| {
        findings
            .entry((finding.command.as_str(), finding.query))
            .or_default()
            .push(finding)
    });
    let column_of = |version: &vkproc_registry::Version| {
        (version.minor as usize).min(results.versions.len() - 1)
    };
    let rows = results.commands.iter().map(|(name, by_query)| {
        let mut cells = Vec::new();
        for query in Query::ALL {
            let (answers, findings) = (by_query.get(&query), findings.get(&(name.as_str(), query)));
            // Without an instance there is no version.
            for column in 0..if query == Query::NullInstance {
                1
            } else {
                results.versions.len()
            } {
                let letter = |letters: Option<&String>| {
                    letters
                        .and_then(|letters| letters.chars().nth(column))
                        .filter(|&letter| letter != '-')
                };
                let is_here = |finding: &&&Finding| {
                    finding
                        .when
                        .api_versions
                        .as_ref()
                        .is_none_or(|all| all.iter().any(|v| column_of(v) == column))
                };
                let here: Vec<_> = findings.into_iter().flatten().filter(is_here).collect();
                let class = match letter(answers.and_then(|a| a.either.as_ref())) {
                    _ if here.iter().any(|finding| finding.is_new_error()) => "x",
                    _ if !here.is_empty() => "k",
                    Some(_) => "e",
                    None => "",
                };
                cells.push((class, letter(answers.map(|a| &a.all)).unwrap_or('-')));
            }
        }
        GridRow {
            name,
            status: status(name),
            cells,
        }
    });
    rows.collect()
}
