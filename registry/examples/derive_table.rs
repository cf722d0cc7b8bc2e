//! Prints the built-in table for a vk.xml. `ci/update-registry` runs this.

use std::{error::Error, fs};
use vkproc_registry::Registry;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args()
        .nth(1)
        .ok_or("usage: derive_table VK_XML")?;
    print!(
        "{}",
        Registry::from_xml(&fs::read_to_string(path)?)?.to_table()
    );
    Ok(())
}
