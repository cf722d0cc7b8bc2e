//! Reads what the Khronos loader logs under `VK_LOADER_DEBUG`. The log is there even if creation then dies.

use super::driver::{Candidate, Naming};
use super::manifest::LayerManifest;
use crate::{files, text};
use std::path::{Component, Path, PathBuf};

#[derive(Default)]
pub(crate) struct LoaderLog(pub String);

impl LoaderLog {
    /// The rest of each line with this phrase, without repeats.
    fn after(&self, phrase: &str) -> Vec<&str> {
        let mut found = Vec::new();
        for (_, rest) in self.0.lines().filter_map(|line| line.split_once(phrase)) {
            found.extend((!found.contains(&rest)).then_some(rest));
        }
        found
    }

    fn manifests(&self, phrase: &str) -> impl Iterator<Item = &Path> {
        let paths = self.after(phrase).into_iter();
        paths.filter_map(|rest| Some(Path::new(&rest[..rest.rfind(".json")? + ".json".len()])))
    }

    /// Whether the process is elevated. On Windows, the loader then ignores the variables that lead to files.
    pub(crate) fn is_elevated(&self) -> bool {
        self.0.contains("running with elevated permissions")
    }

    pub(crate) fn drivers(&self) -> impl Iterator<Item = Candidate> {
        self.manifests("Found ICD manifest file ")
            .map(|path| Candidate::at(path, Naming::None))
    }

    pub(crate) fn layer_manifests(&self) -> Vec<LayerManifest> {
        self.manifests("Found manifest file ")
            .flat_map(|path| LayerManifest::read(path).unwrap_or_default())
            .collect()
    }

    pub(crate) fn explicit_layer_folders(&self) -> Vec<PathBuf> {
        let folders = self
            .manifests("Found manifest file ")
            .filter_map(Path::parent);
        folders
            .filter(|folder| folder.ends_with("explicit_layer.d"))
            .map(Into::into)
            .collect()
    }

    /// The layers in the chain, from the application down, and before them one that died while it loaded.
    pub(crate) fn layers(&self, manifests: &[LayerManifest]) -> Vec<String> {
        let inserted = self.after("Insert instance layer ");
        let mut names: Vec<_> = inserted
            .iter()
            .filter_map(|rest| match rest.strip_prefix('"') {
                Some(quoted) => quoted.split("\" (").next(),
                None => manifests
                    .iter()
                    .map(|layer| layer.name.as_str())
                    .filter(|name| rest.starts_with(&format!("{name} (")))
                    .max_by_key(|name| name.len())
                    .or(rest.split(" (").next()),
            })
            .collect();
        let last_line = self.0.lines().rfind(|line| line.contains(" layer "));
        if let Some((_, library)) =
            last_line.and_then(|line| line.split_once("Loading layer library "))
        {
            let is_it = |layer: &&LayerManifest| {
                layer.library.as_ref().is_some_and(|of_manifest| {
                    files::is_same_file(of_manifest, library.trim().as_ref())
                })
            };
            names.extend(
                manifests
                    .iter()
                    .find(is_it)
                    .map(|layer| layer.name.as_str())
                    .filter(|name| !names.contains(name)),
            );
        }
        names.into_iter().rev().map(text::one_line).collect()
    }

    pub(crate) fn has_inserted(&self, library: &Path) -> bool {
        let libraries = self
            .after("Insert instance layer ")
            .into_iter()
            .filter_map(|rest| rest.trim_end().strip_suffix(')'))
            // A layer's name and its path may both hold a parenthesis.
            .flat_map(|rest| {
                rest.match_indices(" (")
                    .map(|(start, _)| &rest[start + 2..])
            });
        libraries
            .into_iter()
            .any(|inserted| files::is_same_file(inserted.as_ref(), library))
    }

    /// Whether the user's own filter keeps the driver out.
    pub(crate) fn is_filtered_out(&self, driver: &Candidate) -> bool {
        let name = driver
            .path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        !self
            .after(&format!("Driver \"{name}\" ignored because"))
            .is_empty()
    }

    /// The loader's message on why it skipped the driver.
    pub(crate) fn complaint(&self, driver: &Candidate) -> Option<String> {
        let paths = driver.library().into_iter().chain([driver.path.as_path()]);
        let forms = paths.flat_map(|path| [path.into(), tidied(path), files::resolved(path)]);
        let mut spellings: Vec<_> = forms.map(|path| path.display().to_string()).collect();
        spellings.push(format!("Driver {:?} ignored", driver.path.file_name()?));
        self.complaints(&spellings).into_iter().next()
    }

    /// The loader's messages on why it skipped the layer with these names and paths.
    pub(crate) fn complaints(&self, spellings: &[String]) -> Vec<String> {
        let is_complaint = |line: &&str| {
            let lower = line.to_lowercase();
            let is_bad = line.contains("ERROR")
                || ["skip", "ignor", "removing driver"]
                    .iter()
                    .any(|word| lower.contains(word));
            is_bad
                && !lower.contains("duplicate")
                && spellings.iter().any(|spelling| line.contains(spelling))
        };
        let mut all = Vec::new();
        for line in self.0.lines().filter(is_complaint) {
            let words = text::one_line(
                line.trim_start_matches("[Vulkan Loader] ")
                    .split_once(": ")
                    .map_or(line, |(_, words)| words)
                    .trim(),
            );
            all.extend((!all.contains(&words)).then_some(words));
        }
        all
    }

    /// What the system said when it could not load a library, which names the file that is missing.
    pub(crate) fn load_errors(&self) -> Vec<String> {
        self.complaints(&[".so".into(), ".dll".into(), ".dylib".into()])
    }
}

/// The path without `.` and `..`, as newer loaders print it.
fn tidied(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => _ = tidy.pop(),
            other => tidy.push(other),
        }
    }
    tidy
}
