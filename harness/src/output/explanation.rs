//! A failure in words: the call, the answer, the rule, the configuration, whose fault, how to see it.

use super::layout::Layout;
use crate::results::{Cause, Finding, Stack, TestResult};
use crate::text;
use vkproc_suite::{Query, Rule, RuleKind, Severity};

/// A row's test can have hundreds of findings. It explains the first of so many causes.
const CAUSES_EXPLAINED: usize = 5;

/// The kinds of fact about a finding, as their rows are labelled.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Label {
    Expected,
    Observed,
    CrashedIn,
    Row,
    Rule,
    ProvidedBy,
    History,
    Simplest,
    After,
    SeenIn,
    AtFault,
    Known,
    Reproduce,
    Likewise,
}

impl Label {
    pub(crate) fn text(self) -> &'static str {
        match self {
            Self::Expected => "expected",
            Self::Observed => "observed",
            Self::CrashedIn => "crashed in",
            Self::Row => "row",
            Self::Rule => "rule",
            Self::ProvidedBy => "provided by",
            Self::History => "history",
            Self::Simplest => "simplest",
            Self::After => "after",
            Self::SeenIn => "seen in",
            Self::AtFault => "at fault",
            Self::Known => "known",
            Self::Reproduce => "reproduce",
            Self::Likewise => "likewise",
        }
    }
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
            let name = if rule.kind() == RuleKind::LayerInterface {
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
        Some(rule) if !rule.is_about_answers() => {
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
pub(crate) fn facts(program: &str, stack: &Stack, finding: &Finding) -> Vec<(Label, String)> {
    let culprit = Cause::of(finding).culprit(stack);
    let rule = Rule::named(&finding.rule, finding.query);
    let is_about_answer = rule.is_none_or(Rule::is_about_answers);
    let earlier = finding.trial.iter().flat_map(|trial| &trial.earlier);
    let earlier =
        Vec::from_iter(earlier.map(|scenario| scenario.configuration.to_string())).join("; then ");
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
            Label::Expected,
            is_about_answer.then(|| finding.expected.to_string()),
        ),
        (
            Label::Observed,
            Some(format!("{}{detail}", finding.observed)),
        ),
        (Label::CrashedIn, finding.crashed_in.clone()),
        (Label::Row, finding.row.clone().filter(|_| is_about_answer)),
        (
            Label::Rule,
            Some(format!("{}: {}", finding.rule, finding.why)),
        ),
        (
            Label::ProvidedBy,
            (!finding.providers.is_empty()).then(|| finding.providers.join("; ")),
        ),
        (
            Label::History,
            (!finding.history.is_empty()).then(|| finding.history.join(". ")),
        ),
        (
            Label::Simplest,
            Some(format!("{}{linked}", finding.configuration)),
        ),
        (
            Label::After,
            (!earlier.is_empty())
                .then(|| format!("in the same process: {}", text::shortened(&earlier, 400))),
        ),
        (
            Label::SeenIn,
            Some(text::counted(finding.occurrences, "configuration")),
        ),
        (
            Label::AtFault,
            Some(format!("{culprit}: {}", finding.evidence)),
        ),
        (
            Label::Known,
            finding
                .deviation
                .as_ref()
                .map(|known| format!("{} ({})", known.reason, known.source)),
        ),
        (
            Label::Reproduce,
            Some(repro_command(program, stack, finding)),
        ),
    ];
    facts
        .into_iter()
        .filter_map(|(label, text)| Some((label, text?)))
        .collect()
}

/// The facts of the first of one cause's findings, and the names of the others.
pub(crate) fn rows(
    program: &str,
    stack: &Stack,
    findings: &[&Finding],
    left_out: &[Label],
    layout: Layout,
) -> String {
    let row = |(label, text): (Label, String)| match label {
        // A command must stay in one piece to be copied, and a process's last words as they were.
        Label::Reproduce => Layout(None).row(2, 12, label.text(), &text),
        _ if text.contains('\n') => {
            Layout(None).row(2, 12, label.text(), &text.replace('\n', "\n    | "))
        }
        _ => layout.row(2, 12, label.text(), &text),
    };
    let others = findings[1..].iter().map(|finding| finding.command.as_str());
    let likewise = (findings.len() > 1).then(|| (Label::Likewise, text::some_names(others, 3)));
    facts(program, stack, findings[0])
        .into_iter()
        .chain(likewise)
        .filter(|(label, _)| !left_out.contains(label))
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
        + &rows(program, stack, findings, &[], layout)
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
