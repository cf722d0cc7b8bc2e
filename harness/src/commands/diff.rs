//! `vkproc diff`: what changed between two runs.

use super::Outcome;
use crate::output::terminal;
use crate::results::{Answers, Cause, Finding, Results, Stack, Status};
use crate::text;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::PathBuf;
use vkproc_suite::Severity;

const NAMES_SHOWN: usize = 8;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The earlier file from --json
    old: PathBuf,
    /// The later one
    new: PathBuf,
}

pub(crate) fn main(arguments: Arguments) -> Result<Outcome> {
    let (old, new) = (
        Results::read(&arguments.old)?,
        Results::read(&arguments.new)?,
    );
    let (appeared, untried_before) = only_in(&new, &old);
    let (fixed, untried_now) = only_in(&old, &new);
    let (regressions, warnings): (Vec<_>, Vec<_>) = appeared
        .into_iter()
        .partition(|finding| finding.severity == Severity::Error);
    let mut stack = stack_changes(&old.stack, &new.stack);
    stack.extend(
        (old.quick != new.quick).then(|| {
            "only one of the runs was quick, so they tried different configurations".into()
        }),
    );
    let sections = [
        ("Stack", stack),
        ("Regressions", by_cause(&regressions)),
        ("New warnings", by_cause(&warnings)),
        ("Fixes", by_cause(&fixed)),
        ("Changed either answers", either_changes(&old, &new)),
        (
            "Not comparable, as only one run tested them",
            by_cause(&[untried_before, untried_now].concat()),
        ),
    ];
    for (title, lines) in sections.iter().filter(|(_, lines)| !lines.is_empty()) {
        text::print(&format!(
            "{title}:\n{}\n",
            lines
                .iter()
                .map(|line| format!("  {}\n", text::one_line(line)))
                .collect::<String>()
        ));
    }
    text::print(&format!(
        "{}, {} fixed\n",
        text::counted(regressions.len(), "regression"),
        fixed.len()
    ));
    Ok(Outcome::failed_if(!regressions.is_empty()))
}

/// The findings of `one` that `other` lacks: those that it looked for, and those that it did not.
fn only_in<'a>(one: &'a Results, other: &Results) -> (Vec<&'a Finding>, Vec<&'a Finding>) {
    let key = |finding: &Finding| {
        (
            finding.command.clone(),
            finding.query,
            finding.rule.clone(),
            finding.observed,
        )
    };
    let index = |results: &'_ Results| {
        let mut index = BTreeMap::<_, Vec<Finding>>::new();
        results
            .findings
            .iter()
            .for_each(|finding| index.entry(key(finding)).or_default().push(finding.clone()));
        index
    };
    let (ours, theirs) = (index(one), index(other));
    let same_matrix = one.quick == other.quick && one.versions == other.versions;
    let is_missing = |finding: &&Finding| {
        let Some(twins) = theirs.get(&key(finding)) else {
            return true;
        };
        // The same wrong answer has spread if it shows at more versions, or outside its expectation.
        let their_versions: Option<Vec<_>> = twins
            .iter()
            .map(|twin| twin.when.api_versions.as_ref())
            .collect();
        let at_more_versions = their_versions.is_some_and(|all| {
            finding.when.api_versions.as_ref().is_none_or(|ours| {
                ours.iter()
                    .any(|v| !all.iter().any(|theirs| theirs.contains(v)))
            })
        });
        let outgrew_expectation = !finding.known
            && ours[&key(finding)].iter().any(|f| f.known)
            && twins.iter().all(|twin| twin.known);
        same_matrix && at_more_versions || outgrew_expectation
    };
    let tested: HashSet<_> = other
        .tests
        .iter()
        .filter(|test| test.status != Status::Skip)
        .map(|test| &test.name)
        .collect();
    let was_tested = |finding: &&Finding| {
        finding.tests.is_empty() || finding.tests.iter().any(|test| tested.contains(test))
    };
    one.findings.iter().filter(is_missing).partition(was_tested)
}

fn by_cause(findings: &[&Finding]) -> Vec<String> {
    let line = |(cause, findings): (Cause, Vec<&Finding>)| {
        let names = text::some_names(
            findings.iter().map(|finding| finding.command.as_str()),
            NAMES_SHOWN,
        );
        let known = if cause.deviation.is_some() {
            " (known)"
        } else {
            ""
        };
        format!(
            "{}: {}{known} for {names}",
            cause.component(),
            cause.title()
        )
    };
    Cause::group(findings.iter().copied())
        .into_iter()
        .map(line)
        .collect()
}

fn either_changes(old: &Results, new: &Results) -> Vec<String> {
    let word = Answers::word;
    let mut changes = BTreeMap::<_, Vec<&str>>::new();
    for (name, query, now) in new.commands.iter().flat_map(|(name, all)| {
        all.iter()
            .map(move |(query, answers)| (name, query, answers))
    }) {
        let before = old
            .commands
            .get(name)
            .and_then(|all| all.get(query)?.either.as_ref());
        let Some((before, now)) = before.zip(now.either.as_ref()) else {
            continue;
        };
        let before: BTreeMap<_, _> = old.versions.iter().zip(before.chars()).collect();
        let mut versions = BTreeMap::<_, Vec<&str>>::new();
        for (version, now) in new.versions.iter().zip(now.chars()) {
            if let Some(&before) = before
                .get(version)
                .filter(|&&before| before != now && before != '-' && now != '-')
            {
                versions
                    .entry((word(before), word(now)))
                    .or_default()
                    .push(version);
            }
        }
        for ((before, now), versions) in versions {
            changes
                .entry(format!(
                    "{query} query at {}: {before} -> {now}",
                    versions.join(", ")
                ))
                .or_default()
                .push(name);
        }
    }
    changes
        .into_iter()
        .map(|(change, names)| format!("{change} for {}", text::some_names(names, NAMES_SHOWN)))
        .collect()
}

fn stack_changes(old: &Stack, new: &Stack) -> Vec<String> {
    let [before, now] = [old, new].map(|stack| BTreeMap::from_iter(terminal::stack_facts(stack)));
    let labels: BTreeSet<_> = before
        .keys()
        .chain(now.keys())
        .filter(|&label| before.get(label) != now.get(label))
        .collect();
    let or_none = |text: Option<&String>| text.cloned().unwrap_or("none".into());
    let mut lines: Vec<_> = labels
        .into_iter()
        .map(|label| {
            format!(
                "{label}: {} -> {}",
                or_none(before.get(label)),
                or_none(now.get(label))
            )
        })
        .collect();
    let [before, now] = [old, new]
        .map(|stack| BTreeSet::from_iter(stack.capabilities.advertised().map(String::as_str)));
    for (what, names) in [("added", &now - &before), ("removed", &before - &now)] {
        lines.extend((!names.is_empty()).then(|| {
            format!(
                "extensions {what}: {}",
                text::some_names(names, NAMES_SHOWN)
            )
        }));
    }
    lines
}
