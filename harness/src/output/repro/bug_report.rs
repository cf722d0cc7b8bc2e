//! A finding as Markdown, ready for an issue tracker.

use super::program::Reproducer;
use crate::output::markdown::{escaped, fenced, table};
use crate::output::{explanation, headline, stack};
use crate::results::{Cause, Finding, Results, Stack};
use crate::text;

pub(crate) fn bug_report(results: &Results, finding: &Finding, program: &Reproducer) -> String {
    let (cause, stack) = (Cause::of(finding), &results.stack);
    let rows = |heads: [&str; 2], facts: Vec<(String, String)>| {
        let rows = facts
            .into_iter()
            .map(|(label, text)| vec![escaped(&label), escaped(&text)]);
        table(&Vec::from_iter(
            [heads.map(String::from).to_vec()].into_iter().chain(rows),
        ))
    };
    let mut facts = explanation::facts("vkproc", stack, finding);
    facts.retain(|(label, _)| *label != explanation::Label::Reproduce);
    let backtrace = facts
        .extract_if(.., |(label, _)| *label == explanation::Label::Backtrace)
        .next();
    let backtrace = backtrace.map(|(_, frames)| format!("\n{}", fenced("", &frames)));
    let mut facts: Vec<_> = facts
        .into_iter()
        .map(|(label, text)| {
            (
                label.text().to_owned(),
                text.lines().next().unwrap_or_default().to_owned(),
            )
        })
        .collect();

    let others = results
        .findings
        .iter()
        .filter(|other| Cause::of(other) == cause && other.command != finding.command);
    let others: Vec<_> = others.map(|other| other.command.as_str()).collect();
    facts.extend((!others.is_empty()).then(|| ("also for".into(), text::some_names(others, 20))));
    let last_words = finding
        .detail
        .as_ref()
        .and_then(|detail| detail.split_once('\n'))
        .map(|(_, words)| format!("\n{}", fenced("", words)));
    let references: Vec<_> = explanation::references(finding)
        .iter()
        .map(|(name, address)| format!("[{}]({address})", escaped(name)))
        .collect();

    format!(
        "# {}\n\n## The stack\n\n{}\n## The rule and the evidence\n\n{}{}\nSee {}.\n\n## The program\n\nSave it as `repro.c`. It exits 1 while the fault is there, and 0 once it is gone.\n\n{}\n{}\nFound by vkproc {}.\n",
        escaped(&format!(
            "{}: {}",
            cause.component(),
            headline::of_finding(finding)
        )),
        rows(
            ["Part", "What was loaded"],
            [stack::facts(stack), variables(stack)].concat()
        ),
        rows(["Item", "Finding"], facts),
        last_words.unwrap_or_default() + &backtrace.unwrap_or_default(),
        references.join(" and "),
        fenced("sh", &program.run_line),
        fenced("c", &program.source),
        escaped(&results.vkproc),
    )
}

/// The variables that the stack is known to read: those that were set, and those of a desktop session that were not.
fn variables(stack: &Stack) -> Vec<(String, String)> {
    let Some(environment) = &stack.environment else {
        return Vec::new();
    };
    let set = environment
        .variables
        .iter()
        .map(|(name, value)| ("variable".into(), format!("{name}={value}")));
    set.chain(
        (!environment.unset.is_empty()).then(|| ("not set".into(), environment.unset.join(", "))),
    )
    .collect()
}
