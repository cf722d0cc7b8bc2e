//! Steps, and the marker in which a worker notes each one before it takes it.
//!
//! The marker is a shared file. It costs no system call to write, and outlives any kind of death.

use serde::{Deserialize, Serialize};
use vkproc_suite::Query;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Action {
    Load,
    LookUp,
    SetUp,
    Call,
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

/// A counter, the action, the query, the name's length, then the name.
pub(crate) const MARKER_SIZE: usize = 4096;
const NAME_START: usize = 8;

pub(crate) fn write_marker(marker: &mut [u8], action: Action, query: Query, name: &[u8]) {
    let name = &name[..name.len().min(MARKER_SIZE - NAME_START)];
    let count = u32::from_le_bytes([marker[0], marker[1], marker[2], marker[3]]);
    marker[..4].copy_from_slice(&count.wrapping_add(1).to_le_bytes());
    marker[4..6].copy_from_slice(&[action as u8, query as u8]);
    marker[6..NAME_START].copy_from_slice(&(name.len() as u16).to_le_bytes());
    marker[NAME_START..][..name.len()].copy_from_slice(name);
}

/// `None` if the stack scribbled over the marker.
pub(crate) fn read_marker(marker: &[u8; MARKER_SIZE]) -> Option<Step> {
    let length = u16::from_le_bytes([marker[6], marker[7]]);
    let name = marker[NAME_START..].get(..length.into())?;
    Some(Step {
        action: *[Action::Load, Action::LookUp, Action::SetUp, Action::Call]
            .get(usize::from(marker[4]))?,
        query: *Query::ALL.get(usize::from(marker[5]))?,
        name: Some(String::from_utf8(name.into()).ok()?),
    })
}
