//! Loads the user's expectations and the built-in ones.

use crate::files::{self, Limit};
use crate::results::{KnownAs, Stack, UnderTest};
use crate::settings::Settings;
use anyhow::Result;
use std::collections::BTreeSet;
use vkproc_expectations::{Component, Deviation};
use vkproc_registry::Registry;

pub(super) struct Entry {
    pub deviation: Deviation,
    /// The file that holds the entry.
    pub file: String,
    pub is_builtin: bool,
}

/// All expectations of a run, with the user's before the built-in ones.
pub(crate) struct Known(pub(super) Vec<Entry>);

impl Entry {
    pub(super) fn source(&self) -> String {
        format!("{}:{}", self.file, self.deviation.line)
    }

    pub(super) fn known_as(&self) -> KnownAs {
        KnownAs {
            reason: self.deviation.reason.clone(),
            link: self.deviation.link.clone(),
            source: self.source(),
        }
    }
}

impl Known {
    pub(crate) fn load(settings: &Settings, registry: &Registry) -> Result<Self> {
        let mut entries = Vec::new();
        let mut add = |file: String, deviations: Vec<Deviation>, is_builtin| {
            entries.extend(deviations.into_iter().map(|deviation| Entry {
                deviation,
                file: file.clone(),
                is_builtin,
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
            add(format!("{}{name}", KnownAs::BUILT_IN), deviations, true);
        }
        Ok(Self(if settings.strict { Vec::new() } else { entries }))
    }

    /// The commands in which an entry expects this stack to die.
    pub(crate) fn deaths_on(&self, stack: &Stack) -> BTreeSet<String> {
        let entries = self.0.iter().map(|entry| &entry.deviation);
        let of_deaths = entries.filter(|entry| {
            entry.observed.iter().any(|observed| observed.is_death())
                && entry.is_for(&stack.identity(), &Default::default())
        });
        of_deaths.flat_map(|entry| entry.commands.clone()).collect()
    }

    /// Drops the built-in entries for the components under test, since our list of known faults does not excuse those.
    /// It also drops the entries for loaders if the library that is called as a loader is a driver.
    pub(crate) fn without_builtin_for(
        mut self,
        under_test: &UnderTest,
        loader_is_driver: bool,
    ) -> Self {
        let is_for_it = |deviation: &Deviation| {
            loader_is_driver && deviation.component == Component::Loader
                || under_test.0.iter().any(|chosen| {
                    deviation.component == chosen.component
                        && deviation.allows_culprit(chosen.component, chosen.name.as_deref())
                })
        };
        self.0
            .retain(|entry| !(entry.is_builtin && is_for_it(&entry.deviation)));
        self
    }
}
