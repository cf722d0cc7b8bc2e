//! One entry into the stack's code. A step makes many, and a process may die in any of them.

use crate::Query;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Action {
    Load,
    Negotiate,
    LookUp,
    /// Look-ups while another thread is at work. They count as one operation, since a race may hit any of them.
    Race,
    /// The other thread of a race creates and destroys a device.
    OtherThread,
    /// Asking a driver's physical-device look-up, or reading one of its objects.
    Inspect,
    SetUp,
    Call,
    /// A call that a recipe makes for the sake of another.
    Help,
    /// A call that uses the output of the named command.
    Proof,
    /// One of our layers asks the next look-up in its chain.
    AskNext,
    Undefined,
}

impl Action {
    pub const ALL: [Self; 12] = [
        Self::Load,
        Self::Negotiate,
        Self::LookUp,
        Self::Race,
        Self::OtherThread,
        Self::Inspect,
        Self::SetUp,
        Self::Call,
        Self::Help,
        Self::Proof,
        Self::AskNext,
        Self::Undefined,
    ];

    pub fn is_call(self) -> bool {
        matches!(self, Self::Call | Self::Help | Self::Proof)
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Operation {
    pub action: Action,
    /// The query that is made, or that supplied the pointer.
    pub query: Query,
    /// The name that is looked up or called. `None` stands for every name.
    pub name: Option<String>,
}

impl Operation {
    pub fn new(action: Action, query: Query, name: &str) -> Self {
        Self {
            action,
            query,
            name: Some(name.into()),
        }
    }

    pub fn for_every_name(&self) -> Self {
        Self {
            name: None,
            ..*self
        }
    }

    pub fn covers(&self, action: Action, query: Query, name: &[u8]) -> bool {
        (self.action, self.query) == (action, query)
            && self
                .name
                .as_ref()
                .is_none_or(|operation_name| operation_name.as_bytes() == name)
    }

    /// Whether a configuration cannot be created without this operation.
    pub fn is_needed_for_creation(&self) -> bool {
        let is_destruction = self
            .name
            .as_ref()
            .is_some_and(|name| name.starts_with("vkDestroy"));
        self.action == Action::SetUp && self.query != Query::Device && !is_destruction
    }
}
