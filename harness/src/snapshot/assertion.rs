//! Runs insta's assertion in a child process, since it prints to standard output and panics.

use crate::{files, machine};
use anyhow::{Context, Result, bail};
use std::path::Path;
use std::process::ExitCode;
use std::{env, fs, panic};

/// The first argument of the child process. The folder and the snapshot's name follow.
pub(crate) const ASSERTION_ARGUMENT: &str = "--internal-snapshot";
/// The file in the child's folder that holds the run's answers.
const ANSWERS: &str = "answers.txt";
const DIFFERS: u8 = 1;

/// What insta did in a temporary folder. The user's files are written from this, whole or not at all.
pub(super) struct Asserted {
    pub has_passed: bool,
    /// The difference, as insta shows it.
    pub printed: String,
    /// The text of the file that insta wrote, if any.
    pub recorded: Option<String>,
    pub pending: Option<String>,
}

/// Runs the assertion in a child. `update` is a value of `INSTA_UPDATE`. The printed text names `shown_folder` as the
/// snapshot's place.
pub(super) fn assert_in_child(
    name: &str,
    stored: Option<&str>,
    answers: &str,
    update: &str,
    shown_folder: &Path,
) -> Result<Asserted> {
    let temporary = tempfile::TempDir::with_prefix("vkproc-").context(files::TEMPORARY_REMEDY)?;
    let folder = std::path::absolute(temporary.path())?;
    let [snapshot, pending] =
        ["snap", "snap.new"].map(|ending| folder.join(format!("{name}.{ending}")));
    let staged = stored.map(|answers| format!("---\nsource: vkproc\n---\n{answers}"));
    fs::write(folder.join(ANSWERS), answers)
        .and_then(|()| {
            staged
                .iter()
                .try_for_each(|text| fs::write(&snapshot, text))
        })
        .context(files::TEMPORARY_REMEDY)?;

    let mut child = machine::this_executable()?;
    let variables = env::vars_os().map(|(variable, _)| variable);
    for variable in variables.filter(|variable| variable.as_encoded_bytes().starts_with(b"INSTA_"))
    {
        child.env_remove(variable);
    }
    // With a root, insta needs no cargo. With this root, the header names no folder of the machine that built vkproc.
    let root = Path::new(file!()).parent().unwrap_or(Path::new("."));
    let output = child
        .env("INSTA_WORKSPACE_ROOT", root)
        .env("INSTA_UPDATE", update)
        .arg(ASSERTION_ARGUMENT)
        .arg(&folder)
        .arg(name)
        .output()
        .context("cannot start a process to compare the snapshot")?;
    if !output.status.success() && output.status.code() != Some(DIFFERS.into()) {
        bail!(
            "insta could not compare the snapshot; {}\n{}",
            files::TEMPORARY_REMEDY,
            String::from_utf8_lossy(&output.stderr)
        );
    }
    let printed = String::from_utf8_lossy(&output.stdout);
    Ok(Asserted {
        has_passed: output.status.success(),
        printed: anstream::adapter::strip_str(&printed)
            .to_string()
            .replace(&*folder.to_string_lossy(), &shown_folder.to_string_lossy()),
        recorded: fs::read_to_string(snapshot)
            .ok()
            .filter(|text| Some(text) != staged.as_ref()),
        pending: fs::read_to_string(pending).ok(),
    })
}

/// The child's `main`.
pub(crate) fn assert_as_child(folder: &Path, name: &str) -> ExitCode {
    let assertion = || {
        let answers =
            fs::read_to_string(folder.join(ANSWERS)).expect("the parent wrote the answers");
        insta::with_settings!({ snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, answers);
        });
    };
    // insta panics for a file that it cannot write too.
    let is_difference = |message: &String| message.starts_with("snapshot assertion");
    match panic::catch_unwind(assertion) {
        Ok(()) => ExitCode::SUCCESS,
        Err(panic) if panic.downcast_ref().is_some_and(is_difference) => DIFFERS.into(),
        Err(_) => 2.into(),
    }
}
