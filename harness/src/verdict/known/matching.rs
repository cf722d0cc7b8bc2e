//! Which entry covers a fault. None covers one that is shown to be another component's.

use super::entries::{Entry, Known};
use crate::blame::{Blame, Blamed};
use crate::records::FaultRecord;
use crate::verdict::evidence::Evidence;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use vkproc_expectations::StackIdentity;
use vkproc_suite::{Configuration, Names};

/// For each entry, the names whose faults it has covered.
pub(crate) struct Matches(pub(super) Vec<HashSet<String>>);

impl Entry {
    /// The entry's command under which it describes the fault.
    fn name_for<'a>(&self, names: &'a Names, record: &FaultRecord) -> Option<&'a String> {
        let faults = [record.fault].into_iter().chain(record.first_seen_as);
        let mut named = faults.map(|fault| (&names[fault.name].text, fault));
        let found = named.find(|(name, fault)| {
            self.deviation
                .describes(name, fault.query, fault.rule.name(), fault.observed)
        });
        found.map(|(name, _)| name)
    }

    fn allows(&self, blame: &Blame) -> bool {
        self.deviation
            .allows_culprit(blame.component, blame.name.as_deref())
    }
}

/// Passes the components of the fault's trial to the closure. An entry covers a fault only if its component is among
/// them.
fn with_identity<T>(
    evidence: &Evidence,
    record: &FaultRecord,
    work: impl FnOnce(&StackIdentity) -> T,
) -> T {
    let (whole, trial) = (evidence.surveyed.stack.identity(), &record.runs[0].trial);
    let on = evidence.surveyed.components.layers_of(&trial.stack);
    let is_on = |(name, _): &&(String, _)| {
        on.contains(name) || trial.stack.has_loader() && trial.stack.layers.is_none()
    };
    let has_reference_drivers = trial.stack.plain().drivers == evidence.users_stack.drivers;
    work(&StackIdentity {
        has_loader: trial.stack.has_loader(),
        capabilities: if has_reference_drivers {
            whole.capabilities
        } else {
            &trial.profile.capabilities
        },
        layers: &Vec::from_iter(whole.layers.iter().filter(is_on).cloned()),
        ..whole
    })
}

impl Known {
    /// Whether an entry covers the fault in this configuration, as far as its culprit is known.
    pub(crate) fn covers(
        &self,
        evidence: &Evidence,
        record: &FaultRecord,
        configuration: &Configuration,
    ) -> bool {
        let mut describing = self.candidates(evidence, record);
        with_identity(evidence, record, |stack| {
            describing.any(|(_, entry, _)| entry.deviation.applies(stack, configuration))
        })
    }

    /// Splits each record by the entries that cover its runs, before any culprit is known.
    pub(crate) fn split(
        &self,
        evidence: &Evidence,
        records: Vec<FaultRecord>,
    ) -> (Vec<FaultRecord>, Matches) {
        let mut matches = Matches(vec![HashSet::new(); self.0.len()]);
        let split = records
            .into_iter()
            .flat_map(|record| self.parts(evidence, record, &mut matches))
            .collect();
        (split, matches)
    }

    pub(crate) fn is_refuted(&self, Blamed { record, blame }: &Blamed) -> bool {
        let source = record.known_as.as_ref().map(|known| &known.source);
        source.is_some_and(|source| {
            self.0
                .iter()
                .any(|entry| !entry.allows(blame) && entry.source() == *source)
        })
    }

    /// Splits a record again, by the entries that fit its culprit.
    pub(crate) fn split_by_culprit(
        &self,
        evidence: &Evidence,
        Blamed { mut record, blame }: Blamed,
    ) -> Vec<Blamed> {
        record.ruled_out = (0..self.0.len())
            .filter(|&index| !self.0[index].allows(&blame))
            .collect();
        let parts = self.parts(
            evidence,
            record,
            &mut Matches(vec![HashSet::new(); self.0.len()]),
        );
        parts
            .into_iter()
            .map(|record| Blamed {
                record,
                blame: blame.clone(),
            })
            .collect()
    }

    /// The entries that describe the fault, each with its index and the command under which it does.
    fn candidates<'a>(
        &'a self,
        evidence: &'a Evidence,
        record: &'a FaultRecord,
    ) -> impl Iterator<Item = (usize, &'a Entry, &'a String)> {
        let described = self.0.iter().enumerate().filter_map(|(index, entry)| {
            Some((index, entry, entry.name_for(evidence.names, record)?))
        });
        described.filter(|(index, ..)| !record.ruled_out.contains(index))
    }

    fn parts(
        &self,
        evidence: &Evidence,
        record: FaultRecord,
        matches: &mut Matches,
    ) -> Vec<FaultRecord> {
        let (candidates, mut parts) = (
            Vec::from_iter(self.candidates(evidence, &record)),
            BTreeMap::<_, Vec<_>>::new(),
        );
        with_identity(evidence, &record, |stack| {
            for run in &record.runs {
                let mut first = None;
                for &(index, _, name) in candidates.iter().filter(|(_, entry, _)| {
                    entry.deviation.applies(stack, run.trial.configuration())
                }) {
                    first.get_or_insert(index);
                    if !matches.0[index].contains(name) {
                        matches.0[index].insert(name.clone());
                    }
                }
                parts.entry(first).or_default().push(Arc::clone(run));
            }
        });
        let part = |(first, runs): (Option<usize>, _)| FaultRecord {
            known_as: first.map(|index| self.0[index].known_as()),
            ..record.narrowed_to(evidence.names, runs)
        };
        parts.into_iter().map(part).collect()
    }
}
