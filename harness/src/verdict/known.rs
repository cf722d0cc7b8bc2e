//! The expectations of a run: which faults they cover, and which of them no longer happen.

use super::coverage::Coverage;
use super::evidence::Evidence;
use crate::blame::Blame;
use crate::files::{self, Limit};
use crate::observe::{FaultRecord, TrialRun};
use crate::results::{KnownAs, Results, Status, Verdict};
use crate::settings::Settings;
use crate::text;
use anyhow::Result;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use vkproc_expectations::Component;
use vkproc_expectations::{Deviation, StackIdentity};
use vkproc_registry::Registry;
use vkproc_suite::{Calls, Case, Check, Configuration, Names};

struct Entry {
    deviation: Deviation,
    source: String,
    is_builtin: bool,
    /// The file that it stands in.
    file: String,
}

/// For each entry, the names for which it covered something.
pub(crate) struct Matches(Vec<HashSet<String>>);

pub(crate) struct Known(Vec<Entry>);

impl Entry {
    /// The name under which it describes the fault.
    fn name_for<'a>(&self, names: &'a Names, record: &FaultRecord) -> Option<&'a String> {
        let faults = [record.fault].into_iter().chain(record.first_seen_as);
        let mut named = faults.map(|fault| (&names[fault.name].text, fault));
        let found = named.find(|(name, fault)| {
            self.deviation
                .describes(name, fault.query, fault.rule.name(), fault.observed)
        });
        found.map(|(name, _)| name)
    }
}

/// An entry covers a fault only if its component took part in the fault's trial.
fn with_identity<T>(
    evidence: &Evidence,
    record: &FaultRecord,
    work: impl FnOnce(&StackIdentity) -> T,
) -> T {
    let (whole, trial) = (evidence.surveyed.stack.identity(), &record.runs[0].trial);
    let is_on = |(name, _): &&(String, _)| {
        trial.stack.has_loader()
            && trial
                .stack
                .layers
                .as_ref()
                .is_none_or(|choice| choice.on.contains(name))
    };
    let has_own_drivers = trial.stack.plain().drivers == evidence.own_stack.drivers;
    work(&StackIdentity {
        has_loader: trial.stack.has_loader(),
        capabilities: if has_own_drivers {
            whole.capabilities
        } else {
            &trial.profile.capabilities
        },
        layers: &Vec::from_iter(whole.layers.iter().filter(is_on).cloned()),
        ..whole
    })
}

impl Known {
    pub(crate) fn load(settings: &Settings, registry: &Registry) -> Result<Self> {
        let mut entries = Vec::new();
        let mut add = |file: String, deviations: Vec<Deviation>, is_builtin| {
            entries.extend(deviations.into_iter().map(|deviation| Entry {
                source: format!("{file}:{}", deviation.line),
                deviation,
                is_builtin,
                file: file.clone(),
            }));
        };
        for path in &settings.expectations {
            let deviations =
                vkproc_expectations::parse(&files::read_text(path, Limit::Small)?, registry);
            add(
                path.display().to_string(),
                deviations.map_err(|error| files::located(path, error))?,
                false,
            );
        }
        for (name, deviations) in vkproc_expectations::builtin() {
            add(format!("built-in {name}"), deviations, true);
        }
        Ok(Self(if settings.strict { Vec::new() } else { entries }))
    }

    pub(crate) fn covers(
        &self,
        evidence: &Evidence,
        record: &FaultRecord,
        configuration: &Configuration,
    ) -> bool {
        let mut describing = self
            .0
            .iter()
            .filter(|entry| entry.name_for(evidence.names, record).is_some());
        with_identity(evidence, record, |stack| {
            describing.any(|entry| entry.deviation.applies(stack, configuration))
        })
    }

    /// Splits each record by the entries that cover its runs.
    pub(crate) fn split(
        &self,
        evidence: &Evidence,
        records: Vec<FaultRecord>,
    ) -> (Vec<FaultRecord>, Matches) {
        let (mut split, mut matches) = (Vec::new(), vec![HashSet::new(); self.0.len()]);
        for record in records {
            let named =
                |index: usize| Some((index, self.0[index].name_for(evidence.names, &record)?));
            let candidates: Vec<_> = (0..self.0.len()).filter_map(named).collect();
            let mut parts = BTreeMap::<_, Vec<_>>::new();
            with_identity(evidence, &record, |stack| {
                for run in &record.runs {
                    let mut first = None;
                    for &(index, name) in candidates.iter().filter(|(index, _)| {
                        self.0[*index]
                            .deviation
                            .applies(stack, run.trial.configuration())
                    }) {
                        first.get_or_insert(index);
                        if !matches[index].contains(name) {
                            matches[index].insert(name.clone());
                        }
                    }
                    parts.entry(first).or_default().push(Arc::clone(run));
                }
            });
            let known_as = |index: usize| {
                let Entry {
                    deviation, source, ..
                } = &self.0[index];
                KnownAs {
                    reason: deviation.reason.clone(),
                    link: deviation.link.clone(),
                    source: source.clone(),
                }
            };
            let part = |(first, runs): (Option<usize>, _)| FaultRecord {
                known_as: first.map(known_as),
                ..record.narrowed_to(evidence.names, runs)
            };
            split.extend(parts.into_iter().map(part));
        }
        (split, Matches(matches))
    }

