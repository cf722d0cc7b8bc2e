//! The comment that opens a reproducer: the finding, and how to build and run it.

use crate::output::{explanation, headline, stack};
use crate::results::{Finding, Stack};
use crate::text;

pub(super) fn comment(stack: &Stack, finding: &Finding, run_line: &str) -> Vec<String> {
    let facts = explanation::facts("vkproc", stack, finding)
        .into_iter()
        .filter(|(label, _)| {
            ![
                explanation::Label::Reproduce,
                explanation::Label::SeenIn,
                explanation::Label::Backtrace,
            ]
            .contains(label)
        });
    let facts = facts
        .map(|(label, text)| (label.text().to_owned(), text))
        .chain(stack::facts(stack));
    let mut lines = vec![headline::of_finding(finding)];
    lines.extend(
        facts.map(|(label, text)| format!("  {label:<12} {}", text::shortened(&text, 300))),
    );
    lines.extend([
        String::new(),
        "Exits 1 while the fault is there, 0 once it is gone, and 2 if it cannot be tried.".into(),
        format!("  {run_line}"),
    ]);
    // Neither the end of a comment, nor the start of another, nor a trigraph may come through.
    // In the run line these can only stand inside quotes, where two more quotes change nothing.
    let defused = |line: &String| {
        format!(" * {}", text::one_line(line))
            .trim_end()
            .replace("*/", "*''/")
            .replace("/*", "/''*")
            .replace("??", "?''?")
            .replace("??", "?''?")
    };
    lines.iter().map(defused).collect()
}
