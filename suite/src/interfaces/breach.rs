//! A broken rule of an interface.

use crate::{Fault, Names, Observed, Query, Rule};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Breach {
    pub fault: Fault,
    pub detail: String,
}

impl Breach {
    pub(super) fn new(
        rule: Rule,
        name: usize,
        query: Query,
        observed: Observed,
        detail: impl Into<String>,
    ) -> Self {
        Self {
            fault: Fault {
                name,
                query,
                rule,
                observed,
                table_rule: rule,
            },
            detail: detail.into(),
        }
    }

    /// `None` with a registry that lacks the command.
    pub(super) fn of_command(
        names: &Names,
        rule: Rule,
        command: &str,
        query: Query,
        observed: Observed,
        detail: impl Into<String>,
    ) -> Option<Self> {
        Some(Self::new(
            rule,
            names.position(command)?,
            query,
            observed,
            detail,
        ))
    }
}
