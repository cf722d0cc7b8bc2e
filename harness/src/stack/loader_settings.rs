//! The loader's settings file, whose layers no variable can turn off.

use super::launch::Variables;
use super::scratch::Scratch;
use crate::files::{self, Limit};
use crate::machine;
use anyhow::Result;
use serde_json::{Value, json};
use std::path::PathBuf;
use vkproc_suite::{BuiltinLayer, COPIED_LAYER};

const NAME: &str = "vk_loader_settings.json";

pub(super) fn find() -> Option<PathBuf> {
    machine::loader_settings_places(NAME)
        .into_iter()
        .find(|path| path.is_file())
}

/// Points the loader at a copy of the file, in which the unwanted layers are off.
/// With `chooses_drivers`, the copy also adds no driver and hides no device.
pub(super) fn without(
    unwanted: &[String],
    chooses_drivers: bool,
    our_layers: &[(&str, PathBuf)],
    scratch: &Scratch,
) -> Result<Variables> {
    let read = |path: PathBuf| {
        serde_json::from_str::<Value>(&files::read_text(&path, Limit::Small).ok()?).ok()
    };
    let Some(mut file) = find().and_then(read) else {
        return Ok(Variables::new());
    };
    edit(&mut file, unwanted, our_layers);
    if chooses_drivers {
        remove_drivers(&mut file);
    }
    let places =
        [".config", ".local/share"].map(|base| format!("{base}/vulkan/loader_settings.d/{NAME}"));
    let home = scratch.write(&[&places[0], &places[1]], file.to_string())?;
    // Every other file must still be found, so the user's own folders move to the lists behind ours.
    let [(_, config_home), (_, data_home), (_, config), (_, data)] =
        &machine::search_variables()[..]
    else {
        return Ok(Variables::new());
    };
    let list = |first: &[PathBuf], rest: &[PathBuf]| std::env::join_paths(first.iter().chain(rest));
    let variables = [
        ("XDG_CONFIG_HOME", home.join(".config").into()),
        ("XDG_DATA_HOME", home.join(".local/share").into()),
        ("XDG_CONFIG_DIRS", list(config_home, config)?),
        ("XDG_DATA_DIRS", list(data_home, data)?),
        ("HOME", home.into()),
    ];
    Ok(variables
        .map(|(name, value)| (name.into(), Some(value)))
        .into())
}

fn remove_drivers(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(remove_drivers),
        Value::Object(fields) => {
            fields.retain(|name, _| {
                !name.starts_with("additional_drivers") && name != "device_configurations"
            });
            fields.values_mut().for_each(remove_drivers);
        }
        _ => {}
    }
}

/// Edits each set of settings in the file. There may be several, each with a list of layers.
fn edit(value: &mut Value, unwanted: &[String], our_layers: &[(&str, PathBuf)]) {
    if let Some(Value::Array(layers)) = value.get_mut("layers") {
        for layer in layers
            .iter_mut()
            .filter(|layer| unwanted.iter().any(|name| layer["name"] == **name))
        {
            layer["control"] = json!("off");
        }
        // The loader goes by the order of this list.
        for (name, path) in our_layers {
            let is_above = [BuiltinLayer::Top.name(), COPIED_LAYER].contains(name);
            let entry = json!({ "name": name, "path": path.to_string_lossy(), "control": "auto" });
            layers.insert(if is_above { 0 } else { layers.len() }, entry);
        }
        return;
    }
    match value {
        Value::Array(items) => items
            .iter_mut()
            .for_each(|item| edit(item, unwanted, our_layers)),
        Value::Object(fields) => fields
            .values_mut()
            .for_each(|field| edit(field, unwanted, our_layers)),
        _ => {}
    }
}
