//! The closing lines of a run: the tables, the other tests, the findings by culprit, and the verdict.

use super::explanation::{self, Label};
use super::layout::{Layout, Tone, toned};
use super::overview::{self, Mark, Table, TableRow};
use super::{conclusion, headline};
use crate::results::{Cause, Finding, Results, Status, Verdict};
use crate::text::{self, counted};
use std::collections::BTreeSet;
use vkproc_expectations::Component;
use vkproc_suite::{Rule, Severity};

/// The most lines of findings in a summary. With these limits, a green quiet run fits in 60 lines, and a red one on a
/// few screens.
const LINES_OF_FINDINGS: usize = 8;
const LINES_OF_EXPLANATION: usize = 70;
const NOTES_SHOWN: usize = 7;
/// The width of the handle and the name in the tables' longest row.
const WIDTH_OF_CASE: usize = 70;
/// The width of the other columns: the indent, the answer, the count and the result.
const WIDTH_OF_REST: usize = 30;

pub(crate) struct Summary<'a> {
    pub results: &'a Results,
    /// How the user starts vkproc.
    pub program: &'a str,
    pub layout: Layout,
    /// No test has explained its failure, so the summary does, and says less of what is known.
    pub is_quiet: bool,
}

impl Summary<'_> {
    /// The whole summary, with colours.
    pub(crate) fn text(&self) -> String {
        let (results, layout) = (self.results, self.layout);
        let tables = overview::tables(results)
            .into_iter()
            .filter(|table| table.rows.iter().any(|row| row.status.is_some()));
        let mut parts: Vec<String> = tables.map(|table| self.table(&table)).collect();
        let areas = overview::areas(results).into_iter().map(|area| {
            layout.labelled(
                &format!("{:<12}{} ", area.title, word(area.status, 6)),
                &area.text,
            )
        });
        let either = overview::either_answers(results).filter(|_| !self.is_quiet);
        parts.push(areas.chain(either.map(|line| layout.line(&line))).collect());
        let notes = self.notes();
        let findings = self.findings(LINES_OF_FINDINGS.saturating_sub(notes.lines().count()));
        let tone = if results.verdict == Verdict::Pass {
            Tone::Good
        } else {
            Tone::Bad
        };
        match conclusion::of_components(results) {
            Some(verdict) => {
                parts.splice(
                    0..0,
                    [
                        toned(tone, layout.line(&verdict).trim_end()) + "\n",
                        findings,
                    ],
                );
                parts.push(
                    conclusion::of_other_components(results)
                        .map(|line| layout.line(&line))
                        .unwrap_or_default()
                        + &notes,
                );
            }
            None => parts.push(findings + &notes),
        }
        // Without -q, a test that fails has shown its own text.
        let is_shown = !self.is_quiet
            && results
                .snapshot_test()
                .is_some_and(|test| test.status == Status::Fail);
        let difference = conclusion::snapshot_difference(results).filter(|_| !is_shown);
        parts.extend(difference.map(|text| text::printable(text) + "\n"));
        parts.push(toned(tone, layout.line(&conclusion::verdict(results)).trim_end()) + "\n");
        parts.retain(|part| !part.is_empty());
        parts.join("\n")
    }

    fn table(&self, table: &Table) -> String {
        let width = self.layout.0.map_or(WIDTH_OF_CASE, |width| {
            width.saturating_sub(WIDTH_OF_REST).clamp(30, WIDTH_OF_CASE)
        });
        let call = format!("{}({}, pName)", table.function, table.handle);
        let head = format!("{call:<width$}   must give  look-ups  result");
        let row = |row: &TableRow| {
            let case = match row.handle {
                "" => row.name.into(),
                handle => format!("{handle:<8}  {}", row.name),
            };
            let options = textwrap::Options::new(width).subsequent_indent("          ");
            let mut lines = textwrap::wrap(&case, options).into_iter();
            let count = match row.status {
                None => "not run".into(),
                Some(_) if row.look_ups == 0 => "-".into(),
                Some(_) => text::grouped(row.look_ups),
            };
            let first = format!(
                "  {:<width$} {:<9}{count:>10}  {}",
                lines.next().unwrap_or_default(),
                row.answer,
                row.status.map(|status| word(status, 0)).unwrap_or_default()
            );
            format!("{}\n", first.trim_end())
                + &lines.map(|line| format!("  {line}\n")).collect::<String>()
        };
        toned(Tone::Strong, &head) + "\n" + &table.rows.iter().map(row).collect::<String>()
    }

    /// Lists the findings. All new ones are shown. In a quiet run, known causes get what is left of `room` lines.
    fn findings(&self, room: usize) -> String {
        let results = self.results;
        let shown = results
            .findings
            .iter()
            .filter(|finding| !finding.of_other_component);
        let (disputed, shown): (Vec<_>, Vec<_>) =
            shown.partition(|finding| self.is_quiet && is_disputed(finding));
        let causes = Cause::group(shown);
        let names = BTreeSet::from_iter(disputed.iter().map(|finding| &finding.command)).len();
        let disputed = (names > 0).then(|| {
            self.layout.line(&format!(
                "Warning for {}: depends_unmet, on which implementers disagree.",
                counted(names, "name")
            ))
        });
        let mut explanation_left = LINES_OF_EXPLANATION;
        let mut blocks: Vec<_> = causes
            .iter()
            .map(|(cause, findings)| (cause, self.cause(cause, findings, &mut explanation_left)))
            .collect();
        let culprit = |cause: &Cause| cause.culprit(&results.stack);
        let culprits = BTreeSet::from_iter(causes.keys().map(culprit));
        if self.is_quiet {
            let new = blocks.iter().filter(|(cause, _)| cause.deviation.is_none());
            let taken: usize = new.map(|(_, block)| block.lines().count()).sum();
            let mut left = room.saturating_sub(taken + culprits.len());
            blocks.retain(|(cause, block)| {
                let fits = cause.deviation.is_some() && block.lines().count() <= left;
                left -= if fits { block.lines().count() } else { 0 };
                fits || cause.deviation.is_none()
            });
        }

        // A new error comes last, next to the verdict.
        let has_new = |name: &String| {
            causes
                .keys()
                .any(|cause| cause.is_new_error() && culprit(cause) == *name)
        };
        let mut culprits = Vec::from_iter(culprits);
        culprits.sort_by_key(has_new);
        // Under the verdict on a component, its own come first.
        culprits.sort_by_key(|name| !results.under_test.is_whole_stack() && name == "unknown");
        let section = |name: &String| {
            let its_blocks = blocks.iter().filter(|(cause, _)| culprit(cause) == *name);
            let all = causes
                .keys()
                .filter(|cause| culprit(cause) == *name)
                .count();
            let hidden = match all - its_blocks.clone().count() {
                0 => String::new(),
                hidden => format!(
                    " ({} not shown here; a run without -q lists all)",
                    counted(hidden, "known fault")
                ),
            };
            let title = toned(Tone::Strong, &format!("At fault: {}", text::one_line(name)));
            format!("{title}{hidden}\n")
                + &its_blocks
                    .map(|(_, block)| block.as_str())
                    .collect::<String>()
        };
        disputed
            .into_iter()
            .chain(culprits.iter().map(section))
            .collect()
    }

    /// The cause's headline, and its facts if nothing else has given them.
    fn cause(&self, cause: &Cause, findings: &[&Finding], explanation_left: &mut usize) -> String {
        let tone = if cause.is_new_error() {
            Tone::Bad
        } else {
            Tone::Doubtful
        };
        let label = format!("  {} ", toned(tone, &format!("{:<7}", cause.status())));
        let names = BTreeSet::from_iter(findings.iter().map(|finding| &finding.command));
        let more = match names.len() - 1 {
            0 => String::new(),
            more => format!(" (and {})", counted(more, "more name")),
        };
        let title = self
            .layout
            .labelled(&label, &(headline::of_finding(findings[0]) + &more));
        let is_explained_here =
            cause.deviation.is_none() && self.is_quiet == (cause.severity == Severity::Error);
        if !is_explained_here {
            let is_under_test =
                !self.results.under_test.is_whole_stack() && cause.blame != Component::Unknown;
            let is_advised = cause.deviation.is_none()
                && self.is_quiet
                && is_under_test
                && !is_disputed(findings[0]);
            let facts =
                explanation::facts(self.program, &self.results.stack, findings[0]).into_iter();
            let advice = facts
                .filter(|(label, _)| is_advised && [Label::Rule, Label::Remedy].contains(label));
            return title
                + &String::from_iter(
                    advice.map(|(label, text)| self.layout.row(4, 12, label.text(), &text)),
                );
        }
        if *explanation_left == 0 {
            let command =
                explanation::repro_command(self.program, &self.results.stack, findings[0]);
            return title + &Layout(None).row(4, 12, Label::Reproduce.text(), &command);
        }
        let in_headline = [Label::Expected, Label::Row, Label::SeenIn];
        let facts = explanation::rows(
            self.program,
            &self.results.stack,
            findings,
            &in_headline,
            (4, self.layout),
        );
        *explanation_left = explanation_left.saturating_sub(facts.lines().count());
        title + &facts
    }

    fn notes(&self) -> String {
        let mut notes = conclusion::notes(self.results);
        let hidden = notes.len().saturating_sub(NOTES_SHOWN);
        notes.truncate(NOTES_SHOWN);
        notes.extend(
            (hidden > 0)
                .then(|| format!("--html and --json have {}.", counted(hidden, "more note"))),
        );
        let lines = conclusion::warnings(self.results).chain(notes);
        lines
            .map(|note| self.layout.line(&text::shortened(&note, 600)))
            .collect()
    }
}

