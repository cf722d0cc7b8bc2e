//! Notes each operation in the marker before it is made, and leaves out those that are to be avoided.

use super::platform;
use crate::protocol::{Marker, Printed, Thread};
use std::ffi::CStr;
use std::sync::Mutex;
use vkproc_suite::{Action, Failure, Operation, Query, Reason};

/// The progress of the current step, for the built-in layers, which the loader calls.
static SHARED: Mutex<Option<Progress>> = Mutex::new(None);

/// The operation at hand, and a number that tells it from earlier ones.
pub(super) fn current() -> Option<(Operation, u32)> {
    let (marker, thread) = (
        SHARED.lock().ok()?.as_ref()?.marker,
        platform::current_thread(),
    );
    Some((
        marker.noted(thread)?.operation,
        marker.operations_made(thread),
    ))
}

/// Makes an operation in the middle of another, unless it is to be avoided.
pub(super) fn within_another(action: Action, name: &CStr, work: impl FnOnce()) -> Option<()> {
    let progress = Progress {
        thread: platform::current_thread(),
        ..SHARED.lock().ok()?.clone()?
    };
    let outer = progress.marker.noted(progress.thread)?.operation;
    progress.enter(action, Query::Instance, name).then(work)?;
    progress.marker.note(
        progress.thread,
        progress.step,
        outer.action,
        outer.query,
        outer.name?.as_bytes(),
    );
    Some(())
}

#[derive(Clone)]
pub(super) struct Progress {
    pub marker: &'static Marker,
    pub printed: &'static Printed,
    pub thread: Thread,
    pub avoid: Vec<Operation>,
    /// The index of the step at hand.
    pub step: usize,
}

impl Progress {
    pub(super) fn start_step(&mut self, index: usize) {
        self.step = index;
        self.marker.note_call(None);
        self.marker.note_printed(self.thread, self.printed.length());
        self.marker.note_whether_short_of_memory();
        if let Ok(mut shared) = SHARED.lock() {
            *shared = Some(self.clone());
        }
    }

    pub(super) fn avoids(&self, action: Action, query: Query, name: &CStr) -> bool {
        self.avoid
            .iter()
            .any(|operation| operation.covers(action, query, name.to_bytes()))
    }

    /// Notes that the operation begins. Returns false if it must be left out.
    pub(super) fn enter(&self, action: Action, query: Query, name: &CStr) -> bool {
        if self.avoids(action, query, name) {
            return false;
        }
        // It costs a system call, so look-ups in a row share their output.
        if !matches!(action, Action::LookUp | Action::Inspect)
            || !self.marker.is_doing(self.thread, action)
        {
            self.marker.note_printed(self.thread, self.printed.length());
        }
        self.marker
            .note(self.thread, self.step, action, query, name.to_bytes());
        true
    }

    /// Notes an operation that the step cannot do without.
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

    /// What the stack has printed since the last operation began.
    pub(super) fn last_printed(&self) -> String {
        self.marker
            .noted(self.thread)
            .map(|noted| self.printed.since(noted.printed))
            .unwrap_or_default()
    }
}
