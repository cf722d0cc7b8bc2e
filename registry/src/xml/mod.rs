//! Reads vk.xml, in the schema of today and the one before header 241.

mod chains;
mod commands;
mod constants;
mod limits;
mod node;
mod providers;
mod types;

use crate::{InputError, Registry, Version};
use node::{elements, error, text_of};
use roxmltree::{Document, Node};

const REMEDY: &str = "give a whole vk.xml, such as registry/vk.xml of Vulkan-Headers";
/// The highest minor version that is accepted. The plan grows with each core version, so a wild number must not pass.
const MAX_MINOR_VERSION: u32 = 30;

pub(crate) fn read(text: &str) -> Result<Registry, InputError> {
    limits::check(text)?;
    // XML allows nothing before its declaration, but editors add blank lines.
    let trimmed = text.trim_start();
    let blank_lines = text[..text.len() - trimmed.len()].matches('\n').count();
    read_document(trimmed).map_err(|e| InputError {
        line: e.line + blank_lines,
        ..e
    })
}

fn read_document(text: &str) -> Result<Registry, InputError> {
    let document = Document::parse(text).map_err(|e| syntax_error(text, &e))?;
    let root = document.root_element();
    let newest = providers::core_features(root)?
        .into_iter()
        .map(|(_, version)| version)
        .max();
    let Some(newest) = newest.filter(|_| root.has_tag_name("registry")) else {
        return Err(error(
            root,
            format!("this XML defines no Vulkan core version; {REMEDY}"),
        ));
    };
    let header = Version {
        patch: header_number(root)?,
        ..newest
    };
    let mut commands = commands::read(root)?;
    let extensions = providers::read(root, &mut commands)?;
    Ok(Registry::new(
        header,
        commands.into_values().collect(),
        extensions,
    ))
}

fn syntax_error(text: &str, cause: &roxmltree::Error) -> InputError {
    use roxmltree::Error::{DtdDetected, NoRootNode, UnclosedRootNode, UnexpectedEndOfStream};
    match cause {
        UnclosedRootNode | UnexpectedEndOfStream => {
            InputError::at(text, text.len(), format!("the file is cut off; {REMEDY}"))
        }
        NoRootNode => InputError::at(text, 0, format!("the file is empty; {REMEDY}")),
        DtdDetected => InputError::at(text, 0, format!("this looks like a web page; {REMEDY}")),
        _ => InputError {
            line: cause.pos().row as usize,
            message: format!("not valid XML: {cause}; {REMEDY}"),
        },
    }
}

fn header_number(root: Node) -> Result<u32, InputError> {
    elements(root, "types")
        .flat_map(|types| elements(types, "type"))
        .filter(|&node| text_of(node, "name") == Some("VK_HEADER_VERSION"))
        .find_map(|node| node.last_child()?.text()?.trim().parse().ok())
        .ok_or_else(|| error(root, format!("VK_HEADER_VERSION is not defined; {REMEDY}")))
}
