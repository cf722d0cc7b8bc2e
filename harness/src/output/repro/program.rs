//! Fills the C template for a finding.

use super::c_calls::{self, CCalls};
use super::c_text::{items, literal, look_up};
use super::comment::comment;
use super::life_cycle::{self, LifeCycle};
use super::run_line::{run_line, values};
use crate::results::{Finding, Stack};
use crate::settings::DEFAULT_TIMEOUT;
use crate::stack::NEWEST_INTERFACE;
use anyhow::{Context, Result};
use askama::Template;
use std::collections::BTreeSet;
use vkproc_registry::{Command, Registry};
use vkproc_suite::{Basis, Expect, Names, Observed, Query, Rule, Situation};

/// The commands that the template calls anyway while it creates and destroys things.
const OF_TEMPLATE: [&str; 6] = [
    "vkCreateInstance",
    "vkDestroyInstance",
    "vkCreateDevice",
    "vkDestroyDevice",
    "vkEnumeratePhysicalDevices",
    "vkGetPhysicalDeviceProperties",
];

#[derive(Template)]
#[template(path = "repro/main.c", escape = "none")]
struct Program<'a> {
    comment: Vec<String>,
    rule: &'a str,
    command: &'a str,
    /// The driver's library and the interface that it is offered, for a finding made without a loader.
    driver: Option<(String, u32)>,
    layer: Option<LayerView>,
    recorder: Option<RecorderView>,
    layers: String,
    cycle: LifeCycle,
    has_instance: bool,
    has_device: bool,
    finds_device: bool,
    /// The extensions of which a device must list one, or none, for the rule to apply.
    availability: Option<(String, bool)>,
    /// The device extensions that must still be listed for a refusal to be a fault.
    advertised: Vec<String>,
    name: String,
    /// All that are asked while the other thread is at work.
    racing_names: String,
    look_up: String,
    wrong_answer: Option<&'static str>,
    checks_memory: bool,
    may_die: bool,
    /// Seconds until the program counts as hung.
    patience: u64,
    calls: Option<CCalls>,
}

/// A layer that is asked past the loader.
struct LayerView {
    library: String,
    /// Its names for the negotiation, and for the look-ups of the instance and the device.
    functions: [String; 3],
    is_of_device: bool,
}

/// A driver in the program that only records.
struct RecorderView {
    aliases: String,
    canonical: String,
    extensions: [String; 2],
    /// The kind of object that the command takes.
    kind: usize,
}

