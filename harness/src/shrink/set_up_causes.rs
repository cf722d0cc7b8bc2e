//! Narrows a configuration that cannot be created down to the smallest that cannot, and finds the largest that may.

use super::replayer::Replays;
use crate::observe::{Executor, Process, TrialRun};
use anyhow::Result;
use std::sync::Arc;
use vkproc_suite::{
    Check, DeviceConfiguration, Fault, Inspection, Names, Observed, Operation, Scenario, Trial,
    restricted, shrunk_configuration,
};

/// The most causes that are told apart. Beyond that, creation fails with nearly any extension, which counts as one
/// cause.
const MOST_CAUSES: usize = 12;
const SCENARIOS_FOR_EACH: usize = 60;

#[derive(Default)]
pub(crate) struct SetUpCauses {
    /// Each failure of creation, with the smallest run that shows it.
    found: Vec<(Fault, Arc<TrialRun>)>,
}

/// The fault that kept the run from creating its configuration.
fn fault_in_creation(run: &TrialRun) -> Option<Fault> {
    let mut faults = run
        .judgement
        .faults
        .iter()
        .filter(|_| run.judgement.gap.is_some());
    faults
        .find(|(fault, detail)| {
            fault.rule.is_about_set_up()
                && detail.check.is_none()
                && !run.judgement.flaky.contains(fault)
        })
        .map(|(fault, _)| *fault)
}

/// Whether a failure's smallest trial needs nothing but its `apiVersion`.
fn lies_in_version(cause: &Trial) -> bool {
    let configuration = cause.configuration();
    let is_usual = |device| DeviceConfiguration::default().has_ways_of(device);
    configuration.enabled_names().is_empty()
        && configuration.neighbour.is_none()
        && configuration.device.iter().all(is_usual)
        && !cause.stack.is_linked
}

/// Whether the trial has all that a failure's smallest trial has, and so must fail too.
fn contains(trial: &Trial, cause: &Trial) -> bool {
    let (whole, part) = (trial.configuration(), cause.configuration());
    let has_device = |wanted: &DeviceConfiguration| {
        whole.device.as_ref().is_some_and(|device| {
            device.physical_device == wanted.physical_device && device.has_ways_of(wanted)
        })
    };
    (trial.stack == cause.stack || trial.stack.plain() == cause.stack)
        && part.device.iter().all(has_device)
        && (part.neighbour.is_none() || whole.neighbour.is_some())
        && (!lies_in_version(cause) || part.requested() == whole.requested())
        && part.enabled_names().is_subset(&whole.enabled_names())
}

impl SetUpCauses {
    /// The run's fault, if no known cause explains it and another may be looked for.
    pub(crate) fn unexplained(&self, run: &TrialRun) -> Option<Fault> {
        let needs_history = !run.earlier.is_empty();
        fault_in_creation(run)
            .filter(|fault| !needs_history && !self.explained_in(&run.trial).contains(fault))
    }

    pub(crate) fn find(
        &mut self,
        executor: &Executor,
        run: &Arc<TrialRun>,
        fault: Fault,
    ) -> Result<()> {
        let replays = Replays::new(executor, &[]);
        let mut replayer = replays.within(SCENARIOS_FOR_EACH);
        let bare = Scenario::inspecting(run.trial.configuration().clone(), &[]);
        let mut smallest = Arc::clone(run);
        shrunk_configuration(executor.names, &run.trial.with_scenario(bare), |smaller| {
            let showing = replayer.showing(&with_listing(smaller), &fault, Process::Fresh);
            showing.map(|showing| smallest = showing).is_some()
        });
        self.found.push((fault, smallest));
        replays.finish()
    }

    pub(crate) fn runs(&self) -> impl Iterator<Item = &Arc<TrialRun>> {
        self.found.iter().map(|(_, run)| run)
    }

    /// The number of the smallest cause of this fault that the run contains. `None` if there are too many to tell apart.
    fn cause_of(&self, fault: &Fault, run: &TrialRun) -> Option<usize> {
        let causes = self
            .found
            .iter()
            .enumerate()
            .filter(|(_, (explained, cause))| {
                explained == fault && contains(&run.trial, &cause.trial)
            });
        causes
            .min_by_key(|(_, (_, cause))| cause.trial.configuration().enabled_names().len())
            .map(|(number, _)| number)
    }

    /// The number of the fault's cause. A cause that lies in no extension is the same at every version.
    pub(crate) fn group_of(&self, fault: &Fault, run: &TrialRun) -> Option<usize> {
        let is_in_extensions = |&number: &usize| {
            !self.found[number]
                .1
                .trial
                .configuration()
                .enabled_names()
                .is_empty()
        };
        self.cause_of(fault, run)
            .filter(|number| !self.is_too_many(fault) && is_in_extensions(number))
    }

    fn is_too_many(&self, fault: &Fault) -> bool {
        self.found
            .iter()
            .filter(|(explained, _)| explained == fault)
            .count()
            > MOST_CAUSES
    }

    /// The faults whose cause this trial contains, and those that have too many causes to tell apart.
    pub(crate) fn explained_in(&self, trial: &Trial) -> Vec<Fault> {
        let found = self.found.iter();
        let explained =
            found.filter(|(fault, cause)| contains(trial, &cause.trial) || self.is_too_many(fault));
        explained.map(|(fault, _)| *fault).collect()
    }

    /// The operations in which this trial would hang as a smaller one did.
    pub(crate) fn hangs_in(&self, trial: &Trial) -> impl Iterator<Item = Operation> {
        let contained = self.runs().filter(|cause| contains(trial, &cause.trial));
        let deaths = contained.flat_map(|cause| cause.trace().deaths());
        deaths
            .filter(|death| death.observed == Observed::Timeout)
            .map(|death| death.operation.clone())
    }

    /// The same trial with as much enabled as avoids every known cause.
    pub(crate) fn replacement(&self, names: &Names, run: &TrialRun) -> Option<Trial> {
        run.judgement.gap.as_ref()?;
        let mut largest = None::<Trial>;
        for (fault, cause) in &self.found {
            let trial = largest.as_ref().unwrap_or(&run.trial);
            if contains(trial, &cause.trial) {
                let without = |part: &str| {
                    trial.on(restricted(
                        trial.support(names),
                        trial.configuration(),
                        &|name| name != part,
                    ))
                };
                let smaller = cause
                    .trial
                    .configuration()
                    .enabled_names()
                    .into_iter()
                    .map(without);
                let working = smaller
                    .filter(|smaller| !contains(smaller, &cause.trial) && !self.is_too_many(fault));
                largest = Some(
                    working.max_by_key(|smaller| smaller.configuration().enabled_names().len())?,
                );
            }
        }
        largest.as_ref().map(with_listing)
    }
}

/// The trial with the device extensions that its instance lists. An instance with fewer extensions may list fewer, and
/// then rightly refuses the rest.
pub(crate) fn with_listing(trial: &Trial) -> Trial {
    let (listing, mut trial) = (Check::Inspect(Inspection::DeviceExtensions), trial.clone());
    let has_surfaces = trial
        .profile
        .capabilities
        .devices
        .iter()
        .any(|device| !device.extensions_with_surfaces.is_empty());
    if has_surfaces
        && listing.fits(trial.configuration())
        && !trial.scenario.checks.contains(&listing)
    {
        trial.scenario.checks.push(listing);
    }
    trial.scenario.keeps_instance = false;
    trial
}
