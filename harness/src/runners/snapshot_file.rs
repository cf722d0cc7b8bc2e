//! Compares a snapshot with its file and records it, in the format and with the variables of `cargo insta`.
//!
//! insta's own assertion would not do: it asks cargo for a workspace, prints to standard output, and panics.

use crate::files::{self, Limit};
use crate::verdict::Snapshot;
use anyhow::{Context, Result, bail};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

const HEADER: &str = "---\nsource: vkproc\n---\n";

#[derive(Debug, PartialEq)]
pub(crate) enum Checked {
    Same,
    Recorded(PathBuf),
    Missing(PathBuf),
    /// `pending` holds the new answers for `cargo insta review`.
    Differs {
        difference: String,
        pending: Option<PathBuf>,
    },
}

/// The values of `INSTA_UPDATE`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Update {
    No,
    /// A change is left for review, and a missing snapshot stays so.
    Auto,
    New,
    Unseen,
    Always,
}

impl Update {
    pub(crate) fn of_variables() -> Result<Self> {
        let value = |name| env::var(name).unwrap_or_default();
        Ok(match value("INSTA_UPDATE").trim() {
            _ if value("INSTA_FORCE_UPDATE") == "1" => Self::Always,
            "" | "auto" if !["", "0", "false"].contains(&value("CI").as_str()) => Self::No,
            "" | "auto" => Self::Auto,
            "no" => Self::No,
            "new" => Self::New,
            "unseen" => Self::Unseen,
            "always" | "force" | "1" => Self::Always,
            other => bail!("INSTA_UPDATE is {other:?}; set it to auto, always, new, unseen or no"),
        })
    }
}

/// `cargo insta test` sets this, and reviews the differences afterwards.
pub(crate) fn is_forced_to_pass() -> bool {
    env::var("INSTA_FORCE_PASS").is_ok_and(|value| value == "1")
}

pub(crate) fn check(folder: &Path, snapshot: &Snapshot, update: Update) -> Result<Checked> {
    let [path, pending] =
        ["snap", "snap.new"].map(|ending| folder.join(format!("{}.{ending}", snapshot.name)));
    note_as_used(&path)?;
    let stored = match path.exists().then(|| read(&path)).transpose() {
        Err(_) if update == Update::Always => None,
        stored => stored?,
    };
    let (header, old) = stored
        .as_ref()
        .map_or((HEADER, ""), |(header, answers)| (header, answers));
    let write = |path: &Path| {
        fs::create_dir_all(folder).with_context(|| {
            format!(
                "{}: this folder cannot be made; keep the snapshots in another",
                folder.display()
            )
        })?;
        files::write(path, &format!("{header}{}", snapshot.text))
    };
    let differs = |pending| Checked::Differs {
        difference: difference(old, &snapshot.text, &path),
        pending,
    };
    let checked = match (update, stored.is_some()) {
        (_, true) if old == snapshot.text => Checked::Same,
        (Update::Always, _) | (Update::Unseen, false) => {
            write(&path).map(|()| Checked::Recorded(path.clone()))?
        }
        (Update::No | Update::Auto, false) => return Ok(Checked::Missing(path)),
        (Update::No, true) => return Ok(differs(None)),
        _ => return write(&pending).map(|()| differs(Some(pending))),
    };
    // An earlier run's change is no longer there to be reviewed.
    let _ = fs::remove_file(pending);
    Ok(checked)
}

/// The header and the answers, without what an editor or git may have changed.
fn read(path: &Path) -> Result<(String, String)> {
    let text = files::read_text(path, Limit::Small)?;
    let text = String::from_iter(text.trim().lines().flat_map(|line| [line.trim_end(), "\n"]));
    let Some(end) = text.find("\n---\n").filter(|_| text.starts_with("---\n")) else {
        bail!(
            "{}:1: this is no snapshot, as it has no header between two lines of `---`; record it again with INSTA_UPDATE=always",
            path.display()
        );
    };
    let (header, answers) = text.split_at(end + "\n---\n".len());
    Ok((header.into(), answers.trim_start().into()))
}

