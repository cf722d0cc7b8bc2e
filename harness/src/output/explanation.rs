//! A failure in words: the call, the answer, the rule, the configuration, whose fault, how to see it.

use crate::results::{Cause, Finding, Stack, TestResult};
use crate::text;
use vkproc_suite::{Rule, Severity};

/// A row's test can have hundreds of findings. It explains the first of so many causes.
const CAUSES_EXPLAINED: usize = 5;

pub(crate) fn call(finding: &Finding) -> String {
    let look_up = finding
        .query
        .call(&format!("{:?}", text::shortened(&finding.command, 90)));
    match Rule::named(&finding.rule, finding.query) {
        Some(rule) if rule.is_about_calls() || rule == Rule::SetUpDied => {
            format!("a call through {look_up}")
        }
        _ => look_up,
    }
}

/// `program` is how the user starts vkproc.
pub(crate) fn repro_command(program: &str, stack: &Stack, finding: &Finding) -> String {
    let ours = [
        &finding.command,
        "--query",
        finding.query.name(),
        "--rule",
        &finding.rule,
    ];
    let words: Vec<_> = ours
        .into_iter()
        .chain(stack.arguments.iter().map(String::as_str))
        .map(text::shell_word)
        .collect();
    format!("{program} repro {} -o repro.c", words.join(" "))
}

/// Labels with their texts.
pub(crate) fn facts(
    program: &str,
    stack: &Stack,
    finding: &Finding,
) -> Vec<(&'static str, String)> {
    let culprit = Cause::of(finding).component();
    let detail = finding
        .detail
        .as_ref()
        .map(|detail| format!(": {detail}"))
        .unwrap_or_default();
    let facts = [
        ("expected", Some(finding.expected.to_string())),
        ("observed", Some(format!("{}{detail}", finding.observed))),
        ("row", finding.row.clone()),
        ("rule", Some(format!("{}: {}", finding.rule, finding.why))),
        (
            "provided by",
            (!finding.providers.is_empty()).then(|| finding.providers.join("; ")),
        ),
        ("simplest", Some(finding.configuration.to_string())),
        (
            "seen in",
            Some(text::counted(finding.occurrences, "configuration")),
        ),
        ("at fault", Some(format!("{culprit}: {}", finding.evidence))),
        (
            "known",
            finding
                .deviation
                .as_ref()
                .map(|known| format!("{} ({})", known.reason, known.source)),
        ),
        ("reproduce", Some(repro_command(program, stack, finding))),
    ];
    facts
        .into_iter()
        .filter_map(|(label, text)| Some((label, text?)))
        .collect()
}

pub(crate) fn of_finding(program: &str, stack: &Stack, finding: &Finding) -> String {
    let lines = facts(program, stack, finding)
        .into_iter()
        .map(|(label, text)| format!("  {label:<12} {}\n", text.replace('\n', "\n    | ")));
    let warning = if finding.severity == Severity::Warning {
        " (a warning)"
    } else {
        ""
    };
    text::printable(&format!(
        "{}{warning}\n{}",
        call(finding),
        lines.collect::<String>()
    ))
}

/// Explains those of the test's findings that pass the filter.
pub(crate) fn of_test(
    program: &str,
    stack: &Stack,
    test: &TestResult,
    findings: &[&Finding],
    filter: fn(&Finding) -> bool,
) -> String {
    let causes = Cause::group(findings.iter().copied().filter(|finding| filter(finding)));
    let mut parts: Vec<_> = test
        .reason
        .iter()
        .map(|reason| text::printable(reason) + "\n")
        .collect();
    parts.extend(causes.values().take(CAUSES_EXPLAINED).map(|findings| {
        let others = findings[1..].iter().map(|finding| finding.command.as_str());
        let likewise = (findings.len() > 1)
            .then(|| format!("  {:<12} {}\n", "likewise", text::some_names(others, 3)));
        of_finding(program, stack, findings[0]) + &likewise.unwrap_or_default()
    }));
    if causes.len() > CAUSES_EXPLAINED {
        parts.push(format!(
            "The commands' own tests explain {} more.\n",
            text::counted(causes.len() - CAUSES_EXPLAINED, "cause")
        ));
    }
    parts.join("\n")
}
