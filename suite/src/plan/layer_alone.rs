//! The trials of one layer, with no other of the user's beside it but those that it needs beneath.

use super::planner::{callers, plainest};
use super::routing::routing_trials;
use crate::{
    BuiltinLayer, Calls, Check, Inspection, LayerLibrary, NameSet, Names, Profile, Scenario, Trial,
    TrialStack,
};
use std::sync::Arc;

pub struct LayerAlone<'a> {
    pub names: &'a Names<'a>,
    /// The stack with the layer on top, and beneath it the layers that it needs.
    pub stack: TrialStack,
    pub profile: Arc<Profile>,
    pub library: LayerLibrary,
    /// The same layers over the reference driver, with as much of that as they can work with.
    pub over_reference: Option<(TrialStack, Arc<Profile>)>,
    /// The commands that are called beside a copy, since they work without it.
    pub working: Option<NameSet>,
}

impl LayerAlone<'_> {
    fn on_bare_device(&self, stack: &TrialStack, checks: Vec<Check>, names: NameSet) -> Vec<Trial> {
        let [bare, _] = plainest(
            self.profile.support(self.names.registry),
            self.profile.tested.first().copied(),
        );
        Vec::from_iter(
            bare.map(|bare| Trial::new(stack, &self.profile, Scenario::new(bare, checks, names))),
        )
    }

    fn asking(&self, is_linked: bool) -> Vec<Trial> {
        let stack = TrialStack {
            is_linked,
            ..self.stack.clone().with_builtin_layer(0, BuiltinLayer::Top)
        };
        let check = Check::Inspect(Inspection::Layer(self.library.clone()));
        self.on_bare_device(&stack, vec![check], self.names.every_command())
    }

    pub(crate) fn direct_look_ups(&self) -> Vec<Trial> {
        self.asking(false)
    }

    pub(crate) fn layer_look_ups_when_linked(&self) -> Vec<Trial> {
        self.asking(true)
    }

    fn recorded(&self) -> TrialStack {
        self.stack
            .clone()
            .with_builtin_layer(1, BuiltinLayer::Recording)
    }

    pub(crate) fn requests(&self) -> Vec<Trial> {
        self.on_bare_device(&self.recorded(), Vec::new(), NameSet::default())
    }

    pub(crate) fn handles(&self) -> Vec<Trial> {
        let (stack, support) = (self.recorded(), self.profile.support(self.names.registry));
        let trial = |(configuration, calls)| {
            let scenario = Scenario::new(
                configuration,
                vec![Check::Call(calls)],
                self.names.every_command(),
            );
            Trial::new(&stack, &self.profile, scenario)
        };
        let devices = self.profile.tested.iter().take(1);
        devices
            .flat_map(|&device| callers(support, device))
            .map(trial)
            .collect()
    }

    pub fn routing(&self) -> Vec<Trial> {
        let Some((stack, profile)) = &self.over_reference else {
            return Vec::new();
        };
        routing_trials(
            self.names,
            stack,
            profile,
            std::slice::from_ref(&self.library),
        )
    }

    /// The trials of `beside_copy`, without the copy.
    pub fn without_copy(&self) -> Vec<Trial> {
        self.on_bare_device(
            &self.stack,
            vec![Check::Call(Calls::Few)],
            self.names.every_command(),
        )
    }

    pub(crate) fn beside_copy(&self) -> Vec<Trial> {
        let mut stack = self.stack.clone();
        stack.layers.get_or_insert_default().copy = Some(self.library.clone());
        let with = |names| self.on_bare_device(&stack, vec![Check::Call(Calls::Few)], names);
        self.working.clone().map(with).unwrap_or_default()
    }
}
