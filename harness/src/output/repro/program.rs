//! Fills the C template with a finding's trial.

use super::c_steps::{Body, Wanted};
use super::c_text::{items, literal};
use super::comment::comment;
use super::run_line::{run_line, values};
use crate::results::{Finding, Stack};
use crate::settings::DEFAULT_TIMEOUT;
use anyhow::{Context, Result};
use askama::Template;
use std::collections::BTreeSet;
use std::sync::Arc;
use vkproc_suite::{
    Check, DeviceCapabilities, Drivers, Inspection, Names, Observed, Profile, Query, Rule, Trial,
};

pub(crate) struct Reproducer {
    pub source: String,
    /// The shell line that builds and runs it.
    pub run_line: String,
}

#[derive(Template)]
#[template(path = "repro/main.c", escape = "none")]
struct Program<'a> {
    comment: Vec<String>,
    rule: &'a str,
    observed: Observed,
    /// As a C string.
    name: String,
    /// The library and the interface that it is offered, for a trial without a loader.
    driver: Option<(String, u32)>,
    layer: Option<LayerView>,
    recorder: Option<RecorderView>,
    layers: String,
    /// Seconds until the program counts as hung.
    patience: u64,
    has_history: bool,
    opens_libraries: bool,
    body: Body,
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
    names: &Names,
    source: &str,
) -> Result<Reproducer> {
    let unknown = || format!("this vkproc has no rule {}; upgrade it", finding.rule);
    let rule = Rule::named(&finding.rule, finding.query).with_context(unknown)?;
    let trial = trial_of(stack, finding, names).with_context(unknown)?;
    let body = Body::of(names, &trial, &Wanted { finding, rule })?;
    let driver = match &trial.stack.drivers {
        Drivers::Alone { library, interface } => Some((literal(library), *interface)),
        _ => None,
    };
    let (layer, recorder) = (
        layer_view(&trial, finding),
        recorder_view(names, &trial, finding),
    );
    let has_history = !trial.history.is_empty();
    let opens_libraries = driver.is_some() || layer.is_some() || recorder.is_some() || has_history;
    let libraries = [
        (opens_libraries, " -ldl"),
        (body.race.is_some(), " -pthread"),
    ];
    let libraries: String = libraries
        .into_iter()
        .filter_map(|(is_needed, flag)| is_needed.then_some(flag))
        .collect();
    let run_line = run_line(stack, source, &trial.stack, &libraries);
    let is_on = |name: &&String| {
        trial.stack.has_loader()
            && trial
                .stack
                .layers
                .as_ref()
                .is_none_or(|choice| choice.on.contains(name))
    };
    let timeout = values(stack, "--timeout").find_map(|seconds| seconds.parse::<f64>().ok());
    let program = Program {
        comment: comment(stack, finding, &run_line),
        rule: rule.name(),
        observed: finding.observed,
        name: literal(&finding.command),
        layers: items(stack.layers.iter().map(|(name, _)| name).filter(is_on)),
        patience: timeout.map_or(DEFAULT_TIMEOUT.as_secs(), |seconds| {
            (seconds.ceil() as u64).clamp(1, 86_400)
        }),
        has_history,
        opens_libraries,
        driver,
        layer,
        recorder,
        body,
    };
    Ok(Reproducer {
        source: program.render()? + "\n",
        run_line,
    })
}

fn trial_of(stack: &Stack, finding: &Finding, names: &Names) -> Option<Trial> {
    let stored = finding.trial.as_ref()?;
    let mut history = stored.scenarios(names, &finding.configuration);
    let scenario = history.pop()?;
    let mut profile = Profile {
        capabilities: stack.capabilities.with_surfaces(),
        spec: stack.spec,
        is_direct: !stored.stack.has_loader(),
        tested: stack.tested_devices.clone(),
        ..Profile::default()
    };
    if finding.is_over_reference() {
        profile.capabilities.devices = vec![DeviceCapabilities {
            api_version: stack.registry,
            ..DeviceCapabilities::default()
        }];
        profile.tested = vec![0];
    }
    Some(Trial {
        history,
        ..Trial::new(&stored.stack, &Arc::new(profile), scenario)
    })
}

fn layer_view(trial: &Trial, finding: &Finding) -> Option<LayerView> {
    let layer = trial.scenario.checks.iter().find_map(|check| match check {
        Check::Inspect(Inspection::Layer(layer)) => Some(layer),
        _ => None,
    })?;
    let functions = [
        "vkNegotiateLoaderLayerInterfaceVersion",
        "vkGetInstanceProcAddr",
        "vkGetDeviceProcAddr",
    ];
    Some(LayerView {
        library: literal(&layer.path),
        functions: functions.map(|name| literal(layer.symbol(name))),
        is_of_device: finding.query == Query::Device,
    })
}

fn recorder_view(names: &Names, trial: &Trial, finding: &Finding) -> Option<RecorderView> {
    let command = names
        .registry
        .command(&finding.command)
        .filter(|_| finding.is_over_reference())?;
    let aliases = names
        .registry
        .commands()
        .iter()
        .filter(|other| other.canonical_name() == command.canonical_name());
    let configuration = trial.configuration();
    let of_instance = configuration
        .instance
        .iter()
        .flat_map(|own| &own.extensions)
        .map(String::as_str);
    let kinds = [
        "VkInstance",
        "VkPhysicalDevice",
        "VkDevice",
        "VkQueue",
        "VkCommandBuffer",
    ];
    Some(RecorderView {
        aliases: items(aliases.map(|alias| &alias.name)),
        canonical: literal(command.canonical_name()),
        extensions: [
            items(BTreeSet::from_iter(of_instance)),
            items(configuration.device.iter().flat_map(|own| &own.extensions)),
        ],
        kind: kinds
            .iter()
            .position(|kind| command.handle.as_deref() == Some(kind))
            .unwrap_or(0),
    })
}