/// `source` is the file that it is to be saved as.
pub(crate) fn program(
    stack: &Stack,
    finding: &Finding,
    registry: &Registry,
    names: &Names,
    source: &str,
) -> Result<String> {
    let rule = Rule::named(&finding.rule, finding.query)
        .with_context(|| format!("this vkproc has no rule {}; upgrade it", finding.rule))?;
    let configuration = &finding.configuration;
    let command = || {
        registry.command(&finding.command).with_context(|| {
            format!(
                "{} is not in this registry; give the run's own with --registry",
                finding.command
            )
        })
    };
    let is_of_template =
        OF_TEMPLATE.contains(&finding.command.as_str()) && configuration.instance.is_some();
    let calls = if rule == Rule::Misrouted {
        Some(c_calls::blind(names, command()?)?)
    } else if rule.is_about_calls() || rule == Rule::SetUpDied && !is_of_template {
        let capabilities = &stack.capabilities.with_surfaces();
        Some(c_calls::of_finding(
            &Situation::new(
                Basis {
                    capabilities,
                    ..stack.basis(registry)
                },
                configuration,
            ),
            names,
            finding,
            command()?,
            rule,
        )?)
    } else {
        None
    };
    let is_of_layer = rule >= Rule::LayerOwnName;
    let driver = match rule.is_of_interface() && !is_of_layer {
        true => finding.blamed_path.as_ref(),
        false => stack.drivers.first().filter(|_| stack.loader.is_none()),
    };
    let offered = finding.detail.as_ref().and_then(|detail| {
        detail
            .strip_prefix("it was offered ")?
            .split(',')
            .next()?
            .parse()
            .ok()
    });
    let cycle = life_cycle::of(stack, configuration)?;
    let libraries = [
        (driver.is_some() || is_of_layer, " -ldl"),
        (cycle.churn.is_some(), " -pthread"),
    ];
    let libraries: String = libraries
        .iter()
        .filter(|(is_needed, _)| *is_needed)
        .map(|(_, flag)| *flag)
        .collect();
    let providers: BTreeSet<_> = finding
        .providers
        .iter()
        .filter_map(|provider| provider.split(' ').next())
        .collect();
    let layers = stack.layers.iter().map(|(name, _)| name).filter(|name| {
        driver.is_none() && (!is_of_layer || Some(*name) == finding.blamed.as_ref())
    });
    let program = Program {
        comment: comment(
            stack,
            finding,
            &run_line(stack, source, driver.is_none(), &libraries),
        ),
        rule: rule.name(),
        command: &finding.command,
        driver: driver.map(|path| (literal(path), offered.unwrap_or(NEWEST_INTERFACE))),
        layer: is_of_layer.then(|| layer_view(stack, finding)),
        recorder: if rule == Rule::Misrouted {
            Some(recorder_view(registry, finding, command()?))
        } else {
            None
        },
        layers: items(layers),
        has_instance: configuration.instance.is_some(),
        has_device: configuration.device.is_some(),
        finds_device: configuration.device.is_some()
            || rule == Rule::SetUpDied && configuration.instance.is_some(),
        cycle,
        availability: matches!(
            rule,
            Rule::AvailableDeviceExtension | Rule::ExtensionNotAvailable
        )
        .then(|| (items(providers), rule.expect() == Expect::Pointer)),
        advertised: configuration
            .device
            .iter()
            .filter(|_| rule == Rule::Refused && stack.layers.is_empty())
            .flat_map(|device| &device.extensions)
            .map(|name| literal(name))
            .collect(),
        name: literal(&finding.command),
        racing_names: items(
            registry
                .commands()
                .iter()
                .filter(|_| finding.observed.is_death())
                .map(|command| &command.name),
        ),
        look_up: look_up(finding.query, "name"),
        wrong_answer: match finding.observed {
            Observed::Pointer => Some("pointer != NULL"),
            Observed::Null => Some("pointer == NULL"),
            Observed::NotCode => Some("!is_code(pointer)"),
            _ => None,
        },
        checks_memory: finding.observed == Observed::NotCode,
        may_die: finding.observed.is_death() || calls.is_some(),
        patience: values(stack, "--timeout")
            .find_map(|seconds| seconds.parse::<f64>().ok())
            .map_or(DEFAULT_TIMEOUT.as_secs(), |s| {
                (s.ceil() as u64).clamp(1, 86_400)
            }),
        calls,
    };
    Ok(program.render()? + "\n")
}

fn layer_view(stack: &Stack, finding: &Finding) -> LayerView {
    let own = finding
        .blamed
        .as_ref()
        .and_then(|name| stack.layer_functions.get(name));
    let functions = [
        "vkNegotiateLoaderLayerInterfaceVersion",
        "vkGetInstanceProcAddr",
        "vkGetDeviceProcAddr",
    ];
    LayerView {
        library: literal(finding.blamed_path.as_deref().unwrap_or_default()),
        functions: functions.map(|name| {
            literal(
                own.and_then(|own| own.get(name))
                    .map_or(name, String::as_str),
            )
        }),
        is_of_device: finding.query == Query::Device,
    }
}

fn recorder_view(registry: &Registry, finding: &Finding, command: &Command) -> RecorderView {
    let aliases = registry
        .commands()
        .iter()
        .filter(|other| other.canonical_name() == command.canonical_name());
    let configuration = &finding.configuration;
    let kinds = [
        "VkInstance",
        "VkPhysicalDevice",
        "VkDevice",
        "VkQueue",
        "VkCommandBuffer",
    ];
    RecorderView {
        aliases: items(aliases.map(|alias| &alias.name)),
        canonical: literal(command.canonical_name()),
        extensions: [
            items(
                configuration
                    .instance
                    .iter()
                    .flat_map(|own| &own.extensions),
            ),
            items(configuration.device.iter().flat_map(|own| &own.extensions)),
        ],
        kind: kinds
            .iter()
            .position(|kind| command.handle.as_deref() == Some(kind))
            .unwrap_or(0),
    }
}
