//! The test that holds a stack's answers to their snapshot.

use super::answers::Snapshot;
use super::assertion::assert_in_child;
use super::folder;
use crate::files;
use crate::results::{SNAPSHOT_TEST, Status, TestResult};
use anyhow::{Context, Result, ensure};
use std::path::Path;
use std::{env, fs};

const RECORDING: [&str; 3] = ["always", "force", "1"];
/// The further values of `INSTA_UPDATE` with which insta writes a file for a missing snapshot.
const WRITING_MISSING: [&str; 2] = ["new", "unseen"];

pub(crate) struct SnapshotTest<'a> {
    folder: &'a Path,
    /// The value of `INSTA_UPDATE`.
    update: String,
    /// A missing snapshot fails the test.
    is_required: bool,
    /// A difference does not fail the test, since `cargo insta test` reviews it afterwards.
    is_forced_to_pass: bool,
    /// How the user records the snapshot, in words.
    how_to_record: String,
}

impl<'a> SnapshotTest<'a> {
    /// Prepares the test, and fails now for whatever would waste the run. `command` starts this test again, if that is
    /// known.
    pub(crate) fn new(folder: &'a Path, is_required: bool, command: Option<&str>) -> Result<Self> {
        ensure!(
            !folder.is_file(),
            "{}: this is a file; give --snapshots the folder that holds the snapshots",
            folder.display()
        );
        let is_set = |name| env::var(name).is_ok_and(|value| value == "1");
        let update = match is_set("INSTA_FORCE_UPDATE") {
            true => "force".into(),
            false => env::var("INSTA_UPDATE")
                .unwrap_or_default()
                .trim()
                .to_owned(),
        };
        ensure!(
            [["", "auto", "no"], RECORDING]
                .concat()
                .contains(&update.as_str())
                || WRITING_MISSING.contains(&update.as_str()),
            "INSTA_UPDATE is {update:?}; set it to auto, always, new, unseen or no"
        );
        let is_cargo_insta_check = is_set("INSTA_CARGO_INSTA") && update == "no";
        Ok(Self {
            folder,
            update,
            is_required: is_required || is_cargo_insta_check,
            is_forced_to_pass: is_set("INSTA_FORCE_PASS"),
            how_to_record: match command {
                Some(command) => format!("run `INSTA_UPDATE=always {command} snapshot`"),
                None => "run this again with INSTA_UPDATE=always".into(),
            },
        })
    }

    /// Compares the answers with the snapshot. The first line of the result's reason is a summary.
    pub(crate) fn run(&self, snapshot: &Snapshot) -> Result<TestResult> {
        let (name, update) = (snapshot.name.to_string(), self.update.as_str());
        let [exact, pending] =
            ["snap", "snap.new"].map(|ending| self.folder.join(format!("{name}.{ending}")));
        let is_recording = RECORDING.contains(&update);
        let compared = match exact.exists() {
            true => Some(exact.clone()),
            false if is_recording => None,
            false => folder::nearest(self.folder, &snapshot.name),
        };
        if compared.is_none() && !is_recording && !WRITING_MISSING.contains(&update) {
            let status = if self.is_required {
                Status::Fail
            } else {
                Status::Skip
            };
            let reason = format!(
                "this stack has no snapshot yet; to record {}, {}",
                exact.display(),
                self.how_to_record
            );
            return Ok(result(status, reason));
        }
        let stored = match compared.as_deref().map(folder::read_answers).transpose() {
            Err(_) if is_recording => None,
            stored => stored?,
        };
        let asserted = assert_in_child(
            &name,
            stored.as_deref(),
            &snapshot.text,
            update,
            self.folder,
        )?;
        for (path, text) in [(&exact, &asserted.recorded), (&pending, &asserted.pending)] {
            text.iter().try_for_each(|text| self.write(path, text))?;
        }
        let against = match &compared {
            Some(path) if *path != exact => {
                format!("{}, the nearest snapshot to {name}", path.display())
            }
            _ => exact.display().to_string(),
        };
        if asserted.has_passed {
            // An earlier run's change is no longer there to be reviewed.
            let _ = fs::remove_file(&pending);
            return Ok(result(
                Status::Pass,
                match asserted.recorded {
                    Some(_) => format!("Recorded the snapshot {against}"),
                    None => format!("the answers are those of {against}"),
                },
            ));
        }
        let summary = match compared {
            Some(_) => format!("the answers differ from the snapshot {against}"),
            None => format!(
                "this stack has no snapshot yet; {} awaits review",
                pending.display()
            ),
        };
        Ok(result(
            if self.is_forced_to_pass {
                Status::Pass
            } else {
                Status::Fail
            },
            format!(
                "{summary}\n{}To accept these answers, {}",
                asserted.printed, self.how_to_record
            ),
        ))
    }

    fn write(&self, path: &Path, text: &str) -> Result<()> {
        fs::create_dir_all(self.folder).with_context(|| {
            format!(
                "{}: this folder cannot be made; keep the snapshots in another",
                self.folder.display()
            )
        })?;
        files::write(path, text)
    }
}

fn result(status: Status, reason: String) -> TestResult {
    TestResult {
        name: SNAPSHOT_TEST.into(),
        status,
        reason: Some(reason),
        unfinished: false,
        stale_in: None,
    }
}
