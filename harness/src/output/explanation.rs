//! A failure in words: the call, the answer, the rule, the configuration, whose fault, how to see it.

use super::{headline, layout::Layout};
use crate::results::{Cause, Finding, Stack, TestResult};
use crate::text;
use std::collections::BTreeSet;
use vkproc_suite::{
    Backtrace, BuiltinLayer, Drivers, Frame, Observed, Query, Rule, RuleKind, Severity, Test,
};

/// How many causes a failed test explains, each by its first finding. A row's test can have hundreds of findings.
const CAUSES_EXPLAINED: usize = 5;
/// How many of a dead process's last printed lines a terminal shows. The reports have more.
const LAST_LINES_SHOWN: usize = 5;
/// How many threads, and frames of each, a terminal shows. The reports have all.
const FRAMES_SHOWN: usize = 5;

/// The kinds of fact about a finding, as their rows are labelled.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Label {
    LookUp,
    Expected,
    Observed,
    CrashedIn,
    Backtrace,
    Row,
    Rule,
    Remedy,
    Layers,
    ProvidedBy,
    History,
    Simplest,
    FirstSeen,
    Drivers,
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
            Self::LookUp => "look-up",
            Self::FirstSeen => "first seen",
            Self::Drivers => "drivers",
            Self::Expected => "expected",
            Self::Observed => "observed",
            Self::CrashedIn => "crashed in",
            Self::Backtrace => "backtrace",
            Self::Row => "row",
            Self::Rule => "rule",
            Self::Remedy => "remedy",
            Self::Layers => "layers",
            Self::ProvidedBy => "provided by",
            Self::History => "history",
            Self::Simplest => "simplest",
            Self::After => "after",
            Self::SeenIn => "seen in",
            Self::AtFault => "at fault",
            Self::Known => "known",
            Self::Reproduce => "reproduce",
            Self::Likewise => "also for",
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
    let mut pages = vec![match finding.broken_rule() {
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
    let is_command = !finding
        .broken_rule()
        .is_some_and(Rule::is_about_whole_interface)
        && !finding.providers.is_empty()
        && finding.command.chars().all(|c| c.is_ascii_alphanumeric());
    pages.extend(Some(of_command(&finding.command)).filter(|page| is_command && *page != pages[0]));
    pages
}

/// The `repro` command for a finding. `program` is how the user starts vkproc.
pub(crate) fn repro_command(program: &str, stack: &Stack, finding: &Finding) -> String {
    let source = match &stack.saved_as {
        Some(path) => {
            let registry = stack
                .arguments
                .windows(2)
                .filter(|pair| pair[0] == "--registry")
                .flatten();
            ["--from", path]
                .into_iter()
                .chain(registry.map(String::as_str))
                .collect()
        }
        None => Vec::from_iter(stack.arguments.iter().map(String::as_str)),
    };
    repro_line(program, finding, &source) + " -o repro.c"
}

/// The `repro` line of a finding. `source` are the options that lead to its run.
pub(super) fn repro_line(program: &str, finding: &Finding, source: &[&str]) -> String {
    let number = finding.relations.number.map(|number| number.to_string());
    let of_finding = [
        &finding.command,
        "--query",
        finding.query.name(),
        "--rule",
        &finding.rule,
    ]
    .into_iter();
    let words = of_finding.chain(number.iter().flat_map(|number| ["--number", number]));
    format!(
        "{program} repro {}",
        text::shell_line(words.chain(source.iter().copied()))
    )
}

/// The labelled facts of a finding, as far as they mean something for its rule.
pub(crate) fn facts(program: &str, stack: &Stack, finding: &Finding) -> Vec<(Label, String)> {
    let kind = finding.broken_rule().map(Rule::kind);
    let is_about_answer = finding.broken_rule().is_none_or(Rule::is_about_answers);
    let is_through_pointer = is_about_answer
        || kind == Some(RuleKind::Call)
        || finding
            .broken_rule()
            .is_some_and(|rule| rule.dedicated_test() == Some(Test::Routing));
    let is_in_table = matches!(kind, None | Some(RuleKind::Table(_)));
    let look_up = finding
        .query
        .call(&format!("{:?}", text::shortened(&finding.command, 90)));
    let observed = finding.detail.clone().filter(|_| adds_to_headline(finding));
    let listed = |items: &[String], separator| {
        (is_in_table && !items.is_empty()).then(|| items.join(separator))
    };
    let of_fault = [
        (Label::LookUp, is_through_pointer.then_some(look_up)),
        (
            Label::Expected,
            is_in_table.then(|| format!("{}, but got {}", finding.expected, finding.observed)),
        ),
        (Label::Observed, observed),
        (Label::CrashedIn, finding.crashed_in.clone()),
        (
            Label::Backtrace,
            finding
                .backtrace
                .as_ref()
                .map(|backtrace| frames(backtrace, usize::MAX)),
        ),
        (Label::Row, finding.row.clone().filter(|_| is_about_answer)),
        (
            Label::Rule,
            Some(format!("{}: {}", finding.rule, finding.why)),
        ),
        (Label::ProvidedBy, listed(&finding.providers, "; ")),
        (Label::History, listed(&finding.history, ". ")),
    ];
    let of_blame = [
        (
            Label::AtFault,
            Some(format!(
                "{}: {}",
                Cause::of(finding).culprit(stack),
                finding.evidence
            )),
        ),
        (
            Label::Remedy,
            finding.broken_rule().and_then(Rule::remedy).map(Into::into),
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
    let all = of_fault
        .into_iter()
        .chain(circumstances(stack, finding))
        .chain(of_blame);
    all.filter_map(|(label, text)| Some((label, text?)))
        .collect()
}

/// The faulting address, and then one frame on each line. `most` limits the threads, and the frames of each.
fn frames(backtrace: &Backtrace, most: usize) -> String {
    let mut lines = Vec::from_iter(
        backtrace
            .address
            .iter()
            .map(|address| format!("bad access at {address}")),
    );
    for (frames, number) in backtrace.threads.iter().zip(1..).take(most) {
        lines.extend((backtrace.threads.len() > 1).then(|| format!("thread {number}")));
        // A short list needs only the runtime's function that the stack called.
        let first = frames
            .iter()
            .position(Frame::is_of_stack)
            .filter(|_| most < frames.len())
            .map_or(0, |first| first.saturating_sub(1));
        let shown = frames.iter().enumerate().skip(first).take(most);
        lines.extend(shown.map(|(index, frame)| text::one_line(&format!("#{index} {frame}"))));
        let hidden = (frames.len() - first).saturating_sub(most);
        lines.extend((hidden > 0).then(|| {
            format!(
                "--html and --json have {} further out",
                text::counted(hidden, "frame")
            )
        }));
    }
    lines.join("\n")
}

/// Whether the finding's detail says more than its headline.
fn adds_to_headline(finding: &Finding) -> bool {
    let is_mere_answer = matches!(finding.observed, Observed::Pointer | Observed::Null)
        && finding.broken_rule() != Some(Rule::DriverInterfaceFunction);
    !is_mere_answer && finding.detail != finding.result
}

/// Whether the finding's configuration is worth showing. Most rules of an interface hold in any configuration.
pub(super) fn has_configuration(finding: &Finding) -> bool {
    finding.configuration.instance.is_some()
        && finding.broken_rule().is_none_or(|rule| {
            !rule.is_of_interface()
                || rule.is_of_chain_end()
                || matches!(
                    rule.dedicated_test(),
                    Some(Test::DriverApiVersion | Test::LayerHandles)
                )
        })
}

/// The configurations in which the finding shows, in words.
fn circumstances(stack: &Stack, finding: &Finding) -> [(Label, Option<String>); 5] {
    let layers = finding
        .trial
        .as_ref()
        .and_then(|trial| trial.stack.layers.as_ref());
    let layers = layers
        .filter(|choice| {
            stack
                .layers
                .iter()
                .any(|(name, _)| !choice.on.contains(name))
        })
        .map(|choice| {
            // Our top layer only looks on.
            let on = choice
                .on
                .iter()
                .filter(|name| *name != BuiltinLayer::Top.name());
            Vec::from_iter(on.cloned())
        })
        .map(|on| match &on[..] {
            [] => "none was on".into(),
            on => format!(
                "only {} on",
                on.join(" and ") + if on.len() == 1 { " was" } else { " were" }
            ),
        });
    let has_configuration = has_configuration(finding);
    let linked = if finding.linked {
        "; the program is linked with the loader"
    } else {
        ""
    };
    let earlier = finding.trial.iter().flat_map(|trial| &trial.earlier);
    let earlier =
        Vec::from_iter(earlier.map(|scenario| scenario.configuration.to_string())).join("; then ");
    let drivers = finding
        .trial
        .as_ref()
        .and_then(|trial| match &trial.stack.drivers {
            Drivers::Reference(all) => Some(format!(
                "{} in place of the real ones",
                text::counted(all.len(), "built-in reference driver")
            )),
            _ => None,
        });
    // Only what is new is shrunk.
    let label = if finding.known {
        Label::FirstSeen
    } else {
        Label::Simplest
    };
    [
        (
            label,
            has_configuration.then(|| format!("{}{linked}", finding.configuration)),
        ),
        (Label::Drivers, drivers),
        (Label::Layers, layers),
        (
            Label::After,
            (!earlier.is_empty())
                .then(|| format!("in the same process: {}", text::shortened(&earlier, 400))),
        ),
        (
            Label::SeenIn,
            (has_configuration && finding.occurrences > 1)
                .then(|| text::counted(finding.occurrences, "configuration")),
        ),
    ]
}

/// The facts of the first of one cause's findings, and the names of the others.
pub(crate) fn rows(
    program: &str,
    stack: &Stack,
    findings: &[&Finding],
    left_out: &[Label],
    (indent, layout): (usize, Layout),
) -> String {
    let row = |(label, text): (Label, String)| match label {
        // A command must stay in one piece to be copied, and a process's last words as they were.
        Label::Reproduce => Layout(None).row(indent, 12, label.text(), &text),
        Label::Backtrace => {
            // Only a terminal wraps its lines.
            let brief = findings[0]
                .backtrace
                .as_ref()
                .filter(|_| layout.0.is_some());
            let text = brief.map_or(text, |backtrace| frames(backtrace, FRAMES_SHOWN));
            Layout(None).row(
                indent,
                12,
                label.text(),
                &text.replace('\n', &format!("\n{:1$}", "", indent + 13)),
            )
        }
        _ if text.contains('\n') => {
            let mut lines = Vec::from_iter(text.lines());
            lines.drain(1..lines.len().saturating_sub(LAST_LINES_SHOWN).max(1));
            Layout(None).row(indent, 12, label.text(), &lines.join("\n    | "))
        }
        _ => layout.row(indent, 12, label.text(), &text),
    };
    let others = findings.iter().map(|finding| finding.command.as_str());
    let others = BTreeSet::from_iter(others.filter(|name| *name != findings[0].command));
    let likewise = (!others.is_empty()).then(|| (Label::Likewise, text::some_names(others, 3)));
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
    layout.line(&format!("{}{warning}", headline::of_finding(findings[0])))
        + &rows(program, stack, findings, &[], (2, layout))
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
