//! A trial with all that it takes to run it and to judge it.

use super::profile::Profile;
use super::scenario::Scenario;
use super::script::Script;
use super::stack::{Drivers, TrialStack};
use crate::{Configuration, ConfiguredStack, Names, Support, Test};
use std::sync::Arc;

#[derive(Debug, Clone)]
pub struct Trial {
    pub stack: TrialStack,
    pub profile: Arc<Profile>,
    /// The scenarios that must have run in the same process before.
    pub history: Vec<Scenario>,
    pub scenario: Scenario,
    /// The tests that the trial exists for, beside those of its names and rules.
    pub tests: Vec<Test<'static>>,
    /// Snapshots hold this trial's answers. They hold only a fixed part of the plan, so that the plan can grow.
    pub is_in_snapshot: bool,
}

impl Trial {
    pub fn new(stack: &TrialStack, profile: &Arc<Profile>, scenario: Scenario) -> Self {
        Self {
            stack: stack.clone(),
            profile: Arc::clone(profile),
            history: Vec::new(),
            scenario,
            tests: Vec::new(),
            is_in_snapshot: false,
        }
    }

    pub fn for_tests(self, tests: &[Test<'static>]) -> Self {
        Self {
            tests: tests.into(),
            ..self
        }
    }

    /// This trial with another scenario, on the same stack and after the same history.
    pub fn with_scenario(&self, scenario: Scenario) -> Self {
        Self {
            history: self.history.clone(),
            ..Self::new(&self.stack, &self.profile, scenario).for_tests(&self.tests)
        }
    }

    pub fn on(&self, configuration: Configuration) -> Self {
        self.with_scenario(self.scenario.on(configuration))
    }

    pub fn configuration(&self) -> &Configuration {
        &self.scenario.configuration
    }

    pub fn support<'a>(&'a self, names: &Names<'a>) -> Support<'a> {
        self.profile.support(names.registry)
    }

    pub fn configured<'a>(&'a self, names: &Names<'a>) -> ConfiguredStack<'a> {
        ConfiguredStack::new(self.support(names), self.configuration())
            .testing_only(&self.profile.tested)
    }

    pub fn script(&self, names: &Names) -> Script {
        Script::new(names, &self.profile, &self.scenario)
    }

    pub fn history_scripts(&self, names: &Names) -> Vec<Script> {
        self.history
            .iter()
            .map(|earlier| Script::new(names, &self.profile, earlier))
            .collect()
    }

    /// A sort key that is lower for a simpler trial. Of the trials that show a fault, the simplest is reported.
    pub fn complexity(&self) -> impl Ord + use<> {
        let configuration = self.configuration();
        let of_neighbour = configuration
            .neighbour
            .is_some()
            .then(|| configuration.enabled_names().len());
        let drivers = match &self.stack.drivers {
            Drivers::Reference(all) => all.len(),
            _ => 0,
        };
        (
            drivers,
            self.stack.has_layer(crate::BuiltinLayer::Wrapping),
            self.stack.is_linked,
            configuration.lifetime(),
            of_neighbour,
            configuration.complexity(),
        )
    }
}
