//! Writes the files through which a loader finds one of our reference drivers.

use super::driver::{Candidate, Naming};
use super::{scratch::Scratch, shim};
use crate::files::{self, Limit};
use anyhow::{Result, anyhow, ensure};
use std::path::Path;
use vkproc_expectations::{in_plain_words, suggestion};
use vkproc_registry::Registry;
use vkproc_suite::Description;

/// The description that `--driver reference` or `--driver reference=FILE` stands for. An existing file of that name
/// wins.
pub(super) fn chosen(given: &Path) -> Option<Result<Description>> {
    let rest = given
        .to_str()
        .filter(|_| !given.exists())?
        .strip_prefix("reference")?;
    match rest.strip_prefix('=') {
        Some(path) => Some(read(path.as_ref())),
        None => rest.is_empty().then(|| Ok(Description::default())),
    }
}

fn read(path: &Path) -> Result<Description> {
    const REMEDY: &str = "docs/reference-driver.md lists the fields of a description";
    let text = files::read_text(path, Limit::Small)?;
    let description: Description = serde_json::from_str(&text).map_err(|cause| {
        anyhow!(
            "{}:{}: {}; {REMEDY}",
            path.display(),
            cause.line(),
            in_plain_words(&cause.to_string())
        )
    })?;
    let fits = |flags: &Vec<u32>| (1..=32).contains(&flags.len());
    ensure!(
        fits(&description.queues) && fits(&description.memory_types) && description.devices <= 8,
        "{}:1: give 1 to 32 queues and memory types, and at most 8 devices",
        path.display()
    );
    let registry = Registry::builtin();
    if let Some(name) = description.results.keys().find(|name| {
        registry
            .command(name)
            .is_none_or(|command| command.alias_of.is_some())
    }) {
        let line = 1 + text
            .lines()
            .position(|line| line.contains(name.as_str()))
            .unwrap_or(0);
        let remedy = suggestion(
            name,
            registry
                .commands()
                .iter()
                .map(|command| command.canonical_name()),
        );
        return Err(anyhow!(
            "{}:{line}: {name:?} is no command's own name; {}",
            path.display(),
            remedy.as_deref().unwrap_or(REMEDY)
        ));
    }
    Ok(description)
}

pub(super) fn write(description: &Description, scratch: &Scratch) -> Result<Candidate> {
    let library = shim::write(shim::OF_DRIVER, "reference", scratch)?;
    let icd = serde_json::json!({ "library_path": library.to_string_lossy(), "api_version": description.version });
    let manifest = library.with_file_name("reference.json");
    std::fs::write(
        &manifest,
        serde_json::json!({ "file_format_version": "1.0.0", "ICD": icd }).to_string(),
    )?;
    Ok(Candidate {
        reference: Some(description.clone()),
        ..Candidate::at(&manifest, Naming::Flag)
    })
}
