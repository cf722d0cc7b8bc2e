//! A comparison of two runs, as text, Markdown, HTML and JSON.

use super::layout::{Layout, Tone, toned};
use super::markdown::escaped;
use super::{headline, stack};
use crate::results::{Answers, Cause, Finding, Results, Stack};
use crate::text;
use crate::verdict::Comparison;
use anyhow::Result;
use askama::Template;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

const NAMES_SHOWN: usize = 6;

pub(crate) struct Changes<'a> {
    pub old: &'a Results,
    pub new: &'a Results,
    pub comparison: Comparison<'a>,
}

struct Section {
    tone: Tone,
    title: &'static str,
    lines: Vec<String>,
}

#[derive(Template)]
#[template(path = "changes.html")]
struct Page {
    totals: String,
    has_regressions: bool,
    sections: Vec<Section>,
}

/// A command counts once, in however many queries it goes wrong.
fn commands<'a>(findings: impl IntoIterator<Item = &'a &'a Finding>) -> usize {
    BTreeSet::from_iter(findings.into_iter().map(|finding| &finding.command)).len()
}

/// New causes first.
fn causes<'a>(findings: &[&'a Finding]) -> Vec<(Cause, String, BTreeSet<&'a str>)> {
    let groups = Cause::group(findings.iter().copied()).into_iter();
    let mut causes: Vec<_> = groups
        .map(|(cause, findings)| {
            (
                cause,
                headline::of_cause(findings[0]),
                BTreeSet::from_iter(findings.iter().map(|finding| finding.command.as_str())),
            )
        })
        .collect();
    causes.sort_by_key(|(cause, ..)| !cause.is_new_error());
    causes
}

impl Changes<'_> {
    fn of_stack(&self, shown: usize) -> Vec<String> {
        let mut lines = stack_changes(&self.old.stack, &self.new.stack, shown);
        lines.extend((self.old.quick != self.new.quick).then(|| {
            "only one of the runs was quick, so they tried different configurations".into()
        }));
        lines.extend(
            (self.old.no_calls != self.new.no_calls)
                .then(|| "only one of the runs made calls".into()),
        );
        lines
    }

    /// Those that have anything to say.
    fn sections(&self, shown: usize) -> Vec<Section> {
        let Comparison {
            regressions,
            with_new_support,
            new_warnings,
            fixes,
            only_in_old,
            only_in_new,
        } = &self.comparison;
        // What a finding was called in the old run says nothing of today.
        let by_cause = |findings: &[&Finding], is_of_new_run: bool| {
            let line = |(cause, headline, names): (Cause, String, BTreeSet<&str>)| {
                let status = if is_of_new_run {
                    format!("{} in ", cause.status())
                } else {
                    String::new()
                };
                format!(
                    "{status}{}: {headline} ({}): {}",
                    cause.component(),
                    cause.rule,
                    text::some_names(names, shown)
                )
            };
            Vec::from_iter(causes(findings).into_iter().map(line))
        };
        let all = [
            (Tone::Bad, "Regressions", by_cause(regressions, true)),
            (
                Tone::Bad,
                "Regressions in an extension or a version that the old stack lacked",
                by_cause(with_new_support, true),
            ),
            (Tone::Doubtful, "New warnings", by_cause(new_warnings, true)),
            (Tone::Good, "Fixes", by_cause(fixes, false)),
            (
                Tone::Strong,
                "Not comparable, as the old run did not try them or its stack lacks them",
                by_cause(only_in_new, true),
            ),
            (
                Tone::Strong,
                "Not comparable, as the new run did not try them or its stack lacks them",
                by_cause(only_in_old, false),
            ),
            (
                Tone::Strong,
                "Changed either answers",
                either_changes(self.old, self.new, shown),
            ),
            (Tone::Strong, "Stack", self.of_stack(shown)),
        ];
        all.into_iter()
            .filter(|(.., lines)| !lines.is_empty())
            .map(|(tone, title, lines)| Section { tone, title, lines })
            .collect()
    }

    fn totals(&self) -> String {
        let regressions = self.comparison.all_regressions();
        let (all, new) = (
            commands(&regressions),
            commands(regressions.iter().filter(|finding| !finding.known)),
        );
        let known = if all > new {
            format!(" ({} known)", all - new)
        } else {
            String::new()
        };
        format!(
            "{}{known}, {} fixed",
            text::counted(all, "regression"),
            commands(&self.comparison.fixes)
        )
    }

    /// It has colours.
    pub(crate) fn text(&self, shows_all: bool, layout: Layout) -> String {
        let (sections, mut page) = (
            self.sections(if shows_all { usize::MAX } else { NAMES_SHOWN }),
            String::new(),
        );
        for Section { tone, title, lines } in &sections {
            page += &(toned(*tone, &format!("{title}:")) + "\n");
            page.extend(lines.iter().map(|line| layout.item(&text::one_line(line))));
            page += "\n";
        }
        if sections
            .iter()
            .flat_map(|section| &section.lines)
            .any(|line| line.ends_with(" more"))
        {
            page += "--all shows every name.\n";
        }
        page + &self.totals() + "\n"
    }

    pub(crate) fn markdown(&self, shows_all: bool) -> String {
        let section = |Section { title, lines, .. }| {
            format!(
                "\n### {title}\n\n{}",
                String::from_iter(lines.iter().map(|line| format!("- {}\n", escaped(line))))
            )
        };
        let sections = self
            .sections(if shows_all { usize::MAX } else { NAMES_SHOWN })
            .into_iter();
        format!(
            "## vkproc diff: {}\n{}",
            self.totals(),
            String::from_iter(sections.map(section))
        )
    }

    pub(crate) fn html(&self) -> Result<String> {
        let page = Page {
            totals: self.totals(),
            has_regressions: !self.comparison.all_regressions().is_empty(),
            sections: self.sections(usize::MAX),
        };
        Ok(text::printable(&page.render()?))
    }

    pub(crate) fn json(&self) -> String {
        let Comparison {
            regressions: _,
            with_new_support,
            new_warnings,
            fixes,
            only_in_old,
            only_in_new,
        } = &self.comparison;
        let by_cause = |findings: &[&Finding]| -> Vec<Value> {
            let entry = |(cause, _, commands): (Cause, String, BTreeSet<&str>)| {
                json!({
                    "blame": cause.blame, "blamed": cause.blamed, "query": cause.query, "rule": cause.rule, "observed": cause.observed,
                    "severity": cause.severity, "known": cause.deviation.is_some(), "commands": commands,
                })
            };
            causes(findings).into_iter().map(entry).collect()
        };
        let all = json!({
            "format": 1,
            "regressions": by_cause(&self.comparison.all_regressions()), "with_new_support": by_cause(with_new_support),
            "new_warnings": by_cause(new_warnings),
            "fixes": by_cause(fixes),
            "only_in_new": by_cause(only_in_new),
            "only_in_old": by_cause(only_in_old),
            "either": either_changes(self.old, self.new, usize::MAX),
            "stack": self.of_stack(usize::MAX),
        });
        format!("{all:#}\n")
    }
}

fn either_changes(old: &Results, new: &Results, shown: usize) -> Vec<String> {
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
        .map(|(change, names)| format!("{change} for {}", text::some_names(names, shown)))
        .collect()
}

fn stack_changes(old: &Stack, new: &Stack, shown: usize) -> Vec<String> {
    let [before, now] = [old, new].map(|stack| BTreeMap::from_iter(stack::facts(stack)));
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
        lines.extend(
            (!names.is_empty())
                .then(|| format!("extensions {what}: {}", text::some_names(names, shown))),
        );
    }
    lines
}
