//! Observes what lies behind the loader's front: its routing, and each driver and layer at its own interface.

use super::examiner::Examiner;
use super::inspection::{Inspection, driver_breaches, layer_breaches};
use super::observations::{Observations, Origin};
use super::parallel::map_in_parallel;
use super::routing::{Routed, route};
use crate::protocol::{Action, OWN_FAULT, Step};
use crate::stack::{Parts, Target};
use anyhow::Result;
use vkproc_suite::{Rule, Selection, Test};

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
            driver_breaches(examiner, target, &parts.drivers[index], &avoid, jobs)
                .map(Done::Inspected)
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
