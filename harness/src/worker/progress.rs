//! Notes each operation in the marker before it is made, and leaves out those that are to be avoided.

use crate::protocol::Marker;
use std::ffi::CStr;
use std::sync::Mutex;
use vkproc_suite::{Action, Failure, Operation, Query, Reason};

/// That of the step at hand, for our own layers, which the loader calls.
static SHARED: Mutex<Option<Progress>> = Mutex::new(None);

/// Makes an operation in the middle of another, unless it is to be avoided.
pub(super) fn within_another(action: Action, name: &CStr, work: impl FnOnce()) -> Option<()> {
    let progress = SHARED.lock().ok()?.clone()?;
    let (step, outer) = progress.marker.operation()?;
    progress.enter(action, Query::Instance, name).then(work)?;
    progress
        .marker
        .note(step, outer.action, outer.query, outer.name?.as_bytes());
    Some(())
}

#[derive(Clone)]
pub(super) struct Progress {
    pub marker: &'static Marker,
    pub avoid: Vec<Operation>,
    /// The index of the step at hand.
    pub step: usize,
}

impl Progress {
    pub(super) fn start_step(&mut self, index: usize) {
        self.step = index;
        if let Ok(mut shared) = SHARED.lock() {
            *shared = Some(self.clone());
        }
    }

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
