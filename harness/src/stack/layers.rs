//! The variables that bring layers into a worker, and keep others out.

use super::launch::Variables;
use super::manifest::LayerManifest;
use super::{scratch::Scratch, shim};
use crate::{files, host};
use anyhow::Result;
use serde_json::json;
use std::env;
use std::path::PathBuf;
use vkproc_registry::Registry;
use vkproc_suite::{Extensions, OwnLayer, Supplies};

const FILTER: &str = "VK_LOADER_LAYERS_DISABLE";
/// It exempts layers from the filter.
const EXEMPTIONS: &str = "VK_LOADER_LAYERS_ALLOW";
/// These force layers on, whatever the filter says.
const FORCING: [&str; 2] = ["VK_INSTANCE_LAYERS", "VK_LOADER_LAYERS_ENABLE"];

fn paths_in(variable: &str) -> Vec<PathBuf> {
    env::var_os(variable)
        .iter()
        .flat_map(env::split_paths)
        .filter(|path| !path.as_os_str().is_empty())
        .collect()
}

pub(super) fn implicit_layers() -> Vec<LayerManifest> {
    let places = [
        paths_in("VK_IMPLICIT_LAYER_PATH"),
        paths_in("VK_ADD_IMPLICIT_LAYER_PATH"),
        host::implicit_layer_places(),
    ]
    .concat();
    let paths = places.into_iter().flat_map(|place| {
        if files::is_json(&place) {
            vec![place]
        } else {
            files::json_files(&place)
        }
    });
    paths
        .flat_map(|path| LayerManifest::read(&path).unwrap_or_default())
        .collect()
}

/// Turns off every implicit layer but the wanted ones, and the unwanted ones of any kind.
pub(super) fn switching_off(wanted: &[String], unwanted: &[String]) -> Variables {
    let (kept, off): (Vec<_>, Vec<_>) = implicit_layers()
        .into_iter()
        .partition(|layer| wanted.contains(&layer.name));
    // The filter is unknown to loaders before 1.3.234, and ignored in an elevated process.
    // Every implicit layer has a switch of its own, which always works.
    let switches = off
        .into_iter()
        .flat_map(|layer| layer.disable_environment)
        .filter(|(name, _)| !name.is_empty());
    let mut variables: Variables = switches
        .map(|(name, value)| (name, Some(value.into())))
        .collect();
    // The user's filter is for the user's layers, and an old loader lets nothing be exempt from it.
    let has_own = wanted.iter().any(|name| OwnLayer::named(name).is_some());
    let mut filter: Vec<_> = env::var(FILTER)
        .into_iter()
        .filter(|_| !has_own)
        .chain(unwanted.iter().cloned())
        .collect();
    filter.extend(kept.is_empty().then(|| "~implicit~".into()));
    variables.push((
        FILTER.into(),
        (!filter.is_empty()).then(|| filter.join(",").into()),
    ));
    // A wanted layer may be an implicit one that we did not find.
    let exempt: Vec<_> = env::var(EXEMPTIONS)
        .into_iter()
        .filter(|_| unwanted.is_empty())
        .chain(wanted.iter().cloned())
        .collect();
    variables.push((
        EXEMPTIONS.into(),
        (!exempt.is_empty()).then(|| exempt.join(",").into()),
    ));
    if !unwanted.is_empty() {
        variables.extend(FORCING.map(|name| (name.into(), None)));
    }
    variables
}

/// Lets the loader find these manifests, ahead of those that it finds anyway.
pub(super) fn finding(manifests: &[PathBuf]) -> Result<Variables> {
    if manifests.is_empty() {
        return Ok(Variables::new());
    }
    // Older loaders take only folders, and do not know the variable that adds to their own.
    let own = manifests
        .iter()
        .flat_map(|path| [path.clone(), path.with_file_name("")]);
    let (name, rest) = match paths_in("VK_LAYER_PATH") {
        given if !given.is_empty() => ("VK_LAYER_PATH", given),
        _ if cfg!(windows) => ("VK_ADD_LAYER_PATH", paths_in("VK_ADD_LAYER_PATH")),
        _ => (
            "VK_LAYER_PATH",
            [
                paths_in("VK_ADD_LAYER_PATH"),
                host::loader_folders("explicit_layer.d"),
            ]
            .concat(),
        ),
    };
    let list = env::join_paths(own.chain(rest).filter(|path| path.exists()))?;
    Ok(vec![(name.into(), Some(list))])
}

/// Writes one of our layers, and returns its library and its manifest.
pub(super) fn write_own(
    layer: OwnLayer,
    supplies: &Supplies,
    scratch: &Scratch,
) -> Result<(PathBuf, PathBuf)> {
    let library = shim::write(
        shim::OF_LAYER,
        &format!("{layer:?}_layer").to_lowercase(),
        scratch,
    )?;
    let listed =
        |extensions: &Extensions| {
            Vec::from_iter(extensions.iter().map(
                |(name, revision)| json!({ "name": name, "spec_version": revision.to_string() }),
            ))
        };

    let layer = json!({
        "name": layer.name(), "type": "GLOBAL", "library_path": library.to_string_lossy(), "description": "passes everything on",
        "api_version": Registry::builtin().header(), "implementation_version": "1",
        "functions": { "vkNegotiateLoaderLayerInterfaceVersion": "vkproc_negotiate" },
        "instance_extensions": listed(&supplies.instance), "device_extensions": listed(&supplies.device),
    });
    let folder = scratch.write(
        &["layer.json"],
        json!({ "file_format_version": "1.1.0", "layer": layer }).to_string(),
    )?;
    Ok((library, folder.join("layer.json")))
}
