//! Has a worker call every command through the loader into a driver that only records.

use super::examiner::Examiner;
use super::session::Session;
use crate::protocol::{Action, Reply, Routes, Step, Task};
use crate::stack::{Launch, Layer};
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::collections::BTreeSet;
use vkproc_registry::{Command, ExtensionKind, Registry};
use vkproc_suite::{
    Arrival, Basis, Breach, Capabilities, Configuration, DIRECT_DRIVER_LOADING, DeviceCapabilities,
    Expect, Extensions, Fault, Query, Rule, Situation, plainest,
};

pub(crate) struct Routed {
    /// Each with a configuration that shows it, and the library in which it crashed.
    pub breaches: Vec<(Breach, Configuration, Option<String>)>,
    /// By name.
    pub arrived: BTreeSet<usize>,
    pub intercepted: BTreeSet<usize>,
}

/// An error says why it cannot be done on this stack. `only` lists the names to call, if not all.
pub(crate) fn route(
    examiner: &Examiner,
    launch: &Launch,
    layers: &[&Layer],
    only: Option<&[usize]>,
    avoid: &[Step],
) -> Result<Routed> {
    ensure!(!examiner.basis.direct, "it needs a loader");
    ensure!(examiner.makes_calls, "calls were turned off");
    let version = examiner.basis.capabilities.instance_version;
    let unable =
        || format!("loader {version} cannot be handed a driver through {DIRECT_DRIVER_LOADING}");
    ensure!(
        examiner
            .basis
            .capabilities
            .instance_extensions
            .contains_key(DIRECT_DRIVER_LOADING),
        unable()
    );
    let manifests = layers.iter().map(|layer| {
        layer
            .manifest
            .clone()
            .with_context(|| format!("what {} intercepts cannot be told", layer.name))
    });
    let layers = manifests.collect::<Result<_>>()?;
    let mut session = Session::new(launch)?;
    let Reply::Granted(Ok(granted)) = session.persist(Task::OfferRecorder, avoid)?.outcome else {
        bail!(unable());
    };

    let capabilities = of_recorder(examiner.basis, granted);
    let basis = Basis {
        capabilities: &capabilities,
        ..examiner.basis
    };
    let [_, configuration] = plainest(basis, Some(0));
    let configuration = configuration.context("no configuration is legal")?;
    let situation = Situation::new(basis, &configuration);
    let names = examiner
        .names
        .all()
        .iter()
        .enumerate()
        .filter(|(index, _)| only.is_none_or(|only| only.contains(index)));
    let mut calls = Vec::new();
    for (index, name, command) in names.filter_map(|(index, name)| {
        Some((
            index,
            name,
            name.command()
                .filter(|command| Arrival::is_testable(command))?,
        ))
    }) {
        let owing = [Query::Instance, Query::Device]
            .into_iter()
            .filter(|&query| situation.rule(query, name.kind).expect() == Expect::Pointer);
        let owing: Vec<_> = owing.collect();
        // The instance owes pointers of extensions that a conflict keeps off the device.
        if command.level != vkproc_registry::Level::Device || owing.contains(&Query::Device) {
            calls.extend(
                owing
                    .into_iter()
                    .map(|query| (index, query, command.canonical_name().to_owned())),
            );
        }
    }
    let attempt = session
        .persist(
            Task::Route(Routes {
                configuration: configuration.clone(),
                calls: calls.clone(),
                layers,
            }),
            avoid,
        )?
        .expecting(|reply| match reply {
            Reply::Arrivals(arrivals) => Some(arrivals),
            _ => None,
        })?;
    let arrivals = attempt
        .outcome
        .map_err(|refusal| anyhow!("on a driver that only records, {refusal}"))?;

    let mut routed = Routed {
        breaches: Vec::new(),
        arrived: BTreeSet::new(),
        intercepted: BTreeSet::new(),
    };
    for (&(name, query, _), arrival) in calls.iter().zip(arrivals) {
        let Some(command) = examiner.names.all()[name].command() else {
            continue;
        };
        let step = Step {
            action: Action::Call,
            query,
            name: Some(command.name.clone()),
        };
        let death = attempt.deaths.iter().find(|death| death.step == step);
        let fatal = death.map(|death| Breach {
            fault: Fault {
                name,
                query,
                rule: Rule::Misrouted,
                observed: death.observed,
                table_rule: Rule::Misrouted,
            },
            detail: death.detail.clone(),
        });
        if let Some(breach) = fatal.or_else(|| arrival.breach(examiner.names, name, query)) {
            routed.breaches.push((
                breach,
                narrowed(basis.registry, &configuration, command),
                death.and_then(|death| death.library.clone()),
            ));
        }
        routed
            .arrived
            .extend(arrival.is_proof_for(command).then_some(name));
        routed
            .intercepted
            .extend((arrival == Arrival::Intercepted).then_some(name));
    }
    Ok(routed)
}

fn of_recorder(basis: Basis, granted: Extensions) -> Capabilities {
    let all = Registry::builtin()
        .extensions()
        .iter()
        .filter(|extension| extension.kind == ExtensionKind::Device);
    let device = DeviceCapabilities {
        api_version: Registry::builtin().header(),
        extensions: all
            .map(|extension| (extension.name.clone(), extension.revision))
            .collect(),
        features: vkproc_suite::Feature::OF_RULES
            .into_iter()
            .filter(|feature| matches!(feature.name(), "drawIndirectCount" | "hostImageCopy"))
            .collect(),
        ..DeviceCapabilities::default()
    };
    Capabilities {
        instance_version: basis.capabilities.instance_version,
        instance_extensions: granted,
        devices: vec![device],
    }
}

/// With only the device extensions that provide the command.
fn narrowed(
    registry: &Registry,
    configuration: &Configuration,
    command: &Command,
) -> Configuration {
    let mut narrowed = configuration.clone();
    let providers = registry.provider_names(command).join(" ");
    if let Some(device) = &mut narrowed.device {
        device
            .extensions
            .retain(|name| providers.split([' ', '(', ')']).any(|word| word == name));
    }
    narrowed
}
