//! The variables that bring layers into a worker, and keep others out.

use super::launch::Variables;
use super::manifest::LayerManifest;
use super::{scratch::Scratch, shim};
use crate::{files, machine};
use anyhow::{Context, Result};
use serde_json::{Value, json};
use std::env;
use std::path::{Path, PathBuf};
use vkproc_registry::Registry;
use vkproc_suite::{BuiltinLayer, COPIED_LAYER, Extensions, LayerChoice, LayerLibrary, Supplies};

const FILTER: &str = "VK_LOADER_LAYERS_DISABLE";
/// The variable that exempts layers from the loader's filter.
const EXEMPTIONS: &str = "VK_LOADER_LAYERS_ALLOW";
/// The variables that force layers on, whatever the loader's filter says.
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
        machine::implicit_layer_places(),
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
pub(super) fn switching_off(choice: &LayerChoice) -> Variables {
    let (wanted, unwanted) = (&choice.enabled(), &choice.off);
    // A loader puts the layers that are implicit or forced on above all that are named. So where one of ours
    // must lie above a user's, that one is switched off too, and comes in by its name alone.
    let needs_order = choice.has_builtin_above_users();
    let (kept, off): (Vec<_>, Vec<_>) = implicit_layers()
        .into_iter()
        .partition(|layer| wanted.contains(&layer.name));
    // The filter is unknown to loaders before 1.3.234, and ignored in an elevated process.
    // Every implicit layer has a switch of its own, which always works.
    let switches = off
        .iter()
        .chain(kept.iter().filter(|_| needs_order))
        .flat_map(|layer| layer.disable_environment.clone())
        .filter(|(name, _)| !name.is_empty());
    let mut variables: Variables = switches
        .map(|(name, value)| (name, Some(value.into())))
        .collect();
    // The user's filter is for the user's layers, and an old loader lets nothing be exempt from it.
    let has_builtin = choice.has_builtin();
    let mut filter: Vec<_> = env::var(FILTER)
        .into_iter()
        .filter(|_| !has_builtin)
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
    if !unwanted.is_empty() || needs_order {
        variables.extend(FORCING.map(|name| (name.into(), None)));
    }
    variables
}

/// Lets the loader find these manifests, ahead of those that it finds anyway.
///
/// `logged` are the folders in which the loader has found layers. It may have been built with folders of its own.
pub(super) fn finding(manifests: &[PathBuf], logged: &[PathBuf]) -> Result<Variables> {
    if manifests.is_empty() {
        return Ok(Variables::new());
    }
    // Older loaders take only folders, and do not know the variable that adds to their own.
    let given_places = manifests
        .iter()
        .flat_map(|path| [path.clone(), path.with_file_name("")]);
    let (name, rest) = match paths_in("VK_LAYER_PATH") {
        given if !given.is_empty() => ("VK_LAYER_PATH", given),
        _ if cfg!(windows) => ("VK_ADD_LAYER_PATH", paths_in("VK_ADD_LAYER_PATH")),
        _ => (
            "VK_LAYER_PATH",
            [
                paths_in("VK_ADD_LAYER_PATH"),
                machine::loader_folders("explicit_layer.d"),
                logged.into(),
            ]
            .concat(),
        ),
    };
    let mut seen = std::collections::HashSet::new();
    let list = env::join_paths(
        given_places
            .chain(rest)
            .filter(|path| path.exists() && seen.insert(path.clone())),
    )?;
    Ok(vec![(name.into(), Some(list))])
}

/// Writes one of our layers, and returns its library and its manifest.
pub(super) fn write_builtin(
    layer: BuiltinLayer,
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
    let fields = json!({
        "functions": { "vkNegotiateLoaderLayerInterfaceVersion": "vkproc_negotiate" },
        "instance_extensions": listed(&supplies.instance), "device_extensions": listed(&supplies.device),
    });
    let manifest = write_manifest(layer.name(), &library, fields, scratch)?;
    Ok((library, manifest))
}

/// Copies a layer's library, so that it is loaded a second time, and returns the copy's manifest.
pub(super) fn write_copy(original: &LayerLibrary, scratch: &Scratch) -> Result<PathBuf> {
    let code = std::fs::read(&original.path)
        .with_context(|| format!("{} cannot be copied", original.path))?;
    let name = format!("layer_copy{}", env::consts::DLL_SUFFIX);
    let library = scratch.write(&[&name], code)?.join(name);
    write_manifest(
        COPIED_LAYER,
        &library,
        json!({ "functions": original.functions }),
        scratch,
    )
}

fn write_manifest(
    name: &str,
    library: &Path,
    mut layer: Value,
    scratch: &Scratch,
) -> Result<PathBuf> {
    let usual = [
        ("name", name.into()),
        ("type", "GLOBAL".into()),
        ("library_path", library.to_string_lossy().into()),
        ("description", "a layer of vkproc's tests".into()),
        ("api_version", json!(Registry::builtin().header())),
        ("implementation_version", "1".into()),
    ];
    usual
        .into_iter()
        .for_each(|(field, value)| layer[field] = value);
    let manifest = json!({ "file_format_version": "1.1.0", "layer": layer });
    Ok(scratch
        .write(&["layer.json"], manifest.to_string())?
        .join("layer.json"))
}