fn is_disputed(finding: &Finding) -> bool {
    finding.severity == Severity::Warning && finding.broken_rule() == Some(Rule::DependsUnmet)
}

fn word(status: Mark, width: usize) -> String {
    let padded = format!("{:<width$}", status.word());
    match status {
        Mark::Pass => toned(Tone::Good, &padded),
        Mark::Fail => toned(Tone::Bad, &padded.to_uppercase()),
        Mark::Known | Mark::Warn => toned(Tone::Doubtful, &padded),
        Mark::Skip | Mark::Other => padded,
    }
}

/// The command to type after a run that failed.
pub(crate) fn next_step(program: &str, results: &Results) -> Option<String> {
    let of_stale = || {
        let file = results
            .tests
            .iter()
            .find_map(|test| test.stale_in.as_deref())?;
        let under_test = results
            .under_test
            .0
            .iter()
            .flat_map(|chosen| ["--under-test".into(), chosen.word()]);
        let denied = results
            .denied
            .iter()
            .flat_map(|rule| ["--deny".into(), rule.clone()]);
        let options = Vec::from_iter(
            results
                .stack
                .arguments
                .iter()
                .cloned()
                .chain(under_test)
                .chain(denied),
        );
        let arguments = [file].into_iter().chain(options.iter().map(String::as_str));
        Some(format!(
            "{program} prune -o {}",
            text::shell_line(arguments)
        ))
    };
    let first = results
        .findings
        .iter()
        .filter(|finding| finding.is_new_error())
        .min_by_key(|finding| Cause::of(finding));
    let command = first
        .map(|finding| explanation::repro_command(program, &results.stack, finding))
        .or_else(of_stale)?;
    Some(format!("Next: {command}\n"))
}
