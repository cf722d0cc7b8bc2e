//! Spreads the replays of one experiment over workers.

use super::replay::{Replay, Variant};
use super::{Context, blame::Suspect};
use crate::worker::Launch;
use std::collections::{BTreeMap, BTreeSet};
use std::thread;
use vkproc_suite::Case;

/// Starting a worker costs about as much as replaying this many cases.
const CASES_WORTH_A_WORKER: usize = 4;

pub(super) struct Experiments<'a> {
    pub context: &'a Context<'a>,
    pub cases: &'a [Case],
    pub suspects: &'a [Suspect],
}

impl Experiments<'_> {
    /// Replays some suspects on a stack, and names that stack's driver. Workers share the cases.
    pub(super) fn replay(
        &self,
        launch: &Launch,
        unwanted_layers: &[String],
        which: &[usize],
        fresh: bool,
    ) -> (Vec<Replay>, Option<String>) {
        let cases = Vec::from_iter(BTreeSet::from_iter(
            which.iter().map(|&index| self.suspects[index].case),
        ));
        let workers = self
            .context
            .target
            .jobs()
            .min(cases.len().div_ceil(CASES_WORTH_A_WORKER));
        let share = |worker: usize| {
            let is_its_own = |index: &usize| {
                cases
                    .binary_search(&self.suspects[*index].case)
                    .is_ok_and(|n| n % workers == worker)
            };
            let own: Vec<_> = which.iter().copied().filter(is_its_own).collect();
            let (replays, driver) = self.replay_in_one_worker(launch, unwanted_layers, &own, fresh);
            (own.into_iter().zip(replays), driver)
        };
        let (shares, drivers): (Vec<_>, Vec<_>) = thread::scope(|scope| {
            let threads: Vec<_> = (0..workers)
                .map(|worker| scope.spawn(move || share(worker)))
                .collect();
            threads
                .into_iter()
                .map(|thread| thread.join().expect("a replay does not panic"))
                .unzip()
        });
        // `which` is sorted, as the map is.
        (
            BTreeMap::from_iter(shares.into_iter().flatten())
                .into_values()
                .collect(),
            drivers.into_iter().flatten().next(),
        )
    }

    fn replay_in_one_worker(
        &self,
        launch: &Launch,
        unwanted_layers: &[String],
        which: &[usize],
        fresh: bool,
    ) -> (Vec<Replay>, Option<String>) {
        let unasked = |why: String| (vec![Replay::Unasked(why); which.len()], None);
        let mut variant = match Variant::start(self.context, launch) {
            Ok(variant) => variant,
            Err(error) => return unasked(format!("{error:#}")),
        };
        if let Some((layer, _)) = variant
            .survey()
            .active_layers
            .iter()
            .find(|(name, _)| unwanted_layers.contains(name))
        {
            return unasked(format!("{layer} cannot be turned off"));
        }
        let driver = variant
            .survey()
            .capabilities
            .devices
            .first()
            .map(|device| device.driver_name.clone());
        let suspects: Vec<_> = which.iter().map(|&index| &self.suspects[index]).collect();
        (
            variant.replay(self.context, self.cases, &suspects, fresh),
            driver,
        )
    }

    pub(super) fn replay_without(&self, layers: &[String], which: &[usize]) -> Vec<Replay> {
        self.replay(
            &self.context.target.launch_without(layers),
            layers,
            which,
            false,
        )
        .0
    }
}
