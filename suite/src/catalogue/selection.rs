//! The tests of one run, and the cases and names that they need.

use super::declarations::{Test, Trials};
use super::needs::Need;
use crate::{Case, Name, NameId, NameKind, NameSet, Names, Row, Trial};
use std::collections::HashSet;

impl Test<'_> {
    fn needs_case(self, case: &Case) -> bool {
        match (self, self.declaration()) {
            (_, Some(declaration)) => {
                matches!(declaration.trials, Trials::Cases(is_needed) if is_needed(case))
            }
            (Self::Row(row), _) => {
                !row.is_undefined()
                    && row.is_of_device_table() == case.configuration.device.is_some()
            }
            (Self::NoCommand(_), _) => case.near_misses,
            _ => true,
        }
    }
}

/// The tests of one run.
#[derive(Debug, Clone, Default)]
pub struct Selection<'a>(pub HashSet<Test<'a>>);

impl<'a> Selection<'a> {
    pub fn needs_case(&self, case: &Case) -> bool {
        self.0.iter().any(|test| test.needs_case(case))
    }

    pub fn has_command(&self) -> bool {
        self.0.iter().any(|test| matches!(test, Test::Command(_)))
    }

    /// Whether the trial exists for tests of this selection, and for no other.
    pub fn has_all_tests_of(&self, trial: &Trial) -> bool {
        !trial.tests.is_empty() && trial.tests.iter().all(|test| self.0.contains(test))
    }

    /// Whether the plan's cases must make their calls.
    pub fn needs_calls(&self) -> bool {
        let mut declarations = self.0.iter().filter_map(|test| test.declaration());
        self.has_command()
            || declarations.any(|declaration| {
                matches!(declaration.trials, Trials::Cases(_))
                    && declaration
                        .needs
                        .iter()
                        .any(|need| matches!(need, Need::Calls | Need::CallsIfOn))
            })
    }

    /// The names to look up. A command's answer may depend on which other commands were looked up before it.
    pub fn names_to_look_up(&self, names: &Names<'a>) -> NameSet {
        let needed = self.needed_names(names);
        match needed {
            NameSet::Only(_) if self.has_command() => {
                needed.iter().chain(names.every_command().iter()).collect()
            }
            _ => needed,
        }
    }

    /// The names that the tests judge. A command brings its aliases, to be compared with.
    pub fn needed_names(&self, names: &Names<'a>) -> NameSet {
        let any = |wanted: fn(&Test) -> bool| self.0.iter().any(wanted);
        let all_commands = any(|test| !matches!(test, Test::Command(_) | Test::NoCommand(_)));
        let all_near_misses =
            any(|test| matches!(test, Test::Row(Row::InstanceOther | Row::DeviceOther)));
        let canonical = |name: &Name<'a>| match name.kind {
            NameKind::Command(command) if self.0.contains(&Test::Command(&command.name)) => {
                Some(command.canonical_name())
            }
            _ => None,
        };
        let selected: HashSet<_> = names.all().iter().filter_map(canonical).collect();
        let is_needed = |(_, name): &(NameId, &Name<'a>)| match name.kind {
            NameKind::Command(command) => {
                all_commands || selected.contains(command.canonical_name())
            }
            NameKind::NearMiss(family) => {
                all_near_misses || self.0.contains(&Test::NoCommand(family))
            }
        };
        if names.iter().all(|name| is_needed(&name)) {
            return names.every_name();
        }
        names.iter().filter(is_needed).map(|(id, _)| id).collect()
    }
}
