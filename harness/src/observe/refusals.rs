//! Narrows a legal configuration that was refused down to the smallest set that is, and finds the largest that works.

use super::examiner::Examiner;
use super::observations::{Observations, Origin, Sighting};
use super::pool::Pool;
use crate::protocol::Refusal;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use vkproc_suite::{Case, Configuration, Fault, Observed, Query, Rule, restricted, shrunk};

#[derive(Default)]
pub(super) struct Refusals {
    smallest: Vec<(Configuration, Refusal)>,
    /// With the refusal of each that was refused.
    tried: HashMap<Configuration, Option<Refusal>>,
}

fn parts(configuration: &Configuration) -> BTreeSet<&str> {
    let features = configuration
        .device
        .iter()
        .flat_map(|device| &device.features);
    configuration
        .extensions()
        .map(String::as_str)
        .chain(features.map(|feature| feature.name()))
        .collect()
}

fn contains(whole: &Configuration, part: &Configuration) -> bool {
    let on = |configuration: &Configuration| {
        configuration
            .device
            .as_ref()
            .map(|device| device.physical_device)
    };
    (part.device.is_none() || on(part) == on(whole)) && parts(part).is_subset(&parts(whole))
}

impl Refusals {
    /// Returns the cases that take the place of the refused ones.
    pub(super) fn narrow_down(
        &mut self,
        examiner: &Examiner,
        pool: &mut Pool,
        cases: &[Case],
        refused: &[(usize, Refusal)],
    ) -> Result<Vec<Case>> {
        if refused.is_empty() {
            return Ok(Vec::new());
        }
        self.tried
            .extend(cases.iter().map(|case| (case.configuration.clone(), None)));
        self.tried.extend(
            refused.iter().map(|(index, refusal)| {
                (cases[*index].configuration.clone(), Some(refusal.clone()))
            }),
        );
        let mut fallbacks = Vec::new();
        for case in refused.iter().map(|(index, _)| &cases[*index]) {
            let mut largest = Some(case.configuration.clone());
            while let Some(configuration) = largest.take() {
                if let Some((smallest, _)) = self
                    .smallest
                    .iter()
                    .find(|(smallest, _)| contains(&configuration, smallest))
                {
                    largest = without_one_of(examiner, &configuration, smallest);
                } else if self.refusal_of(examiner, pool, &configuration)?.is_none() {
                    fallbacks.push(case.on(configuration));
                } else if configuration.neighbour.is_none() {
                    self.find_smallest(examiner, pool, &configuration)?;
                    largest = Some(configuration);
                }
            }
        }
        Ok(fallbacks)
    }

    fn refusal_of(
        &mut self,
        examiner: &Examiner,
        pool: &mut Pool,
        configuration: &Configuration,
    ) -> Result<Option<Refusal>> {
        if !self.tried.contains_key(configuration) {
            let attempt = pool.sessions[0]
                .observe(&examiner.bare_job(configuration), pool.quarantine.steps())?;
            self.tried.insert(
                configuration.clone(),
                attempt
                    .outcome
                    .refusal
                    .filter(|refusal| refusal.denial().is_some()),
            );
        }
        Ok(self.tried[configuration].clone())
    }

    fn find_smallest(
        &mut self,
        examiner: &Examiner,
        pool: &mut Pool,
        configuration: &Configuration,
    ) -> Result<()> {
        let is_refused = |smaller: &Configuration| {
            self.refusal_of(examiner, pool, smaller)
                .is_ok_and(|refusal| refusal.is_some())
        };
        let mut smallest = shrunk(examiner.basis_for(configuration), configuration, is_refused);
        if let Some(refusal) = self.refusal_of(examiner, pool, &smallest)? {
            smallest.device.take_if(|_| {
                refusal
                    .denial()
                    .is_some_and(|(command, _)| command == "vkCreateInstance")
            });
            self.smallest.push((smallest, refusal));
        }
        Ok(())
    }

    /// One sighting for each smallest set, with the refused cases that hold it.
    pub(super) fn report(
        mut self,
        examiner: &Examiner,
        refused: &[(usize, Refusal)],
        seen: &mut Observations,
    ) {
        // At an older version the same extension needs more beside it.
        self.smallest
            .sort_by_cached_key(|(smallest, _)| parts(smallest).len());
        let mut showing = BTreeMap::<usize, Vec<usize>>::new();
        for (index, (smallest, _)) in self.smallest.iter().enumerate() {
            if self.smallest[..index]
                .iter()
                .all(|(smaller, _)| !contains(smallest, smaller))
            {
                let holders = refused.iter().map(|(case, _)| *case).filter(|&case| {
                    contains(&seen.cases[case].configuration, smallest)
                        && seen.cases[case].configuration != *smallest
                });
                showing.insert(index, holders.collect());
            }
        }
        for (index, cases) in showing {
            let (smallest, refusal) = &self.smallest[index];
            let Some((name, result)) = refusal
                .denial()
                .and_then(|(command, result)| Some((examiner.names.position(command)?, result)))
            else {
                continue;
            };
            let query = if smallest.device.is_some() {
                Query::Instance
            } else {
                Query::NullInstance
            };
            let fault = Fault {
                name,
                query,
                rule: Rule::Refused,
                observed: Observed::Error,
                table_rule: Rule::Refused,
            };
            let detail = format!(
                "{result} for {}",
                crate::text::joined_or_none(&Vec::from_iter(parts(smallest)), ", ")
            );
            let first = seen.add_case(Case::new(smallest.clone()));
            seen.sightings.push(Sighting::new(
                fault,
                [vec![first], cases].concat(),
                detail.into(),
                Origin::Matrix,
            ));
        }
    }
}

/// The most that is left when one part of the refused set goes. `None` if none can.
fn without_one_of(
    examiner: &Examiner,
    configuration: &Configuration,
    refused: &Configuration,
) -> Option<Configuration> {
    let without = |part: &str| {
        restricted(examiner.basis_for(configuration), configuration, &|name| {
            name != part
        })
    };
    parts(refused)
        .into_iter()
        .map(without)
        .filter(|smaller| !contains(smaller, refused))
        .max_by_key(|smaller| parts(smaller).len())
}
