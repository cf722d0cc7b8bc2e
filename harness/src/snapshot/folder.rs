//! Finds and reads the snapshots that a user has stored.

use super::answers::FIRST_WORDS;
use super::name::SnapshotName;
use crate::files::{self, Limit};
use anyhow::{Context, Result, bail};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

/// The file that makes only a stack's exact name count in its folder. Our checkout has one, since it holds a whole
/// matrix.
const EXACT_NAMES_ONLY: &str = "exact-names-only.txt";

fn snapshots_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let paths = entries.map(|entry| entry.path());
    paths.filter(|path| path.extension().is_some_and(|ending| ending == "snap"))
}

/// The snapshot of the same components at the nearest other versions.
pub(super) fn nearest(folder: &Path, name: &SnapshotName) -> Option<PathBuf> {
    if folder.join(EXACT_NAMES_ONLY).exists() {
        return None;
    }
    let with_distance =
        |path: PathBuf| Some((name.distance_to(path.file_stem()?.to_str()?)?, path));
    let (_, path) = snapshots_in(folder).filter_map(with_distance).min()?;
    Some(path)
}

/// The answers in a snapshot file, without what an editor or git may have changed. insta reads no byte-order mark and
/// no UTF-16.
pub(super) fn read_answers(path: &Path) -> Result<String> {
    let text = files::read_text(path, Limit::Small)?;
    let text = String::from_iter(text.trim().lines().flat_map(|line| [line.trim_end(), "\n"]));
    let parts = match text.starts_with("---\n") {
        true => text.split_once("\n---\n"),
        // In insta's oldest format, a blank line ends the header.
        false => text
            .split_once("\n\n")
            .filter(|(_, answers)| answers.starts_with(FIRST_WORDS)),
    };
    match parts {
        Some((_, answers)) => Ok(answers.trim_start().into()),
        None => bail!(
            "{}:1: this is no snapshot, as it has no header between two lines of `---`; record it again with INSTA_UPDATE=always",
            path.display()
        ),
    }
}

/// Tells `cargo insta test --unreferenced` that every stack's snapshot is in use. It would delete those of other
/// machines.
pub(crate) fn mark_all_as_referenced(folder: &Path) -> Result<()> {
    let Some(list) = env::var_os("INSTA_SNAPSHOT_REFERENCES_FILE") else {
        return Ok(());
    };
    // The folder holds the snapshots of the user's other tests too.
    let is_ours = |path: &PathBuf| {
        files::read_text(path, Limit::Small).is_ok_and(|text| text.contains(FIRST_WORDS))
    };
    let ours = snapshots_in(folder).filter(is_ours);
    let lines =
        String::from_iter(ours.map(|path| format!("{}\n", files::resolved(&path).display())));
    let file = fs::File::options().append(true).create(true).open(&list);
    file.and_then(|mut file| file.write_all(lines.as_bytes()))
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
    use crate::snapshot::name::tests::name_with;
    use rstest::rstest;

    #[rstest]
    #[case("---\nsource: harness/tests/conformance.rs\n---\nFIRST\n\n  two\n")]
    #[case("\u{feff}---\r\nsource: x\r\nassertion_line: 3\r\n---\r\nFIRST \r\n\r\n  two")]
    #[case("\n---\n[no yaml\n--- \n\nFIRST\n\n  two\n\n\n")]
    #[case("Created: long ago\nSource: x\n\nFIRST\n\n  two\n")]
    fn a_stored_snapshot_reads_the_same_however_it_was_saved(#[case] stored: &str) {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, stored.replace("FIRST", FIRST_WORDS)).unwrap();
        assert_eq!(
            read_answers(file.path()).unwrap(),
            format!("{FIRST_WORDS}\n\n  two\n")
        );
    }

    #[test]
    fn the_nearest_differs_in_the_fewest_versions_and_then_by_the_least() {
        let folder = tempfile::tempdir().unwrap();
        let add = |loader: &str, driver: &str| {
            let name =
                format!("linux-loader-{loader}-my-gpu_driver-{driver}-744c-registry-366.snap");
            fs::write(folder.path().join(&name), "").unwrap();
            Some(folder.path().join(name))
        };
        let found = || nearest(folder.path(), &name_with(&[]));
        assert_eq!(found(), None);
        for (loader, driver) in [
            ("1_4_308", "25_0_6"),
            ("1_4_309", "9_0_7"),
            ("1_4_309", "24_3"),
        ] {
            assert_eq!(add(loader, driver), found());
        }
        fs::write(folder.path().join(EXACT_NAMES_ONLY), "").unwrap();
        assert_eq!(found(), None);
    }
}
