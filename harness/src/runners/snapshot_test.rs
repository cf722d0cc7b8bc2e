//! The test that holds a stack's answers to their snapshot.

use super::snapshot_file::{self, Checked, Update};
use crate::verdict::Snapshot;
use anyhow::{Result, ensure};
use std::path::Path;

pub(crate) struct SnapshotTest<'a> {
    folder: &'a Path,
    update: Update,
}

/// Each with what the user is told.
pub(crate) enum SnapshotOutcome {
    Passed(Option<String>),
    Skipped(String),
    Failed(String),
}

impl<'a> SnapshotTest<'a> {
    pub(crate) const NAME: &'static str = "snapshot::answers";

    /// It fails now for what would otherwise waste a run.
    pub(crate) fn new(folder: &'a Path) -> Result<Self> {
        ensure!(
            !folder.is_file(),
            "{}: this is a file; give --snapshots the folder that holds the snapshots",
            folder.display()
        );
        Ok(Self {
            folder,
            update: Update::of_variables()?,
        })
    }

    /// `command` starts this test again, if it can be told.
    pub(crate) fn run(
        &self,
        snapshot: &Snapshot,
        command: Option<&str>,
    ) -> Result<SnapshotOutcome> {
        let record = match command {
            Some(command) => format!("run `INSTA_UPDATE=always {command} snapshot`"),
            None => "run this again with INSTA_UPDATE=always".into(),
        };
        Ok(
            match snapshot_file::check(self.folder, snapshot, self.update)? {
                Checked::Same => SnapshotOutcome::Passed(None),
                Checked::Recorded(path) => SnapshotOutcome::Passed(Some(format!(
                    "Recorded the snapshot {}",
                    path.display()
                ))),
                Checked::Missing(path) => SnapshotOutcome::Skipped(format!(
                    "this stack has no snapshot yet; to record {}, {record}",
                    path.display()
                )),
                Checked::Differs {
                    difference,
                    pending,
                } => {
                    let review = pending.map(|path| {
                        format!(
                            ", or see `cargo insta review`, for which they lie in {}",
                            path.display()
                        )
                    });
                    let text = format!(
                        "{difference}To accept these answers, {record}{}",
                        review.unwrap_or_default()
                    );
                    if snapshot_file::is_forced_to_pass() {
                        SnapshotOutcome::Passed(Some(text))
                    } else {
                        SnapshotOutcome::Failed(text)
                    }
                }
            },
        )
    }
}
