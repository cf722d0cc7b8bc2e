//! The expectations of a run: which sightings they cover, and which of them no longer happen.

use super::coverage::Coverage;
use crate::files::{self, Limit};
use crate::observe::{Observations, Origin, Sighting, Surveyed};
use crate::results::{KnownAs, Results, Status, Verdict};
use crate::settings::Settings;
use crate::text;
use anyhow::Result;
use std::collections::{BTreeMap, HashSet};
use vkproc_expectations::{Deviation, StackIdentity};
use vkproc_registry::Registry;
use vkproc_suite::{Configuration, Names};

struct Entry {
    deviation: Deviation,
    source: String,
    is_builtin: bool,
    /// The names for which it covered something.
    matched: HashSet<String>,
}

pub(crate) struct Known(Vec<Entry>);

impl Entry {
    /// The name under which it describes the sighting.
    fn name_for<'a>(&self, names: &'a Names, sighting: &Sighting) -> Option<&'a String> {
        let faults = [sighting.fault].into_iter().chain(sighting.first_seen_as);
        let mut named = faults.map(|fault| (&names.all()[fault.name].text, fault));
        named
            .find(|(name, fault)| {
                self.deviation
                    .describes(name, fault.query, fault.rule.name(), fault.observed)
            })
            .map(|(name, _)| name)
    }
}

/// What one driver or layer did by itself is not covered by an entry for another.
fn with_identity<T>(
    surveyed: &Surveyed,
    sighting: &Sighting,
    work: impl FnOnce(&StackIdentity) -> T,
) -> T {
    let whole = surveyed.stack.identity();
    match sighting.origin {
        Origin::Driver(index) => {
            let mut capabilities = whole.capabilities.clone();
            let others = capabilities
                .devices
                .iter_mut()
                .enumerate()
                .filter(|(number, _)| !surveyed.parts.drivers[index].devices.contains(number));
            others.for_each(|(_, device)| device.driver_name.clear());
            work(&StackIdentity {
                capabilities: &capabilities,
                ..whole
            })
        }
        Origin::Layer(index) => {
            let layers: Vec<_> = whole
                .layers
                .iter()
                .filter(|(name, _)| *name == surveyed.parts.layers[index].name)
                .cloned()
                .collect();
            work(&StackIdentity {
                layers: &layers,
                ..whole
            })
        }
        _ => work(&whole),
    }
}

impl Known {
    pub(crate) fn load(settings: &Settings, registry: &Registry) -> Result<Self> {
        let mut entries = Vec::new();
        let mut add = |file: String, deviations: Vec<Deviation>, is_builtin| {
            entries.extend(deviations.into_iter().map(|deviation| Entry {
                source: format!("{file}:{}", deviation.line),
                deviation,
                is_builtin,
                matched: HashSet::new(),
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
        surveyed: &Surveyed,
        names: &Names,
        sighting: &Sighting,
        configuration: &Configuration,
    ) -> bool {
        let mut describing = self
            .0
            .iter()
            .filter(|entry| entry.name_for(names, sighting).is_some());
        with_identity(surveyed, sighting, |stack| {
            describing.any(|entry| entry.deviation.applies(stack, configuration))
        })
    }

    /// Splits each sighting by the deviations that cover its cases.
    pub(crate) fn split(&mut self, surveyed: &Surveyed, names: &Names, seen: &mut Observations) {
        for sighting in std::mem::take(&mut seen.sightings) {
            let mut candidates: Vec<_> = self
                .0
                .iter_mut()
                .filter_map(|entry| Some((entry.name_for(names, &sighting)?, entry)))
                .collect();
            let mut parts = BTreeMap::<_, Vec<_>>::new();
            with_identity(surveyed, &sighting, |stack| {
                let applies = |entry: &Entry, case: usize| {
                    entry
                        .deviation
                        .applies(stack, &seen.cases[case].configuration)
                };
                for &case in &sighting.cases {
                    parts
                        .entry(
                            candidates
                                .iter()
                                .position(|(_, entry)| applies(entry, case)),
                        )
                        .or_default()
                        .push(case);
                }
                for (name, entry) in &mut candidates {
                    if sighting.cases.iter().any(|&case| applies(entry, case)) {
                        entry.matched.insert((*name).clone());
                    }
                }
            });
            let known_as = |index: usize| {
                let Entry {
                    deviation, source, ..
                } = &*candidates[index].1;
                KnownAs {
                    reason: deviation.reason.clone(),
                    link: deviation.link.clone(),
                    source: source.clone(),
                }
            };
            seen.sightings
                .extend(parts.into_iter().map(|(first, cases)| Sighting {
                    cases,
                    known_as: first.map(known_as),
                    ..sighting.clone()
                }));
        }
    }

    /// For each of the user's entries that was perhaps meant for a new finding, why it is not.
    pub(crate) fn near_misses(&self, results: &Results) -> Vec<String> {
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
    pub(crate) fn stale(&self, coverage: &Coverage) -> Vec<(Option<String>, String)> {
        let mut stale = Vec::new();
        for Entry {
            deviation,
            source,
            is_builtin,
            matched,
        } in self
            .0
            .iter()
            .filter(|entry| !entry.is_builtin || entry.matched.is_empty())
        {
            let what = format!(
                "{} from the {} query ({})",
                deviation.observed, deviation.query, deviation.rule
            );
            let tests = coverage.tests_of(deviation);
            if *is_builtin {
                stale.extend(tests.iter().all(Option::is_some).then(|| {
                    (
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
                stale.push((test, format!("unexpected pass: {source} expects {what} for {name}, which no longer happens; remove it there")));
            }
        }
        stale
    }

    /// Fails the tests of stale entries, and notes the built-in ones.
    pub(crate) fn record_stale(stale: Vec<(Option<String>, String)>, results: &mut Results) {
        for (name, message) in stale {
            let Some(test) = results
                .tests
                .iter_mut()
                .find(|test| Some(&test.name) == name.as_ref())
            else {
                results.notes.push(message);
                continue;
            };
            let earlier = test.reason.take().filter(|_| test.status == Status::Fail);
            test.reason =
                Some(earlier.map_or(message.clone(), |earlier| format!("{earlier}\n{message}")));
            (test.status, results.verdict) = (Status::Fail, Verdict::Fail);
        }
    }
}
