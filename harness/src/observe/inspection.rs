//! Asks one driver or one layer at its own interface.

use super::examiner::Examiner;
use super::parallel::both;
use super::session::{Attempt, Session};
use crate::host;
use crate::protocol::{Action, DeviceKey, Job, Reply, Step, Task};
use crate::stack::{Driver, Entry, Launch, Layer, Parts, Supplies, Target};
use anyhow::{Context, Result, anyhow};
use vkproc_registry::Level;
use vkproc_suite::{
    Basis, Breach, Capabilities, Configuration, DriverReport, FAR_FUTURE, Fault, LayerReport,
    Query, Rule, Situation, plainest,
};

/// What loaders of Vulkan 1.1 and 1.2 offer a driver.
const OLDER_INTERFACE: u32 = 5;

pub(crate) struct Inspection {
    pub breaches: Vec<Breach>,
    pub(super) configuration: Configuration,
    pub(super) judged: Vec<Rule>,
}

pub(crate) fn driver_breaches(
    examiner: &Examiner,
    target: &Target,
    driver: &Driver,
    avoid: &[Step],
    jobs: usize,
) -> Result<Inspection> {
    let (inspected, negotiation) = both(
        jobs,
        || inspect_driver(examiner, target, driver, avoid),
        || negotiate_as_older_loader(target, driver),
    );
    let (capabilities, mut configuration, mut attempt) = inspected?;
    let report = &mut attempt.outcome;
    report.negotiations.extend(negotiation?);
    let basis = Basis {
        capabilities: &capabilities,
        direct: true,
        ..examiner.basis
    };
    let mut breaches = report.breaches(&Situation::new(basis, &configuration), examiner.names);
    for death in attempt
        .deaths
        .iter()
        .filter(|death| death.step.action == Action::Inspect)
    {
        let Some(name) = death
            .step
            .name
            .as_ref()
            .and_then(|name| examiner.names.position(name))
        else {
            continue;
        };
        let is_physical = examiner.names.all()[name]
            .command()
            .is_some_and(|command| command.level == Level::PhysicalDevice);
        let rule = if is_physical {
            Rule::DriverPhysicalLookUpLacks
        } else {
            Rule::DriverPhysicalLookUpLeaks
        };
        breaches.retain(|breach| (breach.fault.name, breach.fault.rule) != (name, rule));
        breaches.push(Breach {
            fault: Fault {
                name,
                query: Query::Instance,
                rule,
                observed: death.observed,
                table_rule: rule,
            },
            detail: death.detail.clone(),
        });
    }
    // The names that were given up on did not give null.
    breaches.retain(|breach| {
        attempt.abandoned.is_empty() || breach.fault.observed != vkproc_suite::Observed::Null
    });
    // The findings refer to the devices as the stack numbers them.
    configuration
        .device
        .iter_mut()
        .for_each(|device| device.physical_device = driver.devices.first().copied().unwrap_or(0));
    Ok(Inspection {
        breaches,
        configuration,
        judged: report.judged(),
    })
}

/// What the driver offers, the configuration that was made of that, and what it did there.
fn inspect_driver(
    examiner: &Examiner,
    target: &Target,
    driver: &Driver,
    avoid: &[Step],
) -> Result<(Capabilities, Configuration, Attempt<DriverReport>)> {
    let registry = examiner.basis.registry;
    let mut session = Session::new(&target.bare_driver(&driver.library))?;
    let survey = session.survey(registry.header())?.outcome;
    let capabilities = &survey.capabilities;
    let basis = Basis {
        capabilities,
        direct: true,
        ..examiner.basis
    };
    let [_, configuration] = if capabilities.devices.is_empty() {
        [None, None]
    } else {
        plainest(basis, Some(0))
    };
    let configuration = configuration.with_context(|| {
        format!(
            "{} lists no device when it is asked directly",
            driver.library
        )
    })?;
    let job = Job {
        devices: DeviceKey::all(&capabilities.devices),
        queries: Vec::from_iter(examiner.makes_calls.then_some(Query::Device)),
        name_count: examiner.names.all().len(),
        ..examiner.bare_job(&configuration)
    };
    let versions = registry
        .core_versions()
        .into_iter()
        .chain([FAR_FUTURE])
        .collect();
    let attempt = session
        .persist(Task::InspectDriver(job, versions), avoid)?
        .expecting(|reply| match reply {
            Reply::Driver(report) => Some(report),
            _ => None,
        })?;
    Ok((survey.capabilities, configuration, attempt))
}

/// A loader negotiates once, so a second offer needs a process of its own.
fn negotiate_as_older_loader(target: &Target, driver: &Driver) -> Result<Option<(u32, u32)>> {
    let older = Launch {
        entry: Entry::Driver(driver.library.as_str().into(), OLDER_INTERFACE),
        ..target.bare_driver(&driver.library)
    };
    let attempt = Session::new(&older)?.persist(Task::Negotiation, &[]);
    Ok(match attempt.map(|attempt| attempt.outcome) {
        Ok(Reply::Negotiation(negotiation)) => negotiation,
        _ => None,
    })
}

pub(super) fn layer_breaches(
    examiner: &Examiner,
    target: &Target,
    parts: &Parts,
    layer: &Layer,
    avoid: &[Step],
) -> Result<Inspection> {
    let manifest = layer
        .manifest
        .as_ref()
        .with_context(|| format!("the loader does not tell where {} lies", layer.name))?;
    let launch = target.with_layers(
        std::slice::from_ref(&layer.name),
        &parts.layer_names(),
        &Supplies::default(),
    )?;
    let [configuration, _] = plainest(examiner.basis, examiner.tested.first().copied());
    let configuration = configuration.context("no configuration is legal")?;
    let ask = |is_linked| {
        let job = Job {
            is_linked,
            name_count: examiner.names.command_count(),
            ..examiner.bare_job(&configuration)
        };
        let attempt = Session::new(&launch)?
            .persist(Task::InspectLayer(job, manifest.clone()), avoid)?
            .expecting(|reply| match reply {
                Reply::Layer(answers) => Some(answers),
                _ => None,
            })?;
        attempt
            .outcome
            .map_err(|refusal| anyhow!("with {} alone, {refusal}", layer.name))
    };
    let report = LayerReport {
        bare: ask(false)?,
        linked: host::HAS_GLOBAL_SCOPE.then(|| ask(true).ok()).flatten(),
    };
    let breaches = report.breaches(&examiner.situation(&configuration), examiner.names);
    Ok(Inspection {
        breaches,
        configuration,
        judged: report.judged(),
    })
}
