//! The trials of one layer, with no other of the user's beside it.

use super::planner::plainest;
use crate::{
    Check, Inspection, LayerLibrary, NameSet, Names, OwnLayer, Profile, Scenario, Trial, TrialStack,
};
use std::sync::Arc;

pub struct LayerAlone<'a> {
    pub names: &'a Names<'a>,
    pub stack: TrialStack,
    pub profile: &'a Arc<Profile>,
    pub library: LayerLibrary,
}

impl LayerAlone<'_> {
    fn on_bare_device(&self, stack: &TrialStack, checks: Vec<Check>, names: NameSet) -> Vec<Trial> {
        let [bare, _] = plainest(
            self.profile.support(self.names.registry),
            self.profile.tested.first().copied(),
        );
        Vec::from_iter(
            bare.map(|bare| Trial::new(stack, self.profile, Scenario::new(bare, checks, names))),
        )
    }

    fn asking(&self, stack: &TrialStack) -> Vec<Trial> {
        let check = Check::Inspect(Inspection::Layer(self.library.clone()));
        self.on_bare_device(stack, vec![check], self.names.every_command())
    }

    pub(crate) fn own_look_ups(&self) -> Vec<Trial> {
        self.asking(&self.stack)
    }

    pub(crate) fn own_look_ups_when_linked(&self) -> Vec<Trial> {
        self.asking(&TrialStack {
            is_linked: true,
            ..self.stack.clone()
        })
    }

    /// Our recording layer lies beneath it.
    pub(crate) fn requests(&self) -> Vec<Trial> {
        let mut stack = self.stack.clone();
        stack
            .layers
            .get_or_insert_default()
            .on
            .push(OwnLayer::Recording.name().into());
        self.on_bare_device(&stack, Vec::new(), NameSet::default())
    }
}
