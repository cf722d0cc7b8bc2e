//! The variables that keep layers out of a worker.

use super::driver::json_files;
use crate::files::{self, Limit};
use crate::vulkan::platform;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::{env, ffi::OsString};

const FILTER: &str = "VK_LOADER_LAYERS_DISABLE";

#[derive(Deserialize)]
struct Manifest {
    layer: Option<ImplicitLayer>,
    #[serde(default)]
    layers: Vec<ImplicitLayer>,
}

#[derive(Deserialize)]
struct ImplicitLayer {
    name: String,
    #[serde(default)]
    disable_environment: BTreeMap<String, String>,
}

fn implicit_layers() -> Vec<ImplicitLayer> {
    let paths = platform::implicit_layer_folders()
        .into_iter()
        .flat_map(|folder| json_files(&folder));
    let manifests = paths.filter_map(|path| {
        serde_json::from_str::<Manifest>(&files::read_text(&path, Limit::Small).ok()?).ok()
    });
    manifests
        .flat_map(|manifest| manifest.layer.into_iter().chain(manifest.layers))
        .collect()
}

pub(super) fn environment(
    wanted: &[String],
    unwanted: &[String],
    keep_implicit: bool,
) -> Vec<(String, Option<OsString>)> {
    let (kept, off): (Vec<_>, Vec<_>) = implicit_layers().into_iter().partition(|layer| {
        wanted.contains(&layer.name) || keep_implicit && !unwanted.contains(&layer.name)
    });
    let mut filter: Vec<_> = env::var(FILTER)
        .into_iter()
        .chain(unwanted.iter().cloned())
        .collect();
    if !keep_implicit && kept.is_empty() {
        filter.push("~implicit~".into());
    }
    // Loaders before 1.3.234 have no filter, but every implicit layer has a switch of its own.
    let switches = off
        .into_iter()
        .flat_map(|layer| layer.disable_environment)
        .filter(|(name, _)| !name.is_empty());
    let mut environment: Vec<_> = switches
        .map(|(name, value)| (name, Some(value.into())))
        .collect();
    if !filter.is_empty() {
        environment.push((FILTER.into(), Some(filter.join(",").into())));
    }
    // These two override the filter.
    let path_separator = if cfg!(windows) { ";" } else { ":" };
    for (name, separator) in [
        ("VK_INSTANCE_LAYERS", path_separator),
        ("VK_LOADER_LAYERS_ENABLE", ","),
    ] {
        if let Ok(list) = env::var(name) {
            let rest: Vec<_> = list
                .split(separator)
                .filter(|layer| !unwanted.iter().any(|u| u == layer))
                .collect();
            environment.push((
                name.into(),
                (!rest.is_empty()).then(|| rest.join(separator).into()),
            ));
        }
    }
    environment
}
