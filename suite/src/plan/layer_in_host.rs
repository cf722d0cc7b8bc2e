//! The trials of a layer's duties toward the chain below it. They run in our host.

use super::planner::{bare_and_with_features, callers, versions_at_both_ends};
use crate::{
    Calls, ChainEnd, Check, Configuration, Names, Profile, Query, Scenario, Trial, TrialStack,
};
use std::sync::Arc;

pub struct LayerInHost<'a> {
    pub names: &'a Names<'a>,
    pub stack: &'a TrialStack,
    pub profile: &'a Arc<Profile>,
    pub makes_calls: bool,
}

impl LayerInHost<'_> {
    fn trial(&self, configuration: Configuration, calls: Calls, end: ChainEnd) -> Trial {
        let look_up = end.reuses_key_after().map(|_| Check::LookUp(Query::Device));
        let calls = (self.makes_calls && calls != Calls::None).then_some(Check::Call(calls));
        let checks = look_up
            .into_iter()
            .chain(calls)
            .chain([Check::ChainEnd(end)])
            .collect();
        Trial::new(
            self.stack,
            self.profile,
            Scenario::new(configuration, checks, self.names.every_command()),
        )
    }

    /// The configurations of a device with nothing enabled, and of one with everything.
    fn bare_and_full(&self) -> impl Iterator<Item = Configuration> + Clone {
        let support = self.profile.support(self.names.registry);
        let device = self.profile.tested.first().copied();
        bare_and_with_features(support, device)
            .into_iter()
            .flatten()
    }

    fn on_full_device(&self, end: ChainEnd) -> Option<Trial> {
        Some(self.trial(self.bare_and_full().last()?, Calls::None, end))
    }

    /// The trials in which each call fails once. Their control makes every call, so it also shows what becomes of each
    /// object.
    fn failing_calls(&self) -> Option<Trial> {
        let device = *self.profile.tested.first().filter(|_| self.makes_calls)?;
        let (full, calls) = callers(self.profile.support(self.names.registry), device)
            .into_iter()
            .next()?;
        Some(self.trial(full, calls, ChainEnd::FailsCalls))
    }

    pub(crate) fn objects(&self) -> Vec<Trial> {
        Vec::from_iter(self.failing_calls())
    }

    pub(crate) fn creation(&self) -> Vec<Trial> {
        Vec::from_iter(self.on_full_device(ChainEnd::HasUnknownNames))
    }

    pub(crate) fn errors(&self) -> Vec<Trial> {
        let of_creation =
            [ChainEnd::FailsInstance, ChainEnd::FailsDevice].map(|end| self.on_full_device(end));
        of_creation
            .into_iter()
            .chain([self.failing_calls()])
            .flatten()
            .collect()
    }

    /// The trials with a strict chain end: devices with no extension, at Vulkan 1.0 and at the newest version.
    pub(crate) fn strict_chain(&self) -> Vec<Trial> {
        let support = self.profile.support(self.names.registry);
        let bare = versions_at_both_ends(support, self.profile.tested.first().copied())
            .into_iter()
            .take(2);
        bare.map(|bare| self.trial(bare, Calls::All, ChainEnd::IsStrict))
            .collect()
    }

    pub(crate) fn reused_keys(&self) -> Vec<Trial> {
        let with = |end| {
            self.bare_and_full()
                .map(move |configuration| self.trial(configuration, Calls::Few, end))
        };
        with(ChainEnd::ReusesDeviceKey)
            .chain(with(ChainEnd::ReusesInstanceKey))
            .collect()
    }
}
