//! A finding's trial as it is stored, with names as text, since their numbers depend on the registry.

use serde::{Deserialize, Serialize};
use vkproc_suite::{Check, Configuration, NameSet, Names, Scenario, Trial, TrialStack};

/// A finding's trial, without the configuration, which the finding holds.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct StoredTrial {
    pub stack: TrialStack,
    pub checks: Vec<Check>,
    /// The names that are checked. `None` stands for every command.
    pub names: Option<Vec<String>>,
    /// The scenarios that must have run in the same process before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<StoredScenario>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredScenario {
    pub configuration: Configuration,
    pub checks: Vec<Check>,
    pub names: Option<Vec<String>>,
    pub keeps_instance: bool,
}

fn texts(names: &Names, set: &NameSet) -> Option<Vec<String>> {
    (*set != names.every_command()).then(|| set.iter().map(|id| names[id].text.clone()).collect())
}

fn ids(names: &Names, texts: &Option<Vec<String>>) -> NameSet {
    texts.as_ref().map_or(names.every_command(), |texts| {
        texts.iter().filter_map(|text| names.id(text)).collect()
    })
}

impl StoredTrial {
    pub(crate) fn of(names: &Names, trial: &Trial) -> Self {
        let stored = |scenario: &Scenario| StoredScenario {
            configuration: scenario.configuration.clone(),
            checks: scenario.checks.clone(),
            names: texts(names, &scenario.names),
            keeps_instance: scenario.keeps_instance,
        };
        Self {
            stack: trial.stack.clone(),
            checks: trial.scenario.checks.clone(),
            names: texts(names, &trial.scenario.names),
            earlier: trial.history.iter().map(stored).collect(),
        }
    }

    /// The earlier scenarios, and last that of the finding. A check that its configuration does not allow is left out.
    pub(crate) fn scenarios(&self, names: &Names, configuration: &Configuration) -> Vec<Scenario> {
        let scenario = |configuration: &Configuration, checks: &[Check], texts, keeps_instance| {
            let whole = Scenario::new(Configuration::default(), checks.into(), ids(names, texts));
            Scenario {
                keeps_instance,
                ..whole.on(configuration.clone())
            }
        };
        let earlier = self.earlier.iter().map(|stored| {
            scenario(
                &stored.configuration,
                &stored.checks,
                &stored.names,
                stored.keeps_instance,
            )
        });
        earlier
            .chain([scenario(configuration, &self.checks, &self.names, false)])
            .collect()
    }
}
