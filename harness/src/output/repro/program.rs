//! Fills the C template with a finding's trial.

use super::c_chain_end::{self, ChainEndView};
use super::c_checking::{Checked, CheckingFunction, checked, unwrapping};
use super::c_reference::{self, ReferenceView};
use super::c_steps::{Body, Wanted};
use super::c_text::{items, literal};
use super::comment::comment;
use super::plain_look_up::PlainLookUp;
use super::run_line::{powershell_line, run_line, values};
use super::unused::without_unused_functions;
use crate::results::{Finding, Stack};
use crate::settings::DEFAULT_TIMEOUT;
use anyhow::{Context, Result};
use askama::Template;
use std::sync::Arc;
use vkproc_suite::{
    BuiltinLayer, COPIED_LAYER, Check, Drivers, Inspection, LayerLibrary, Names, Observed, Profile,
    QUEUE_FOR_DATA_GRAPHS, QUEUE_WITH_SHADERS, QUEUE_WITHOUT_SHADERS, QUEUES_OF_A_FAMILY, Query,
    Rule, Trial, TrialStack,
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
    /// The finding's command, as a C string.
    name: String,
    /// The library and the interface that it is offered, for a trial without a loader.
    driver: Option<(String, u32)>,
    layer: Option<LayerView>,
    /// The layers of a trial in our host.
    hosted: Option<Vec<LayerView>>,
    reference: Option<ReferenceView>,
    builtin_layers: Vec<BuiltinLayer>,
    checked: Option<Checked>,
    /// The functions of our wrapping layer, if it is on.
    unwrapping: Vec<CheckingFunction>,
    chain_end: Option<ChainEndView>,
    copy: Option<CopyView>,
    layers: String,
    /// Seconds until the program counts as hung.
    patience: u64,
    has_history: bool,
    dies_in_call: bool,
    body: Body,
}

/// A layer that the program loads by itself.
struct LayerView {
    library: String,
    /// The layer's names for the negotiation, and for the look-ups of the instance and the device.
    functions: [String; 3],
    is_of_device: bool,
}

/// A layer that is loaded twice. Both are C strings.
struct CopyView {
    library: String,
    /// The `functions` object of the layer's manifest.
    functions: String,
}

