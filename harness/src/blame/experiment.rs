//! Carries out one experiment for many sightings.

use super::decision::{Experiment, Outcome};
use super::replay::Variant;
use crate::observe::{Examiner, Origin, Sighting, driver_breaches, map_in_parallel, route};
use crate::stack::{CONTROL_LAYER, Launch, Parts, Supplies, Target};
use anyhow::{Result, bail};
use std::collections::BTreeMap;
use vkproc_registry::Level;
use vkproc_suite::{Case, Extensions, Fault, Rule};

/// Starting a worker costs about as much as replaying this many cases.
const CASES_WORTH_A_WORKER: usize = 4;

/// What it takes to change the stack and ask it again.
pub(crate) struct Laboratory<'a> {
    pub examiner: &'a Examiner<'a>,
    pub target: &'a Target,
    pub parts: &'a Parts,
    pub jobs: usize,
}

/// The faults that one replay serves, with their numbers among the sightings.
type Group = ((Origin, usize), Vec<(usize, Fault)>);

impl Laboratory<'_> {
    /// One outcome for each sighting.
    pub(super) fn carry_out(
        &self,
        experiment: &Experiment,
        cases: &[Case],
        sightings: &[&Sighting],
    ) -> Vec<Outcome> {
        let outcomes = match experiment {
            Experiment::PhysicalLookUp(driver) => self.ask_physical_look_up(*driver, sightings),
            _ => self
                .launch(experiment)
                .map(|launch| self.replay(experiment, &launch, cases, sightings)),
        };
        outcomes
            .unwrap_or_else(|error| vec![Outcome::Unasked(format!("{error:#}")); sightings.len()])
    }

    fn launch(&self, experiment: &Experiment) -> Result<Launch> {
        let present = self.parts.layer_names();
        match experiment {
            Experiment::Again => Ok(self.target.launch.clone()),
            Experiment::Driver(index) | Experiment::PhysicalLookUp(index) => {
                Ok(self.target.bare_driver(&self.parts.drivers[*index].library))
            }
            Experiment::Layers(wanted) if wanted.iter().any(|name| name == CONTROL_LAYER) => {
                let others: Vec<_> = wanted
                    .iter()
                    .filter(|name| *name != CONTROL_LAYER)
                    .cloned()
                    .collect();
                let without = Variant::start(
                    self.examiner,
                    &self
                        .target
                        .with_layers(&others, &present, &Supplies::default())?,
                )?
                .survey
                .outcome
                .capabilities;
                let lost = |all: &Extensions| -> Extensions {
                    all.clone()
                        .into_iter()
                        .filter(|(name, _)| without.advertised().all(|kept| kept != name))
                        .collect()
                };
                let original = self.examiner.basis.capabilities;
                let supplies = Supplies {
                    instance: lost(&original.instance_extensions),
                    device: original
                        .devices
                        .iter()
                        .flat_map(|device| lost(&device.extensions))
                        .collect(),
                };
                self.target.with_layers(wanted, &present, &supplies)
            }
            Experiment::Layers(wanted) => {
                self.target
                    .with_layers(wanted, &present, &Supplies::default())
            }
        }
    }

    fn replay(
        &self,
        experiment: &Experiment,
        launch: &Launch,
        cases: &[Case],
        sightings: &[&Sighting],
    ) -> Vec<Outcome> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (number, sighting) in sightings.iter().enumerate() {
            let case = if sighting.origin == Origin::Matrix {
                sighting.cases[0]
            } else {
                0
            };
            groups
                .entry((sighting.origin, case))
                .or_default()
                .push((number, sighting.fault));
        }
        let groups: Vec<Group> = groups.into_iter().collect();
        // The cases come simplest first, so each worker takes every nth.
        let workers = groups.len().div_ceil(CASES_WORTH_A_WORKER).min(self.jobs);
        let replayed = map_in_parallel(self.jobs, &Vec::from_iter(0..workers), |&first| {
            let mut variant = self
                .start(experiment, launch)
                .map_err(|error| format!("{error:#}"));
            let replay = |((origin, case), members): &Group| {
                let faults: Vec<_> = members.iter().map(|(_, fault)| *fault).collect();
                let outcomes = variant
                    .as_mut()
                    .map_err(|why| why.clone())
                    .and_then(|variant| {
                        if *experiment == Experiment::Again {
                            variant.session.retire();
                        }
                        match origin {
                            Origin::Matrix => {
                                variant.in_case(self.examiner, &cases[*case], &faults)
                            }
                            Origin::Routing => self.reroute(experiment, launch, &faults),
                            _ => Ok(variant.in_survey(self.examiner, &faults)),
                        }
                        .map_err(|error| format!("{error:#}"))
                    });
                let outcomes =
                    outcomes.unwrap_or_else(|why| vec![Outcome::Unasked(why); faults.len()]);
                Vec::from_iter(members.iter().map(|(number, _)| *number).zip(outcomes))
            };
            Vec::from_iter(groups[first..].iter().step_by(workers).flat_map(replay))
        });
        BTreeMap::from_iter(replayed.into_iter().flatten())
            .into_values()
            .collect()
    }

    fn start(&self, experiment: &Experiment, launch: &Launch) -> Result<Variant> {
        let variant = Variant::start(self.examiner, launch)?;
        if let Experiment::Layers(wanted) = experiment {
            let (survey, present) = (&variant.survey.outcome, self.parts.layer_names());
            if let Some((layer, _)) = survey
                .active_layers
                .iter()
                .find(|(name, _)| present.contains(name) && !wanted.contains(name))
            {
                bail!("{layer} cannot be turned off");
            }
            if let Some(refusal) = survey
                .refusal
                .as_ref()
                .filter(|_| !variant.survey.shows_fault())
            {
                bail!("{refusal}");
            }
        }
        Ok(variant)
    }

    fn reroute(
        &self,
        experiment: &Experiment,
        launch: &Launch,
        faults: &[Fault],
    ) -> Result<Vec<Outcome>> {
        let layers = self.parts.layers.iter().filter(|layer| !matches!(experiment, Experiment::Layers(wanted) if !wanted.contains(&layer.name)));
        let names: Vec<_> = faults.iter().map(|fault| fault.name).collect();
        let routed = route(
            self.examiner,
            launch,
            &layers.collect::<Vec<_>>(),
            Some(&names),
            &[],
        )?;
        let outcome = |fault: &Fault| match routed
            .breaches
            .iter()
            .any(|(breach, ..)| breach.fault == *fault)
        {
            true => Outcome::Persists,
            false if routed.arrived.contains(&fault.name) => Outcome::Gone,
            false => Outcome::Unasked("the call cannot be made".into()),
        };
        Ok(faults.iter().map(outcome).collect())
    }

    fn ask_physical_look_up(&self, driver: usize, sightings: &[&Sighting]) -> Result<Vec<Outcome>> {
        let breaches = driver_breaches(
            self.examiner,
            self.target,
            &self.parts.drivers[driver],
            &[],
            self.jobs,
        )?
        .breaches;
        let outcome = |sighting: &&Sighting| {
            let is_physical = self.examiner.names.all()[sighting.fault.name]
                .command()
                .is_some_and(|command| command.level == Level::PhysicalDevice);
            let misleads = breaches.iter().any(|breach| match breach.fault.rule {
                Rule::DriverPhysicalLookUpLacks | Rule::DriverPhysicalLookUpLeaks => {
                    breach.fault.name == sighting.fault.name
                }
                rule => rule == Rule::DriverWithoutPhysicalLookUp && is_physical,
            });
            if misleads {
                Outcome::Persists
            } else {
                Outcome::Gone
            }
        };
        Ok(sightings.iter().map(outcome).collect())
    }
}
