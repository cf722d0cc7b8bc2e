//! The tests of one run, and the cases and names that they need.

use super::declarations::{Test, Trials};
use crate::{Case, Name, NameId, NameKind, NameSet, Names, Row};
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
#[derive(Debug, Clone)]
pub struct Selection<'a>(pub HashSet<Test<'a>>);

impl<'a> Selection<'a> {
    pub fn needs_case(&self, case: &Case) -> bool {
        self.0.iter().any(|test| test.needs_case(case))
    }

    pub fn needs_calls(&self) -> bool {
        self.0.iter().any(|test| {
            matches!(
                test,
                Test::Command(_)
                    | Test::InstanceChildren
                    | Test::DeviceChildren
                    | Test::RightDriver
                    | Test::EveryQueue
                    | Test::OtherThread
                    | Test::SetUp
                    | Test::Linked
                    | Test::DeviceLifetime
                    | Test::InstanceLifetime
            )
        })
    }

    /// The names that the tests need. A command brings its aliases, to be compared with.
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