    /// A built-in entry for a loader's crash must not hide a driver's own crash in the same command.
    pub(crate) fn without_refuted(
        &self,
        mut records: Vec<FaultRecord>,
        blames: &[Blame],
    ) -> Vec<FaultRecord> {
        let is_of_loader = |known: &mut KnownAs| {
            self.0.iter().any(|entry| {
                entry.is_builtin
                    && entry.source == known.source
                    && entry.deviation.component == Component::Loader
            })
        };
        for (record, blame) in records.iter_mut().zip(blames) {
            if record.fault.observed == vkproc_suite::Observed::Crash
                && blame.component == Component::Driver
            {
                record.is_unshrunk |= record.known_as.take_if(is_of_loader).is_some();
            }
        }
        records
    }

    /// With notes on the entries that nearly covered a finding, and a failed test for each that no longer happens.
    pub(crate) fn checked(
        &self,
        evidence: &Evidence,
        matches: &Matches,
        mut results: Results,
    ) -> Results {
        results.notes.splice(0..0, self.near_misses(&results));
        let case = |run: &Arc<TrialRun>| {
            let calls = run
                .trial
                .scenario
                .checks
                .iter()
                .find_map(|check| match check {
                    Check::Call(calls) => Some(*calls),
                    _ => None,
                });
            Case {
                calls: calls.unwrap_or(Calls::None),
                ..Case::new(run.trial.configuration().clone())
            }
        };
        let cases = evidence.seen.matrix.iter().map(case).collect();
        let stale = self.stale(
            &Coverage::new(&results, evidence.names.registry, evidence.names, cases),
            matches,
        );
        for (entry, name, message) in stale {
            let Some(test) = results
                .tests
                .iter_mut()
                .find(|test| Some(&test.name) == name.as_ref())
            else {
                match entry.is_builtin {
                    true => results.unused_expectations.push(message),
                    false => results.notes.push(message),
                }
                continue;
            };
            let earlier = test.reason.take().filter(|_| test.status == Status::Fail);
            test.reason =
                Some(earlier.map_or(message.clone(), |earlier| format!("{earlier}\n{message}")));
            (test.status, test.stale_in, results.verdict) =
                (Status::Fail, Some(entry.file.clone()), Verdict::Fail);
        }
        results
    }

    /// For each of the user's entries that was perhaps meant for a new finding, why it is not.
    fn near_misses(&self, results: &Results) -> Vec<String> {
        let why = |Entry {
                       deviation, source, ..
                   }: &Entry| {
            let mut new = results
                .findings
                .iter()
                .filter(|finding| finding.is_new_error());
            new.find_map(|finding| {
                let is_like = |name: &String| {
                    name == "*"
                        || *name == finding.command
                        || vkproc_expectations::suggestion(name, [finding.command.as_str()])
                            .is_some()
                            && !results.commands.contains_key(name)
                };
                let name = deviation.commands.iter().find(|name| is_like(name))?;
                let obstacle = match deviation.describes(
                    &finding.command,
                    finding.query,
                    &finding.rule,
                    finding.observed,
                ) {
                    true => {
                        deviation.obstacle(&results.stack.identity(), &finding.configuration)?
                    }
                    false
                        if (deviation.query, &deviation.rule, deviation.observed)
                            != (finding.query, &finding.rule, finding.observed) =>
                    {
                        return None;
                    }
                    false => format!("it names {}, which is no command", text::name(name)),
                };
                Some(format!(
                    "{source} does not cover {}: {obstacle}",
                    text::name(&finding.command)
                ))
            })
        };
        self.0
            .iter()
            .filter(|entry| !entry.is_builtin)
            .filter_map(why)
            .collect()
    }

    /// The entries that were put to the test and covered nothing, each with the test that it fails.
    /// A built-in one fails none.
    fn stale(
        &self,
        coverage: &Coverage,
        matches: &Matches,
    ) -> Vec<(&Entry, Option<String>, String)> {
        let mut stale = Vec::new();
        for (entry, matched) in self
            .0
            .iter()
            .zip(&matches.0)
            .filter(|(entry, matched)| !entry.is_builtin || matched.is_empty())
        {
            let Entry {
                deviation,
                source,
                is_builtin,
                ..
            } = entry;
            let what = format!(
                "{} from the {} query ({})",
                deviation.observed, deviation.query, deviation.rule
            );
            let tests = coverage.tests_of(deviation);
            if *is_builtin {
                stale.extend(tests.iter().all(Option::is_some).then(|| {
                    (
                        entry,
                        None,
                        format!("{source} expects {what}, which does not happen on this stack"),
                    )
                }));
                continue;
            }
            let is_unmatched = |name: &String| {
                if name == "*" {
                    matched.is_empty()
                } else {
                    !matched.contains(name)
                }
            };
            for (name, test) in deviation
                .commands
                .iter()
                .zip(tests)
                .filter(|(name, test)| test.is_some() && is_unmatched(name))
            {
                let name = if name == "*" {
                    "any name".into()
                } else {
                    text::name(name)
                };
                stale.push((entry, test, format!("unexpected pass: {source} expects {what} for {name}, which no longer happens; remove it there")));
            }
        }
        stale
    }
}
