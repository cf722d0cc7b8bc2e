//! The name of each test, which depends on the registry alone, and what it checks.

use super::declarations::{DECLARATIONS, Test};
use crate::{Family, Row};
use vkproc_registry::Registry;

impl<'a> Test<'a> {
    /// Every test with its name.
    pub fn all(registry: &'a Registry) -> Vec<(Self, String)> {
        let rows = Row::ALL
            .iter()
            .map(|&row| (Self::Row(row), row.test_name().into()));
        let named = DECLARATIONS
            .iter()
            .map(|declaration| (declaration.test, declaration.name.into()));
        let families = Family::ALL
            .map(|(family, name)| (Self::NoCommand(family), format!("no_command::{name}")));
        let commands = registry
            .commands()
            .iter()
            .map(|c| (Self::Command(&c.name), format!("command::{}", c.name)));
        rows.chain(named).chain(families).chain(commands).collect()
    }

    pub fn undefined_row(self) -> Option<Row> {
        match self {
            Self::Row(row) if row.is_undefined() => Some(row),
            _ => None,
        }
    }

    pub fn purpose(self) -> String {
        match self {
            Self::Row(row) => {
                let [handle, name, result] = row.cells();
                let function = if row.is_of_device_table() {
                    "vkGetDeviceProcAddr"
                } else {
                    "vkGetInstanceProcAddr"
                };
                let case = if handle.is_empty() {
                    name.into()
                } else {
                    format!("the handle is \"{handle}\" and the name is \"{name}\"")
                };
                return format!(
                    "one row of the table of {function}: {case}. The required answer: {result}"
                );
            }

            Self::NoCommand(_) => "names that are nearly those of commands give null",
            Self::Command(_) => "every look-up and call of one command",
            _ => self
                .declaration()
                .map_or("", |declaration| declaration.purpose),
        }
        .into()
    }
}
