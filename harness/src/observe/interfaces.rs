//! Observes what lies behind the loader's front: its routing, and each driver and layer at its own interface.

use super::examiner::Examiner;
use super::observations::{Observations, Origin};
use super::parallel::map_in_parallel;
use super::routing::{Routed, route};
use super::session::Session;
use crate::host;
use crate::protocol::{Action, DeviceKey, Job, OWN_FAULT, Reply, Step, Task};
use crate::stack::{Driver, Entry, Launch, Layer, Parts, Supplies, Target};
use anyhow::{Context, Result, anyhow, bail};
use vkproc_registry::Level;
use vkproc_suite::{
    Basis, Breach, Configuration, FAR_FUTURE, Fault, LayerReport, Query, Rule, Selection,
    Situation, Test, plainest,
};

/// What loaders of Vulkan 1.1 and 1.2 offer a driver.
const OLDER_INTERFACE: u32 = 5;

pub(crate) struct Inspection {
    pub breaches: Vec<Breach>,
    configuration: Configuration,
    judged: Vec<Rule>,
}

enum Done {
    Routed(Routed),
    Inspected(Inspection),
}

pub(crate) fn observe_interfaces(
    examiner: &Examiner,
    target: &Target,
    parts: &Parts,
    selection: &Selection,
    jobs: usize,
    seen: &mut Observations,
) -> Result<()> {
    let of_interface = |of_layers: bool| -> Vec<Test<'static>> {
        let tests = Rule::ALL
            .iter()
            .filter(|rule| rule.is_of_interface())
            .filter_map(|&rule| Test::of_rule(rule));
        tests
            .filter(|test| test.is_of_layers() == of_layers)
            .collect()
    };
    let tests_of = |origin: Origin| match origin {
        Origin::Driver(_) => of_interface(false),
        Origin::Layer(_) => of_interface(true),
        _ => vec![Test::Routing],
    };
    let drivers = (0..parts.drivers.len()).filter(|&index| {
        parts.drivers[index]
            .devices
            .iter()
            .any(|device| examiner.tested.contains(device))
    });
    let mut subjects: Vec<_> = [Origin::Routing]
        .into_iter()
        .chain(drivers.map(Origin::Driver))
        .chain((0..parts.layers.len()).map(Origin::Layer))
        .collect();
    subjects.retain(|&origin| {
        !seen.gave_up
            && tests_of(origin)
                .iter()
                .any(|test| selection.0.contains(test))
    });
    // Look-ups that are known to die need not do so again.
    let fatal = seen
        .sightings
        .iter()
        .map(|sighting| sighting.fault)
        .filter(|fault| fault.rule == Rule::LookUpDied);
    let avoid: Vec<_> = fatal
        .map(|fault| Step {
            action: Action::LookUp,
            query: fault.query,
            name: Some(examiner.names.all()[fault.name].text.clone()),
        })
        .collect();

    let outcomes = map_in_parallel(jobs, &subjects, |&origin| match origin {
        Origin::Driver(index) => {
            driver_breaches(examiner, target, &parts.drivers[index], &avoid).map(Done::Inspected)
        }
        Origin::Layer(index) => {
            layer_breaches(examiner, target, parts, &parts.layers[index], &avoid)
                .map(Done::Inspected)
        }
        _ => route(
            examiner,
            &target.launch,
            &Vec::from_iter(&parts.layers),
            None,
            &avoid,
        )
        .map(Done::Routed),
    });
    for (origin, outcome) in subjects.into_iter().zip(outcomes) {
        match outcome {
            Ok(Done::Routed(routed)) => {
                (seen.commands_routed, seen.commands_intercepted) =
                    (routed.arrived.len(), routed.intercepted.len());
                seen.judged
                    .extend((!routed.arrived.is_empty()).then_some(Test::Routing));
                seen.unjudged
                    .insert(Test::Routing, "the layers intercept every command".into());
                for (breach, configuration, library) in routed.breaches {
                    seen.add_breach(breach, library, configuration, origin, |fault| {
                        fault.rule.is_about_calls() || fault.rule == Rule::SetUpDied
                    });
                }
            }
            Ok(Done::Inspected(Inspection {
                breaches,
                configuration,
                judged,
            })) => {
                seen.judged
                    .extend(judged.into_iter().filter_map(Test::of_rule));
                for breach in breaches {
                    let is_leak = breach.fault.rule == Rule::LayerDisabledCommand;
                    seen.add_breach(breach, None, configuration.clone(), origin, |fault| {
                        is_leak
                            && matches!(
                                fault.rule,
                                Rule::InstanceExtensionNotEnabled | Rule::DeviceExtensionNotEnabled
                            )
                    });
                }
            }
            Err(error) if error.to_string().starts_with(OWN_FAULT) => return Err(error),
            Err(error) => {
                let why = format!("{error:#}");
                seen.unjudged
                    .extend(tests_of(origin).into_iter().map(|test| (test, why.clone())));
                if origin != Origin::Routing {
                    seen.note_untested(format!("an interface, since {why}"), None);
                }
            }
        }
    }
    Ok(())
}

pub(crate) fn driver_breaches(
    examiner: &Examiner,
    target: &Target,
    driver: &Driver,
    avoid: &[Step],
) -> Result<Inspection> {
    let (launch, registry) = (target.bare_driver(&driver.library), examiner.basis.registry);
    let mut session = Session::new(&launch)?;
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
    let attempt = session.persist(Task::InspectDriver(job, versions), avoid)?;
    let Reply::Driver(mut report) = attempt.outcome else {
        bail!("a worker answered out of turn");
    };
    // A loader negotiates once, so a second offer needs a process of its own.
    let older = Launch {
        entry: Entry::Driver(driver.library.as_str().into(), OLDER_INTERFACE),
        ..launch
    };
    if let Ok(Reply::Negotiation(Some(negotiation))) = Session::new(&older)?
        .persist(Task::Negotiation, &[])
        .map(|attempt| attempt.outcome)
    {
        report.negotiations.push(negotiation);
    }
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
    let mut configuration = configuration;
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

fn layer_breaches(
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
        match Session::new(&launch)?
            .persist(Task::InspectLayer(job, manifest.clone()), avoid)?
            .outcome
        {
            Reply::Layer(answers) => {
                answers.map_err(|refusal| anyhow!("with {} alone, {refusal}", layer.name))
            }
            _ => bail!("a worker answered out of turn"),
        }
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
