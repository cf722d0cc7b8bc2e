//! A failure in words: the call, the answer, the rule, the configuration, whose fault, how to see it.

use super::layout::Layout;
use crate::results::{Cause, Finding, Stack, TestResult};
use crate::text;
use vkproc_suite::{Query, Rule, Severity};

/// A row's test can have hundreds of findings. It explains the first of so many causes.
const CAUSES_EXPLAINED: usize = 5;

fn has_call(rule: Rule) -> bool {
    rule.is_about_calls() || matches!(rule, Rule::SetUpDied | Rule::Misrouted | Rule::Refused)
}

/// The pages that the finding rests on, each with its address.
pub(super) fn references(finding: &Finding) -> Vec<(String, String)> {
    let of_command = |name: &str| {
        (
            name.to_owned(),
            format!("https://docs.vulkan.org/refpages/latest/refpages/source/{name}.html"),
        )
    };
    let mut pages = vec![match Rule::named(&finding.rule, finding.query) {
        Some(rule) if rule.is_of_interface() => {
            let name = if rule >= Rule::LayerOwnName {
                "LoaderLayerInterface.md"
            } else {
                "LoaderDriverInterface.md"
            };
            (
                name.into(),
                format!("https://github.com/KhronosGroup/Vulkan-Loader/blob/main/docs/{name}"),
            )
        }
        _ => of_command(if finding.query == Query::Device {
            "vkGetDeviceProcAddr"
        } else {
            "vkGetInstanceProcAddr"
        }),
    }];
    let is_command =
        !finding.providers.is_empty() && finding.command.chars().all(|c| c.is_ascii_alphanumeric());
    pages.extend(Some(of_command(&finding.command)).filter(|page| is_command && *page != pages[0]));
    pages
}

pub(crate) fn call(finding: &Finding) -> String {
    let look_up = finding
        .query
        .call(&format!("{:?}", text::shortened(&finding.command, 90)));
    match Rule::named(&finding.rule, finding.query) {
        Some(rule) if rule.is_of_interface() => format!(
            "{}, at the {}'s own interface",
            text::name(&finding.command),
            finding.blame
        ),
        Some(rule) if has_call(rule) => {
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
    format!(
        "{program} repro {} -o repro.c",
        text::shell_line(
            ours.into_iter()
                .chain(stack.arguments.iter().map(String::as_str))
        )
    )
}

/// Labels with their texts.
pub(crate) fn facts(
    program: &str,
    stack: &Stack,
    finding: &Finding,
) -> Vec<(&'static str, String)> {
    let culprit = Cause::of(finding).culprit(stack);
    let rule = Rule::named(&finding.rule, finding.query);
    let is_about_answer = rule.is_none_or(|rule| {
        rule.row().is_some() || matches!(rule, Rule::NotExecutable | Rule::LookUpDied)
    });
    let linked = if finding.linked {
        "; the program is linked with the loader"
    } else {
        ""
    };
    let detail = finding
        .detail
        .as_ref()
        .map(|detail| format!(": {detail}"))
        .unwrap_or_default();
    let facts = [
        (
            "expected",
            is_about_answer.then(|| finding.expected.to_string()),
        ),
        ("observed", Some(format!("{}{detail}", finding.observed))),
        ("crashed in", finding.crashed_in.clone()),
        ("row", finding.row.clone().filter(|_| is_about_answer)),
        ("rule", Some(format!("{}: {}", finding.rule, finding.why))),
        (
            "provided by",
            (!finding.providers.is_empty()).then(|| finding.providers.join("; ")),
        ),
        (
            "history",
            (!finding.history.is_empty()).then(|| finding.history.join(". ")),
        ),
        (
            "simplest",
            Some(format!("{}{linked}", finding.configuration)),
        ),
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

/// The facts of the first of one cause's findings, and the names of the others.
pub(crate) fn rows(program: &str, stack: &Stack, findings: &[&Finding], layout: Layout) -> String {
    let row = |(label, text): (&str, String)| match label {
        // A command must stay in one piece to be copied, and a process's last words as they were.
        "reproduce" => Layout(None).row(2, 12, label, &text),
        _ if text.contains('\n') => Layout(None).row(2, 12, label, &text.replace('\n', "\n    | ")),
        _ => layout.row(2, 12, label, &text),
    };
    let others = findings[1..].iter().map(|finding| finding.command.as_str());
    let likewise = (findings.len() > 1).then(|| ("likewise", text::some_names(others, 3)));
    facts(program, stack, findings[0])
        .into_iter()
        .chain(likewise)
        .map(row)
        .collect()
}

pub(crate) fn of_cause(
    program: &str,
    stack: &Stack,
    findings: &[&Finding],
    layout: Layout,
) -> String {
    let warning = if findings[0].severity == Severity::Warning {
        " (a warning)"
    } else {
        ""
    };
    layout.line(&format!("{}{warning}", call(findings[0])))
        + &rows(program, stack, findings, layout)
}

/// Explains those of the test's findings that pass the filter.
pub(crate) fn of_test(
    program: &str,
    stack: &Stack,
    test: &TestResult,
    findings: &[&Finding],
    filter: fn(&Finding) -> bool,
    layout: Layout,
) -> String {
    let causes = Cause::group(findings.iter().copied().filter(|finding| filter(finding)));
    let mut parts: Vec<_> = test
        .reason
        .iter()
        .map(|reason| text::printable(reason) + "\n")
        .collect();
    parts.extend(
        causes
            .values()
            .take(CAUSES_EXPLAINED)
            .map(|findings| of_cause(program, stack, findings, layout)),
    );
    if causes.len() > CAUSES_EXPLAINED {
        parts.push(format!(
            "The commands' own tests explain {} more.\n",
            text::counted(causes.len() - CAUSES_EXPLAINED, "cause")
        ));
    }
    parts.join("\n")
}
