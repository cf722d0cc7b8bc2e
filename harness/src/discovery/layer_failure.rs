//! Says why a layer that was asked for is not in the stack, in the loader's own words, and what to do.

use super::survey::Survey;
use crate::stack::{LayerManifest, LoaderLog, Target};
use crate::{files, machine, text};
use std::path::{Path, PathBuf};
use vkproc_expectations::suggestion;

/// The layers that `--layer` names, each with its manifest.
fn given(target: &Target) -> impl Iterator<Item = (&PathBuf, LayerManifest)> {
    target.layer_manifests.iter().flat_map(|path| {
        LayerManifest::read(path)
            .unwrap_or_default()
            .into_iter()
            .map(move |layer| (path, layer))
    })
}

fn in_its_words(complaints: &[String]) -> String {
    String::from_iter(
        complaints
            .iter()
            .take(4)
            .map(|complaint| format!("\n  the loader says: {complaint}")),
    )
}

/// The error for a layer that the loader does not list.
pub(super) fn not_listed(name: &str, target: &Target, survey: &Survey, log: &LoaderLog) -> String {
    let Some((path, _)) = given(target).find(|(_, layer)| layer.name == name) else {
        let remedy = suggestion(name, survey.installed_layers.iter().map(String::as_str));
        return format!(
            "the loader has no layer {name} (it has: {}); {}{}",
            text::joined_or_none(&survey.installed_layers, ", "),
            remedy
                .as_deref()
                .unwrap_or("give --layer the path of its manifest"),
            in_its_words(&log.complaints(&[name.into()]))
        );
    };
    // A loader does not always say which file it objects to.
    let mut complaints = log.complaints(&[path.display().to_string(), name.into()]);
    if complaints.is_empty() {
        complaints = log.complaints(&["ayer".into()]);
    }
    format!(
        "{}: the loader does not take {name} from this manifest; correct it, or remove the filter or settings file that turns the layer off{}",
        path.display(),
        in_its_words(&complaints)
    )
}

/// The error for a layer that the loader lists, and whose library it cannot load.
pub(super) fn not_loaded(target: &Target, log: &LoaderLog) -> String {
    let logged = log.layer_manifests().into_iter().map(|layer| (None, layer));
    let wanted = given(target)
        .map(|(path, layer)| (Some(path), layer))
        .chain(logged)
        .filter(|(_, layer)| target.launch.layers.contains(&layer.name));
    let libraries =
        Vec::from_iter(wanted.filter_map(|(path, layer)| Some((path, layer.name, layer.library?))));
    let failed = libraries
        .iter()
        .find(|(.., library)| !log.has_inserted(library))
        .or(libraries.first());
    let complaints = in_its_words(&log.load_errors());
    let Some((manifest, name, library)) = failed else {
        return format!(
            "a layer does not load; check the `library_path` of its manifest{complaints}"
        );
    };
    let remedy = match manifest.and_then(|manifest| folder_with(library, manifest)) {
        Some(folder) => format!(
            "add {} to {}, or put the library's whole path in the manifest",
            folder.display(),
            machine::LIBRARY_PATH
        ),
        None if library.is_file() => format!(
            "install the libraries that it needs, or add their folder to {}",
            machine::LIBRARY_PATH
        ),
        None => format!(
            "add its folder to {}, or correct the manifest's `library_path`",
            machine::LIBRARY_PATH
        ),
    };
    format!(
        "the layer {name} does not load from {}; {remedy}{complaints}",
        library.display()
    )
}

/// The folder of an unpacked package or a build that holds a library which a manifest names without a path.
fn folder_with(library: &Path, manifest: &Path) -> Option<PathBuf> {
    let multiarch = format!("lib/{}-linux-gnu", std::env::consts::ARCH);
    let folders = manifest
        .ancestors()
        .skip(1)
        .take(4)
        .flat_map(|base| ["", "lib", "lib64", "bin", &multiarch].map(|part| base.join(part)));
    folders
        .filter(|_| library.is_relative())
        .find(|folder| folder.join(library).is_file())
        .map(|folder| files::resolved(&folder))
}
