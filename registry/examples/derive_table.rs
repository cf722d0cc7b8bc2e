//! Writes the built-in table and its history for a vk.xml. `ci/update-registry` runs this.

use std::{error::Error, fs, path::PathBuf};
use vkproc_registry::Registry;

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<_> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [vk_xml, folder] = &paths[..] else {
        return Err("usage: derive_table VK_XML OUTPUT_FOLDER".into());
    };
    let registry = Registry::from_xml(&fs::read_to_string(vk_xml)?)?;
    fs::write(folder.join("builtin.txt"), registry.to_table())?;
    fs::write(folder.join("history.txt"), registry.history().to_string())?;
    Ok(())
}
