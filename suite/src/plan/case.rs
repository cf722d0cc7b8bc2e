//! One entry of the plan.

use crate::{Calls, Configuration};

/// A configuration of the plan, with what is checked in it. Every command is looked up in every case.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Case {
    pub configuration: Configuration,
    pub near_misses: bool,
    pub calls: Calls,
    /// The loader is in the global scope, as in a program that is linked with it.
    pub is_linked: bool,
    /// Snapshots hold this case's answers. They hold only a fixed part of the plan, so that the plan can grow.
    pub is_in_snapshot: bool,
}

impl Case {
    pub fn new(configuration: Configuration) -> Self {
        Self {
            configuration,
            near_misses: false,
            calls: Calls::None,
            is_linked: false,
            is_in_snapshot: false,
        }
    }

    /// This case with another configuration.
    pub fn on(&self, configuration: Configuration) -> Self {
        Self {
            configuration,
            is_in_snapshot: false,
            ..*self
        }
    }
}
