//! Helpers over roxmltree's nodes.

use crate::InputError;
use roxmltree::Node;

const MAX_NAME_LENGTH: usize = 255;

pub(super) fn error(node: Node, message: String) -> InputError {
    InputError::at(node.document().input_text(), node.range().start, message)
}

/// Whether a comma list has `vulkan` as a whole word.
pub(super) fn lists_vulkan(list: &str) -> bool {
    list.split(',').any(|api| api.trim() == "vulkan")
}

pub(super) fn is_for_vulkan(node: Node) -> bool {
    node.attribute("api").is_none_or(lists_vulkan)
}

/// The children with this tag, of any API.
pub(super) fn all_elements<'a>(
    parent: Node<'a, 'a>,
    tag: &'a str,
) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(move |node| node.has_tag_name(tag))
}

/// The children with this tag that apply to Vulkan.
pub(super) fn elements<'a>(
    parent: Node<'a, 'a>,
    tag: &'a str,
) -> impl Iterator<Item = Node<'a, 'a>> {
    all_elements(parent, tag).filter(|&node| is_for_vulkan(node))
}

pub(super) fn text_of<'a>(parent: Node<'a, 'a>, tag: &'a str) -> Option<&'a str> {
    all_elements(parent, tag).next()?.text().map(str::trim)
}

/// Reads an attribute that must be a C identifier, since names reach test names, C and shell.
pub(super) fn identifier<'a>(node: Node, name: Option<&'a str>) -> Result<&'a str, InputError> {
    let is_valid = |name: &&str| {
        (1..=MAX_NAME_LENGTH).contains(&name.len())
            && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
    };
    name.filter(is_valid).ok_or_else(|| {
        let tag = node.tag_name().name();
        error(node, format!("this <{tag}> has no valid name; give it up to {MAX_NAME_LENGTH} letters, digits and underscores"))
    })
}