/// The C source of a finding's reproducer. `source` is the file that it is to be saved as.
pub(crate) fn program(
    stack: &Stack,
    finding: &Finding,
    names: &Names,
    source: &str,
) -> Result<Reproducer> {
    let unknown = || format!("this vkproc has no rule {}; upgrade it", finding.rule);
    let rule = finding.broken_rule().with_context(unknown)?;
    let trial = trial_of(stack, finding, names)
        .context("the finding names a device that its stack lacks; run the suite again")?;
    let descriptions = match &trial.stack.drivers {
        Drivers::Reference(descriptions) => &descriptions[..],
        Drivers::Given if stack.tests_no_real_driver() => &stack.reference,
        _ => &[],
    };
    let reference = (!descriptions.is_empty())
        .then(|| c_reference::view(descriptions, trial.configuration(), finding));
    let body = Body::of(
        names,
        &trial,
        &Wanted {
            finding,
            rule,
            is_over_reference: reference.is_some(),
        },
    )?;
    let driver = match &trial.stack.drivers {
        Drivers::Alone { library, interface } => Some((literal(library), *interface)),
        _ => None,
    };
    let inspected = trial.scenario.checks.iter().find_map(|check| match check {
        Check::Inspect(Inspection::Layer(layer)) => Some(layer),
        _ => None,
    });
    let layer = inspected.map(|layer| layer_view(layer, finding));
    let hosted = trial.stack.host.as_ref().map(|layers| {
        Vec::from_iter(
            layers
                .iter()
                .map(|layer| layer_view(&layer.library, finding)),
        )
    });
    let layers = match &trial.stack.layers {
        Some(choice) => choice.enabled(),
        None if !trial.stack.has_loader() => Vec::new(),
        None => stack.layers.iter().map(|(name, _)| name.clone()).collect(),
    };
    let builtin_layers: Vec<_> = layers
        .iter()
        .filter_map(|name| BuiltinLayer::named(name))
        .collect();
    let copy = trial
        .stack
        .layers
        .as_ref()
        .and_then(|choice| choice.copy.as_ref());
    let copy = copy.map(|original| CopyView {
        library: literal(&original.path),
        functions: literal(&serde_json::json!(original.functions).to_string()),
    });
    let has_history = !trial.history.is_empty();
    let opens_libraries = driver.is_some()
        || layer.is_some()
        || reference.is_some()
        || !builtin_layers.is_empty()
        || copy.is_some()
        || has_history;
    let libraries = [
        (opens_libraries, " -ldl"),
        (body.has_threads(), " -pthread"),
    ];
    let libraries: String = libraries
        .into_iter()
        .filter_map(|(is_needed, flag)| is_needed.then_some(flag))
        .collect();
    let run_line = match stack.platform.as_str() {
        "windows" | "wine" => powershell_line(
            stack,
            source,
            &trial.stack,
            reference.is_some() || !builtin_layers.is_empty(),
        ),
        _ => run_line(
            stack,
            source,
            &trial.stack,
            &libraries,
            !rule.is_about_answers() && !trial.stack.is_over_reference(),
        ),
    };

    let comment = comment(stack, finding, &run_line);
    if let Some(mut plain) =
        PlainLookUp::of(names, &trial, finding, rule, &layers).filter(|_| reference.is_none())
    {
        plain.comment = comment;
        return Ok(Reproducer {
            source: plain.render()? + "\n",
            run_line,
        });
    }
    let timeout = values(stack, "--timeout").find_map(|seconds| seconds.parse::<f64>().ok());
    let program = Program {
        comment,
        dies_in_call: finding.observed.is_death() && !rule.is_about_answers(),
        rule: rule.name(),
        observed: finding.observed,
        name: literal(&finding.command),
        layers: items(layers),
        patience: timeout.map_or(DEFAULT_TIMEOUT.as_secs(), |seconds| {
            (seconds.ceil() as u64).clamp(1, 86_400)
        }),
        has_history,
        driver,
        layer,
        hosted,
        reference,
        unwrapping: if builtin_layers.contains(&BuiltinLayer::Wrapping) {
            unwrapping(&body.values.called)
        } else {
            Vec::new()
        },
        chain_end: trial
            .scenario
            .chain_end()
            .map(|_| c_chain_end::view(finding, rule, &body.values.called)),
        builtin_layers,
        checked: finding
            .passed_down_in
            .as_deref()
            .filter(|_| !rule.is_of_chain_end())
            .map(|command| checked(command, &body.values.called)),
        copy,
        body,
    };
    Ok(Reproducer {
        source: without_unused_functions(&program.render()?) + "\n",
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
    let mut trial_stack = stored.stack.clone();
    if trial_stack.host.is_some() {
        // The program's own drivers do too little for a real layer, so it has the real one that the reference driver imitated.
        let number = finding
            .configuration
            .device
            .as_ref()
            .map(|device| device.physical_device);
        let device = number
            .or(stack.tested_devices.first().copied())
            .and_then(|number| stack.capabilities.devices.get(number));
        let library = device
            .and_then(|device| device.driver_path.as_ref())
            .or(stack.drivers.first());
        let is_imitation = trial_stack.is_over_reference() && !stack.tests_no_real_driver();
        // Only a driver of ours tells a foreign handle for certain.
        let needs_witness = finding.broken_rule() == Some(Rule::ForeignHandle);
        if let Some(library) = library.filter(|_| is_imitation && !needs_witness) {
            trial_stack.drivers = TrialStack::driver_alone(library).drivers;
        }
    } else if let Drivers::Reference(descriptions) = &stored.stack.drivers {
        let devices = descriptions
            .iter()
            .flat_map(|description| vec![description.device(); description.devices.min(8)]);
        profile.capabilities.devices = devices.collect();
        profile.tested = (0..profile.capabilities.devices.len()).collect();
    }
    let scenarios = history.iter().chain([&scenario]);
    let count = profile.capabilities.devices.len();
    let fits = scenarios
        .flat_map(|scenario| scenario.configuration.devices())
        .all(|device| device.physical_device < count);
    fits.then_some(())?;
    Some(Trial {
        history,
        ..Trial::new(&trial_stack, &Arc::new(profile), scenario)
    })
}

fn layer_view(layer: &LayerLibrary, finding: &Finding) -> LayerView {
    let functions = [
        "vkNegotiateLoaderLayerInterfaceVersion",
        "vkGetInstanceProcAddr",
        "vkGetDeviceProcAddr",
    ];
    LayerView {
        library: literal(&layer.path),
        functions: functions.map(|name| literal(layer.symbol(name))),
        is_of_device: finding.query == Query::Device,
    }
}
