//! Writes the built-in tables and the history for a vk.xml. `ci/update-registry` runs this.

use std::{error::Error, fs, path::PathBuf};
use vkproc_registry::{Registry, Types};

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<_> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [vk_xml, folder, recipes @ ..] = &paths[..] else {
        return Err("usage: derive_table VK_XML OUTPUT_FOLDER RECIPES...".into());
    };
    let xml = fs::read_to_string(vk_xml)?;
    let registry = Registry::from_xml(&xml)?;
    fs::write(folder.join("builtin.txt"), registry.to_table())?;
    fs::write(folder.join("history.txt"), registry.history().to_string())?;

    let recipes = recipes
        .iter()
        .map(fs::read_to_string)
        .collect::<Result<String, _>>()?;
    let words = recipes.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    fs::write(
        folder.join("types.txt"),
        Types::from_xml(&xml, &words.collect())?.to_table(),
    )?;
    Ok(())
}
