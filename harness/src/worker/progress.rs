//! Notes each operation in the marker before it is made, and leaves out those that are to be avoided.

use crate::protocol::Marker;
use std::ffi::CStr;
use vkproc_suite::{Action, Failure, Operation, Query, Reason};

pub(super) struct Progress {
    pub marker: &'static Marker,
    pub avoid: Vec<Operation>,
    /// The index of the step at hand.
    pub step: usize,
}

impl Progress {
    pub(super) fn avoids(&self, action: Action, query: Query, name: &CStr) -> bool {
        self.avoid
            .iter()
            .any(|operation| operation.covers(action, query, name.to_bytes()))
    }

    /// False if it must be left out.
    pub(super) fn enter(&self, action: Action, query: Query, name: &CStr) -> bool {
        let is_allowed = !self.avoids(action, query, name);
        if is_allowed {
            self.marker.note(self.step, action, query, name.to_bytes());
        }
        is_allowed
    }

    /// For an operation that the step cannot do without.
    pub(super) fn require(&self, action: Action, query: Query, name: &CStr) -> Result<(), Failure> {
        match self.enter(action, query, name) {
            true => Ok(()),
            false => Err(Failure::new(
                &name.to_string_lossy(),
                query,
                Reason::Avoided,
            )),
        }
    }
}
