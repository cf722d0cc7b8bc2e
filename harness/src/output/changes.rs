//! A comparison of two runs, as text, Markdown, HTML and JSON.

use super::layout::{Layout, Tone, toned};
use super::markdown::escaped;
use super::{headline, stack};
use crate::results::{Answers, Cause, Count, Finding, Results, Stack, UnderTest};
use crate::text;
use crate::verdict::Comparison;
use anyhow::Result;
use askama::Template;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

const NAMES_SHOWN: usize = 6;

pub(crate) struct Changes<'a> {
    /// The run's name, where folders are compared.
    pub name: Option<&'a str>,
    pub old: &'a Results,
    pub new: &'a Results,
    pub under_test: &'a UnderTest,
    pub comparison: Comparison<'a>,
}

struct Section {
    tone: Tone,
    title: &'static str,
    lines: Vec<String>,
}

#[derive(Template)]
#[template(path = "changes.html")]
struct Page<'a> {
    title: String,
    /// The runs that could not be compared.
    problems: &'a [String],
    runs: Vec<RunView<'a>>,
}

struct RunView<'a> {
    name: Option<&'a str>,
    verdict: String,
    has_passed: bool,
    totals: String,
    /// Each label with its text in the old run and in the new.
    releases: Vec<(String, [String; 2])>,
    sections: Vec<Section>,
    /// Each fault with the reason of its expectation.
    accepted: Vec<(String, String)>,
}

/// One line for each cause, with new errors first.
pub(super) fn causes<'a>(
    findings: impl IntoIterator<Item = &'a Finding>,
    shown: usize,
) -> Vec<(Cause, String)> {
    let line = |(cause, findings): (Cause, Vec<&Finding>)| {
        let names = BTreeSet::from_iter(findings.iter().map(|finding| finding.command.as_str()));
        let line = format!(
            "{}: {} ({}): {}",
            cause.component(),
            headline::of_cause(findings[0]),
            findings[0].rule,
            text::some_names(names, shown)
        );
        (cause, line)
    };
    let mut lines = Vec::from_iter(Cause::group(findings).into_iter().map(line));
    lines.sort_by_key(|(cause, _)| !cause.is_new_error());
    lines
}

/// The page for all these runs.
pub(crate) fn html(all: &[Changes], problems: &[String]) -> Result<String> {
    let page = Page {
        title: Vec::from_iter(all.iter().map(Changes::totals)).join("; "),
        problems,
        runs: all.iter().map(Changes::view).collect(),
    };
    Ok(text::printable(&page.render()?))
}

