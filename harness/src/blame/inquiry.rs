//! Gathers the facts of each fault, and makes the experiments that the decision asks for.

use super::culprit::Blame;
use super::decision::decide;
use super::experiment::carry_out;
use super::facts::{ExperimentResults, Facts};
use crate::discovery::Surveyed;
use crate::observe::Executor;
use crate::records::FaultRecord;
use crate::{files, text};
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;
use vkproc_expectations::Component;
use vkproc_suite::{ConfiguredStack, Drivers, Expect, Names, Row, Rule, Support, Tallies};

pub(crate) struct Blamed {
    pub record: FaultRecord,
    pub blame: Blame,
}

pub(crate) struct Inquiry<'a> {
    executor: &'a Executor<'a>,
    surveyed: &'a Surveyed,
    tallies: &'a Tallies,
    /// Those that ask the next layer for a command with a null instance.
    careless_layers: Vec<String>,
}

impl<'a> Inquiry<'a> {
    /// `records` are all those of the run.
    pub(crate) fn new(
        executor: &'a Executor<'a>,
        surveyed: &'a Surveyed,
        tallies: &'a Tallies,
        records: &[FaultRecord],
    ) -> Self {
        let asking = records
            .iter()
            .filter(|record| record.fault.rule == Rule::LayerAsksWithoutInstance);
        let careless_layers = asking
            .filter_map(|record| {
                surveyed
                    .components
                    .layers_of(&record.stack())
                    .into_iter()
                    .next()
            })
            .collect();
        Self {
            executor,
            surveyed,
            tallies,
            careless_layers,
        }
    }

    pub(crate) fn blame(&self, records: Vec<FaultRecord>) -> Result<Vec<Blamed>> {
        let &Self {
            executor,
            surveyed,
            tallies,
            ..
        } = self;
        let facts = |record| Facts {
            careless_layers: self.careless_layers.clone(),
            ..facts(executor.names, surveyed, tallies, record)
        };
        let facts: Vec<_> = records.iter().map(facts).collect();
        let mut outcomes = vec![ExperimentResults::new(); facts.len()];
        loop {
            let (mut blames, mut needed) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
            for (index, (facts, outcomes)) in facts.iter().zip(&outcomes).enumerate() {
                match decide(facts, outcomes) {
                    Ok(blame) => blames.push(blame),
                    Err(experiment) => needed.entry(experiment).or_default().push(index),
                }
            }
            if needed.is_empty() {
                let blamed = |(record, blame)| Blamed {
                    record,
                    blame: completed(surveyed, blame),
                };
                return Ok(records.into_iter().zip(blames).map(blamed).collect());
            }
            for (experiment, indices) in needed {
                let asking: Vec<_> = indices.iter().map(|&index| &records[index]).collect();
                for (index, outcome) in
                    indices
                        .into_iter()
                        .zip(carry_out(executor, surveyed, &experiment, &asking)?)
                {
                    outcomes[index].insert(experiment.clone(), outcome);
                }
            }
        }
    }
}

fn completed(surveyed: &Surveyed, blame: Blame) -> Blame {
    let mut layers = surveyed.components.layers.iter();
    let layer = layers.find(|layer| {
        blame.component == Component::Layer && Some(&layer.name) == blame.name.as_ref()
    });
    let path = layer
        .and_then(|layer| layer.library())
        .map(|library| library.path);
    Blame {
        evidence: text::one_line(&blame.evidence),
        path: path.or(blame.path),
        ..blame
    }
}

fn facts<'a>(
    names: &'a Names,
    surveyed: &'a Surveyed,
    tallies: &Tallies,
    record: &FaultRecord,
) -> Facts<'a> {
    let (fault, stack, components) = (record.fault, &record.example.stack, &surveyed.components);
    let owner = &tallies.of(fault.name, fault.query).owner;
    let crashed_in = record.detail.library.as_deref().map(Path::new);
    let is_where_it_crashed = |library: &Path| {
        crashed_in.is_some_and(|crashed| {
            files::is_same_file(crashed, library)
                || crashed.file_name() == Some(library.as_os_str())
        })
    };
    let in_layer = components
        .layers
        .iter()
        .filter_map(|layer| layer.manifest.as_ref()?.library.as_deref())
        .any(is_where_it_crashed);
    let in_driver = components.drivers.iter().any(|driver| {
        is_where_it_crashed(driver.library.as_ref())
            || crashed_in.is_some_and(|crashed| driver.has_further_library(crashed))
    });
    let drivers = match &stack.drivers {
        Drivers::Given | Drivers::Only(_) => &components.drivers[..],
        Drivers::Reference(_) => &[],
        Drivers::Alone { .. } => components
            .drivers
            .iter()
            .find(|driver| driver.alone == stack.plain())
            .map_or(&[][..], std::slice::from_ref),
    };
    Facts {
        query: fault.query,
        rule: fault.rule,
        observed: fault.observed,
        repeats: !record.is_flaky,
        is_new: record.is_new_error(),
        has_loader: stack.has_loader(),
        is_over_reference: stack.is_over_reference(),
        is_own_loader: surveyed.survey.libraries.is_own_loader,
        nothing_works: surveyed.survey.gap.is_some(),
        layers: components.layers_of(&stack.suspects()),
        needs: components
            .layers
            .iter()
            .map(|layer| (layer.name.clone(), layer.needs.clone()))
            .collect(),
        careless_layers: Vec::new(),
        drivers,
        first_seen_in: record
            .first_seen_as
            .map(|death| names[death.name].text.as_str()),
        binds_driver: binds_driver(names, record),
        is_intercepted: fault.rule.row().is_some_and(Row::is_of_device_table)
            && owner.is_some()
            && *owner == surveyed.stack.loader,
        is_unknown_to_loader: names[fault.name].command().is_none()
            || surveyed.unknown_to_loader.contains(&fault.name),
        crashed_in: in_layer
            .then_some(Component::Layer)
            .or(in_driver.then_some(Component::Driver)),
    }
}

fn binds_driver(names: &Names, FaultRecord { fault, example, .. }: &FaultRecord) -> bool {
    // A loader has only the driver's word on names that it does not know itself.
    let rests_on_driver = matches!(
        fault.rule,
        Rule::AvailableDeviceExtension | Rule::InstanceNotACommand | Rule::InstanceNotVulkan
    );
    if fault.rule.row().is_none() || rests_on_driver {
        return true;
    }
    let configured = ConfiguredStack::new(
        Support {
            direct: true,
            ..example.support(names)
        },
        example.configuration(),
    );
    configured
        .rule(fault.query, names[fault.name].kind)
        .expect()
        != Expect::Either
}
