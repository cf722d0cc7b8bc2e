//! What the HTML report shows of each command.

use crate::results::{Answers, Finding, Results};
use std::collections::{BTreeMap, HashMap};
use vkproc_registry::{Registry, Version};
use vkproc_suite::{Query, Rule};

pub(super) struct Grid<'a> {
    pub commands: Vec<CommandRow<'a>>,
    /// Each distinct condition once. The commands refer to them by index, which keeps the page small.
    pub conditions: Vec<Condition>,
}

/// A look-up under one rule.
pub(super) struct Condition {
    pub call: String,
    pub why: &'static str,
    pub expect: String,
    /// The test of the table's row.
    pub row: &'static str,
}

pub(super) struct CommandRow<'a> {
    pub name: &'a str,
    pub status: &'static str,
    /// The class and the letter of each cell.
    pub cells: Vec<(&'static str, char)>,
    /// The answers, such as `12:ppp-- 14:nn---`: the index of a condition, and then a letter for each version.
    pub answers: String,
    pub about: String,
}

impl<'a> Grid<'a> {
    pub(super) fn of(results: &'a Results, registry: &Registry) -> Self {
        let mut findings = BTreeMap::<_, Vec<_>>::new();
        for finding in results
            .findings
            .iter()
            .filter(|finding| finding.is_about_its_command())
        {
            findings
                .entry((finding.command.as_str(), finding.query))
                .or_default()
                .push(finding);
        }
        let statuses: HashMap<_, _> = results
            .tests
            .iter()
            .map(|test| (test.name.as_str(), test.status.word()))
            .collect();
        let conditions: Vec<_> = Query::ALL
            .into_iter()
            .flat_map(|query| Rule::of_table(query).map(move |rule| (query, rule)))
            .collect();
        let row = |(name, by_query): (&'a String, &BTreeMap<Query, Answers>)| {
            let answers = conditions
                .iter()
                .enumerate()
                .filter_map(|(number, (query, rule))| {
                    Some(format!(
                        "{number}:{}",
                        by_query.get(query)?.by_rule.get(rule.name())?
                    ))
                });
            let cells = Query::ALL.into_iter().flat_map(|query| {
                let its_findings = findings
                    .get(&(name.as_str(), query))
                    .map_or(&[][..], Vec::as_slice);
                cells(
                    results.versions.len(),
                    query,
                    by_query.get(&query),
                    its_findings,
                )
            });
            CommandRow {
                name,
                status: statuses
                    .get(format!("command::{name}").as_str())
                    .unwrap_or(&"not run"),
                cells: cells.collect(),
                answers: Vec::from_iter(answers).join(" "),
                about: about(results, registry, name),
            }
        };
        let condition = |&(query, rule): &(Query, Rule)| Condition {
            call: query.call("…"),
            why: rule.why(),
            expect: rule.expect().to_string(),
            row: rule.row().map_or("", |row| row.test_name()),
        };
        Self {
            commands: results.commands.iter().map(row).collect(),
            conditions: conditions.iter().map(condition).collect(),
        }
    }
}

fn cells(
    columns: usize,
    query: Query,
    answers: Option<&Answers>,
    findings: &[&Finding],
) -> Vec<(&'static str, char)> {
    let column_of = |version: &Version| (version.minor as usize).min(columns - 1);
    let cell = |column| {
        let letter = |letters: &String| letters.chars().nth(column).filter(|&letter| letter != '-');
        let is_here = |finding: &&&Finding| {
            finding
                .when
                .api_versions
                .as_ref()
                .is_none_or(|all| all.iter().any(|version| column_of(version) == column))
        };
        let class = match findings
            .iter()
            .filter(is_here)
            .map(|finding| finding.is_new_error())
            .max()
        {
            Some(true) => "x",
            Some(false) => "k",
            None if answers
                .and_then(|letters| letter(letters.either.as_ref()?))
                .is_some() =>
            {
                "e"
            }
            None => "",
        };
        (
            class,
            answers
                .and_then(|letters| letter(&letters.all))
                .unwrap_or('-'),
        )
    };
    // Without an instance there is no version.
    (0..if query == Query::NullInstance {
        1
    } else {
        columns
    })
        .map(cell)
        .collect()
}

/// What provides the command, and whether it was called.
fn about(results: &Results, registry: &Registry, name: &str) -> String {
    let providers = registry
        .command(name)
        .map(|command| registry.provider_names(command))
        .unwrap_or_default();
    let called = match results
        .calls
        .get(name)
        .and_then(|call| call.reason.as_ref())
    {
        Some(why) => format!("Looked up, but not called: {why}"),
        None => "Looked up and called".into(),
    };
    format!(
        "Provided by {}. {called}.",
        crate::text::joined_or_none(&providers, "; ")
    )
}