fn difference(old: &str, new: &str, path: &Path) -> String {
    let lines = similar::TextDiff::from_lines(old, new);
    lines
        .unified_diff()
        .context_radius(2)
        .header(&path.to_string_lossy(), "this run")
        .to_string()
}

/// `cargo insta test --unreferenced` deletes the snapshots that are not on this list.
fn note_as_used(path: &Path) -> Result<()> {
    let Some(list) = env::var_os("INSTA_SNAPSHOT_REFERENCES_FILE") else {
        return Ok(());
    };
    let file = fs::File::options().append(true).create(true).open(&list);
    file.and_then(|mut file| file.write_all(format!("{}\n", path.display()).as_bytes()))
        .with_context(|| {
            format!(
                "{}: it cannot be written; unset INSTA_SNAPSHOT_REFERENCES_FILE",
                list.display()
            )
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    fn snapshot(text: &str) -> Snapshot {
        Snapshot {
            name: "stack".into(),
            text: text.into(),
        }
    }

    /// What the check says, and what the file and the pending file then end in.
    #[rstest]
    #[case(None, Update::Auto, "Missing", [None, None])]
    #[case(None, Update::No, "Missing", [None, None])]
    #[case(None, Update::New, "Differs", [None, Some("new")])]
    #[case(None, Update::Unseen, "Recorded", [Some("new"), None])]
    #[case(None, Update::Always, "Recorded", [Some("new"), None])]
    #[case(Some("old\n"), Update::Auto, "Differs", [Some("old"), Some("new")])]
    #[case(Some("old\n"), Update::No, "Differs", [Some("old"), None])]
    #[case(Some("old\n"), Update::Unseen, "Differs", [Some("old"), Some("new")])]
    #[case(Some("old\n"), Update::Always, "Recorded", [Some("new"), None])]
    #[case(Some("new\n"), Update::New, "Same", [Some("new"), None])]
    fn each_mode_writes_what_insta_would(
        #[case] stored: Option<&str>,
        #[case] update: Update,
        #[case] outcome: &str,
        #[case] files: [Option<&str>; 2],
    ) {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("not/there");
        if let Some(text) = stored {
            check(&folder, &snapshot(text), Update::Always).unwrap();
        }
        let checked = check(&folder, &snapshot("new\n"), update).unwrap();
        assert!(format!("{checked:?}").starts_with(outcome), "{checked:?}");
        for (name, expected) in ["stack.snap", "stack.snap.new"].into_iter().zip(files) {
            let by_insta = insta::Snapshot::from_file(&folder.join(name)).ok();
            assert_eq!(
                by_insta
                    .map(|own| own.as_text().unwrap().to_string())
                    .as_deref(),
                expected
            );
        }
    }

    #[rstest]
    #[case("---\nsource: harness/tests/conformance.rs\n---\none\n\n  two\n")]
    #[case("\u{feff}---\r\nsource: x\r\nassertion_line: 3\r\n---\r\none \r\n\r\n  two")]
    #[case("---\nsource: x\n---\n\none\n\n  two\n\n\n")]
    fn a_stored_snapshot_holds_however_it_was_saved(#[case] stored: &str) {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("stack.snap"), stored).unwrap();
        let check = |text| check(folder.path(), &snapshot(text), Update::Auto).unwrap();
        let Checked::Differs {
            difference,
            pending: Some(pending),
        } = check("one\n\n  three\n")
        else {
            panic!("a change went unseen");
        };
        assert!(difference.ends_with("-  two\n+  three\n"), "{difference}");
        assert_eq!(check("one\n\n  two\n"), Checked::Same);
        assert!(!pending.exists());
    }

    #[test]
    fn a_file_that_is_no_snapshot_is_named_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("stack.snap");
        fs::write(&path, "<<<<<<< HEAD\n").unwrap();
        let error = check(folder.path(), &snapshot("new\n"), Update::Auto)
            .unwrap_err()
            .to_string();
        assert!(
            error.contains("stack.snap:1: ") && error.contains("INSTA_UPDATE=always"),
            "{error}"
        );
        assert_eq!(fs::read_to_string(path).unwrap(), "<<<<<<< HEAD\n");
    }
}
