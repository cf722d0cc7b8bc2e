//! One run, from options to results: survey, plan, observe, judge, match, blame.

mod answers;
mod blame;
mod experiment;
mod findings;
mod known;
mod observe;
mod replay;
mod snapshot;
mod statuses;

pub(crate) use snapshot::Snapshot;

use crate::cli::options::RunOptions;
use crate::results::{FORMAT, Results, Stack};
use crate::stack::Target;
use crate::vulkan::platform;
use crate::worker::protocol::{DeviceKey, Survey};
use crate::worker::{Attempt, Session};
use anyhow::Result;
use known::Known;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use vkproc_registry::{Registry, Version};
use vkproc_suite::{Basis, Depth, Names, Selection, plan};

pub(crate) struct Request<'a> {
    pub options: &'a RunOptions,
    pub registry: &'a Registry,
    pub selection: Selection<'a>,
    pub show_output: bool,
    pub wants_snapshot: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Run {
    pub results: Results,
    pub snapshot: Option<Snapshot>,
}

/// What every stage after the survey works from.
struct Context<'a> {
    basis: Basis<'a>,
    names: &'a Names<'a>,
    selection: &'a Selection<'a>,
    target: &'a Target,
    survey: &'a Attempt<Survey>,
    stack: &'a Stack,
    devices: Vec<DeviceKey>,
}

/// `announce` gets the stack as soon as it is known.
pub(crate) fn run(request: &Request, announce: impl FnOnce(&Stack)) -> Result<Run> {
    let Request {
        options,
        registry,
        selection,
        ..
    } = request;
    let mut known = Known::load(options, registry)?;
    let names = Names::new(registry);
    let target = Target::new(&options.stack, &names, request.show_output)?;
    let launch = target.launch();
    let mut sessions = (0..target.jobs())
        .map(|_| Session::new(&launch))
        .collect::<Result<Vec<_>>>()?;
    let survey = sessions[0].survey(registry.header())?;
    target.verify(&survey)?;
    let stack = describe(request, &target, &survey.outcome)?;
    announce(&stack);

    let basis = Basis {
        registry,
        capabilities: &stack.capabilities,
        spec: stack.spec,
        direct: options.stack.direct,
    };
    let devices = DeviceKey::all(&stack.capabilities.devices);
    let context = Context {
        basis,
        names: &names,
        selection,
        target: &target,
        survey: &survey,
        stack: &stack,
        devices,
    };
    let mut cases = plan(
        basis,
        &stack.tested_devices,
        if options.quick {
            Depth::Quick
        } else {
            Depth::Full
        },
    );
    cases.retain(|case| selection.needs_case(case));
    let observations = observe::observe(&context, cases, sessions)?;
    let findings = findings::collect(&context, &observations, &mut known);
    // Only the whole matrix can show that a deviation is gone.
    let is_whole = !options.quick
        && !observations.gave_up
        && stack.tested_devices.len() == context.devices.len();
    let gone = if is_whole {
        known.gone(&context, &observations)
    } else {
        Vec::new()
    };
    let tests = statuses::of_tests(&context, &observations, &findings, &gone)?;
    let (counts, commands) = answers::tabulate(&context, &observations);
    let notes = survey.outcome.oddities.iter().cloned().chain(
        gone.into_iter()
            .filter(|g| g.test.is_none())
            .map(|g| g.message),
    );
    let results = Results {
        format: FORMAT,
        vkproc: env!("CARGO_PKG_VERSION").into(),
        verdict: statuses::verdict(&tests, &findings, &observations),
        quick: options.quick,
        strict: options.strict,
        stack: stack.clone(),
        counts,
        tests,
        findings,
        notes: notes.collect(),
        versions: answers::versions(registry),
        commands,
        untested: observations.untested.clone(),
    };
    Ok(Run {
        results,
        snapshot: request
            .wants_snapshot
            .then(|| Snapshot::of(&context, &observations.judge, options.quick)),
    })
}

fn describe(request: &Request, target: &Target, survey: &Survey) -> Result<Stack> {
    let (options, capabilities) = (&request.options.stack, &survey.capabilities);
    let mut layers = survey.active_layers.clone();
    // A stack that died early could not list its layers.
    let unlisted: Vec<_> = target
        .launch()
        .layers
        .into_iter()
        .filter(|name| layers.iter().all(|(listed, _)| listed != name))
        .collect();
    layers.extend(unlisted.into_iter().map(|name| (name, Version::default())));
    let unknown: BTreeSet<_> = capabilities
        .advertised()
        .filter(|name| request.registry.extension(name).is_none())
        .collect();
    Ok(Stack {
        platform: platform::name().into(),
        loader: (!options.direct).then(|| survey.modules.entry.clone()),
        drivers: survey.modules.drivers.clone(),
        layers,
        capabilities: capabilities.clone(),
        tested_devices: target.select_devices(survey)?,
        unknown_extensions: unknown.into_iter().cloned().collect(),
        registry: request.registry.header(),
        registry_file: options
            .registry
            .as_ref()
            .map(|path| path.display().to_string()),
        spec: options.spec.unwrap_or(capabilities.instance_version),
        arguments: options.arguments(),
    })
}
