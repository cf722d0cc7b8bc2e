//! The snapshot of a stack's answers: its text, its name, and the test that holds a run to it.

mod answers;
mod assertion;
mod folder;
mod name;
mod test;

pub(crate) use answers::Snapshot;
pub(crate) use assertion::{ASSERTION_ARGUMENT, assert_as_child};
pub(crate) use folder::mark_all_as_referenced;
pub(crate) use test::SnapshotTest;