/// The facts that tell one release of a stack from another.
fn release(results: &Results) -> Vec<(String, String)> {
    let devices = results.stack.capabilities.devices.iter().enumerate();
    let conformance = devices.filter_map(|(index, device)| {
        Some((
            format!("device {index}'s conformance version"),
            device.conformance_version.clone()?,
        ))
    });
    let run = format!(
        "vkproc {}{}",
        results.vkproc,
        if results.quick { ", quick" } else { "" }
    );
    let made_at = results
        .made_at
        .iter()
        .map(|time| ("made at".into(), time.clone()));
    stack::facts(&results.stack)
        .into_iter()
        .chain(conformance)
        .chain([("run".into(), run)])
        .chain(made_at)
        .collect()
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

    /// The sections that have anything to say.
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
            let line = |(cause, line): (Cause, String)| match is_of_new_run {
                true => format!("{} in {line}", cause.status()),
                false => line,
            };
            Vec::from_iter(
                causes(findings.iter().copied(), shown)
                    .into_iter()
                    .map(line),
            )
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
        let (known, new): (Vec<_>, Vec<_>) = self
            .comparison
            .all_regressions()
            .into_iter()
            .partition(|finding| finding.known);
        let known = match Count::of(known) {
            count if count.causes == 0 => String::new(),
            count => format!("; also {}", count.in_words("known regression")),
        };
        let fixes = Count::of(self.comparison.fixes.iter().copied());
        format!(
            "{}, {} fixed{known}",
            Count::of(new).in_words("regression"),
            fixes.causes
        )
    }

    fn versions(&self) -> [String; 2] {
        [("Old", self.old), ("New", self.new)].map(|(label, results)| {
            let time = results.made_at.as_ref().map(|time| format!(" ({time})"));
            text::one_line(&format!(
                "{label}: {}{}",
                stack::in_brief(&results.stack),
                time.unwrap_or_default()
            ))
        })
    }

    /// The comparison for a terminal, with colours.
    pub(crate) fn text(&self, shows_all: bool, layout: Layout) -> String {
        let sections = self.sections(if shows_all { usize::MAX } else { NAMES_SHOWN });
        let mut page = String::from_iter(
            self.name
                .map(|name| toned(Tone::Strong, &format!("==== {}", text::one_line(name))) + "\n"),
        );
        page.extend(self.versions().map(|line| layout.line(&line)));
        page += "\n";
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
        let list = |lines: &[String]| {
            String::from_iter(lines.iter().map(|line| format!("- {}\n", escaped(line))))
        };
        let sections = self
            .sections(if shows_all { usize::MAX } else { NAMES_SHOWN })
            .into_iter();
        format!(
            "## vkproc diff{}: {}\n\n{}{}",
            self.name
                .map(|name| format!(" of {}", escaped(name)))
                .unwrap_or_default(),
            self.totals(),
            list(&self.versions()),
            String::from_iter(sections.map(|section| format!(
                "\n### {}\n\n{}",
                section.title,
                list(&section.lines)
            )))
        )
    }

    fn view(&self) -> RunView<'_> {
        let new = Count::of(
            self.new
                .findings
                .iter()
                .filter(|finding| finding.is_new_error()),
        );
        let subject = if self.under_test.is_whole_stack() {
            "the stack".into()
        } else {
            self.under_test.in_words()
        };
        let verdict = match new.causes {
            0 => "PASS, every fault is accepted or a warning".into(),
            _ => format!("FAIL, {}", new.in_words("new fault")),
        };
        let mut releases = Vec::<(String, [String; 2])>::new();
        for (column, results) in [(1, self.new), (0, self.old)] {
            for (label, text) in release(results) {
                let row = releases
                    .iter()
                    .position(|(other, _)| *other == label)
                    .unwrap_or(releases.len());
                releases.extend((row == releases.len()).then(|| (label, Default::default())));
                releases[row].1[column] = text;
            }
        }
        let (mut sections, regressions) =
            (self.sections(usize::MAX), self.comparison.all_regressions());
        let is_older = |finding: &&Finding| {
            finding.is_new_error()
                && !regressions
                    .iter()
                    .any(|other| std::ptr::eq(*other, *finding))
        };
        let lines = Vec::from_iter(
            causes(self.new.findings.iter().filter(is_older), usize::MAX)
                .into_iter()
                .map(|(_, line)| line),
        );
        let place = sections
            .iter()
            .take_while(|section| matches!(section.tone, Tone::Bad))
            .count();
        sections.splice(
            place..place,
            (!lines.is_empty()).then_some(Section {
                tone: Tone::Bad,
                title: "Further faults that are not accepted",
                lines,
            }),
        );
        let accepted = causes(&self.new.findings, usize::MAX).into_iter();
        RunView {
            name: self.name,
            verdict: format!("Verdict on {subject}: {verdict}"),
            has_passed: new.causes == 0,
            totals: self.totals(),
            releases,
            sections,
            accepted: accepted
                .filter_map(|(cause, line)| Some((line, cause.deviation?.reason)))
                .collect(),
        }
    }

    pub(crate) fn json(&self) -> Value {
        let by_kind = |findings: &[&Finding]| {
            let mut groups = BTreeMap::<_, Vec<_>>::new();
            for finding in findings {
                groups
                    .entry((!finding.is_new_error(), Cause::by_kind(finding)))
                    .or_default()
                    .push(finding);
            }
            Vec::from_iter(groups.into_values().map(|findings| {
                let first = findings[0];
                json!({
                    "blame": first.blame, "blamed": first.blamed, "query": first.query, "rule": first.rule, "observed": first.observed,
                    "severity": first.severity, "known": first.deviation.is_some(),
                    "commands": BTreeSet::from_iter(findings.iter().map(|finding| &finding.command)),
                })
            }))
        };
        let comparison = &self.comparison;
        json!({
            "format": 1,
            "regressions": by_kind(&comparison.all_regressions()),
            "with_new_support": by_kind(&comparison.with_new_support),
            "new_warnings": by_kind(&comparison.new_warnings),
            "fixes": by_kind(&comparison.fixes),
            "only_in_new": by_kind(&comparison.only_in_new),
            "only_in_old": by_kind(&comparison.only_in_old),
            "either": either_changes(self.old, self.new, usize::MAX),
            "stack": self.of_stack(usize::MAX),
        })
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
