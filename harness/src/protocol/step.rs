//! The steps that a worker takes, any of which may kill it.

use serde::{Deserialize, Serialize};
use vkproc_suite::Query;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Action {
    Load,
    LookUp,
    /// Look-ups while another thread is at work. They all go by one name, since any may be hit.
    Race,
    /// A look-up at a driver's or a layer's own interface.
    Inspect,
    SetUp,
    Call,
    /// A call that a recipe makes for the sake of another.
    Help,
    /// Putting to use what the named call gave.
    Proof,
}

impl Action {
    pub(super) const ALL: [Self; 8] = [
        Self::Load,
        Self::LookUp,
        Self::Race,
        Self::Inspect,
        Self::SetUp,
        Self::Call,
        Self::Help,
        Self::Proof,
    ];
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Step {
    pub action: Action,
    /// The query that is made, or that supplied the pointer.
    pub query: Query,
    /// `None` stands for every name.
    pub name: Option<String>,
}

impl Step {
    pub(crate) fn for_every_name(&self) -> Self {
        Self {
            name: None,
            ..self.clone()
        }
    }

    /// Whether look-ups are lost when this step is left out. A device's own set-up serves only calls.
    pub(crate) fn is_essential(&self) -> bool {
        self.name.as_ref().is_none_or(|name| {
            self.action == Action::SetUp
                && self.query != Query::Device
                && !name.starts_with("vkDestroy")
        })
    }
}
