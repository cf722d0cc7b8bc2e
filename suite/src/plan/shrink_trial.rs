//! Derives the smallest trial that still shows a fault. Whether one does is for the caller to find out.

use super::shrink::{fewest, shrunk};
use crate::{Configuration, NameSet, Names, Scenario, Support, Trial};

/// Takes away the neighbour, the device, and extensions and features.
pub fn shrunk_configuration(
    names: &Names,
    trial: &Trial,
    mut shows: impl FnMut(&Trial) -> bool,
) -> Trial {
    let checks = trial.scenario.checks.len();
    let scenario = with_fewer_objects(trial.support(names), &trial.scenario, |smaller| {
        smaller.checks.len() == checks && shows(&trial.with_scenario(smaller.clone()))
    });
    trial.with_scenario(scenario)
}

/// Takes away earlier scenarios and their checks, and all checks of the trial itself that `focus` does not have.
pub fn shrunk_history(
    names: &Names,
    trial: &Trial,
    focus: &Scenario,
    mut shows: impl FnMut(&Trial) -> bool,
) -> Trial {
    let mut smallest = trial.clone();
    smallest.history = fewest(trial.history.clone(), |history| {
        shows(&Trial {
            history: history.into(),
            ..trial.clone()
        })
    });
    smallest.scenario = with_less_work(&trial.scenario, focus, |smaller| {
        shows(&smallest.with_scenario(smaller.clone()))
    });
    for index in 0..smallest.history.len() {
        let mut is_enough = |earlier: &Scenario| {
            let mut changed = smallest.clone();
            changed.history[index] = earlier.clone();
            shows(&changed)
        };
        let earlier = with_less_work(
            &smallest.history[index],
            &Scenario::default(),
            &mut is_enough,
        );
        smallest.history[index] = with_fewer_objects(trial.support(names), &earlier, is_enough);
    }
    smallest
}

fn with_less_work(
    scenario: &Scenario,
    keep: &Scenario,
    mut shows: impl FnMut(&Scenario) -> bool,
) -> Scenario {
    let with_checks = |others: &[_]| {
        let mut checks: Vec<_> = others
            .iter()
            .filter(|check| !keep.checks.contains(check))
            .cloned()
            .collect();
        checks.extend(keep.checks.iter().cloned());
        Scenario {
            checks,
            ..scenario.clone()
        }
    };
    let checks = fewest(scenario.checks.clone(), |checks| {
        shows(&with_checks(checks))
    });
    let smallest = with_checks(&checks);
    let with_names = |others: &[_]| Scenario {
        names: NameSet::from_iter(keep.names.iter().chain(others.iter().copied())),
        ..smallest.clone()
    };
    with_names(&fewest(scenario.names.iter().collect(), |names| {
        shows(&with_names(names))
    }))
}

fn with_fewer_objects(
    support: Support,
    scenario: &Scenario,
    mut shows: impl FnMut(&Scenario) -> bool,
) -> Scenario {
    let mut smallest = scenario.configuration.clone();
    let without_neighbour = Configuration {
        neighbour: None,
        ..smallest.clone()
    };
    let in_the_usual_way = Configuration {
        device: smallest
            .device
            .clone()
            .map(|device| device.with_ways_of(&Default::default())),
        ..smallest.clone()
    };
    for smaller in [
        in_the_usual_way,
        without_neighbour,
        Configuration::of_instance(smallest.instance.clone()),
    ] {
        if smaller != scenario.configuration
            && smaller != smallest
            && shows(&scenario.on(smaller.clone()))
        {
            smallest = smaller;
        }
    }
    scenario.on(shrunk(support, &smallest, |smaller| {
        shows(&scenario.on(smaller.clone()))
    }))
}
