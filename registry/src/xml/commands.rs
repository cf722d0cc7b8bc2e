//! The `<commands>` section: names, aliases and levels.

use super::node::{all_elements, elements, error, identifier, is_for_vulkan, text_of};
use super::{REMEDY, chains};
use crate::{Command, InputError, Level};
use roxmltree::Node;
use std::collections::BTreeMap;

/// The definitions of handle types, by name.
type Handles<'a> = BTreeMap<&'a str, Node<'a, 'a>>;

pub(super) type Commands<'a> = BTreeMap<&'a str, Command>;

/// Every command, still without its providers.
pub(super) fn read<'a>(root: Node<'a, 'a>) -> Result<Commands<'a>, InputError> {
    let handles = handles(root)?;
    let definitions = definitions(root)?;
    if definitions.is_empty() {
        return Err(error(
            root,
            format!("this XML defines no command; {REMEDY}"),
        ));
    }
    check_links(&definitions, "alias")?;
    let read_one = |name: &'a str, mut node: Node<'a, 'a>| {
        let mut alias_of = None;
        while let Some(target) = node.attribute("alias") {
            let undefined = || {
                error(
                    node,
                    format!(
                        "the alias names {target:?}, which is not defined; define it or remove the alias"
                    ),
                )
            };
            node = *definitions.get(target).ok_or_else(undefined)?;
            alias_of = Some(target.to_owned());
        }
        let first_type = elements(node, "param")
            .next()
            .and_then(|param| text_of(param, "type"));
        let handle = first_type.filter(|name| is_dispatchable(name, &handles));
        let level = match handle {
            None => Level::Global,
            Some(handle) => level_of(handle, &handles).ok_or_else(|| {
                error(
                    node,
                    format!("{handle} does not descend from VkInstance; correct its `parent`"),
                )
            })?,
        };
        Ok(Command {
            name: name.into(),
            level,
            alias_of,
            core: None,
            providers: Vec::new(),
            changes: Vec::new(),
        })
    };
    definitions
        .iter()
        .map(|(&name, &node)| Ok((name, read_one(name, node)?)))
        .collect()
}

/// The definition of each command. Where there is one for each API, Vulkan's counts.
fn definitions<'a>(root: Node<'a, 'a>) -> Result<BTreeMap<&'a str, Node<'a, 'a>>, InputError> {
    let mut definitions = BTreeMap::new();
    for node in elements(root, "commands").flat_map(|section| all_elements(section, "command")) {
        let in_prototype = || text_of(elements(node, "proto").next()?, "name");
        let name = identifier(node, node.attribute("name").or_else(in_prototype))?;
        if is_for_vulkan(node) || !definitions.contains_key(name) {
            definitions.insert(name, node);
        }
    }
    Ok(definitions)
}

fn handles<'a>(root: Node<'a, 'a>) -> Result<Handles<'a>, InputError> {
    let handles = elements(root, "types")
        .flat_map(|section| elements(section, "type"))
        .filter(|node| node.attribute("category") == Some("handle"))
        .map(|node| {
            Ok((
                identifier(node, node.attribute("name").or(text_of(node, "name")))?,
                node,
            ))
        })
        .collect::<Result<_, _>>()?;
    check_links(&handles, "parent")?;
    Ok(handles)
}

fn check_links<'a>(
    nodes: &BTreeMap<&'a str, Node<'a, 'a>>,
    attribute: &str,
) -> Result<(), InputError> {
    let links = nodes
        .iter()
        .filter_map(|(&name, node)| Some((name, vec![node.attribute(attribute)?])));
    chains::check(&links.collect()).map_err(|(name, trouble)| {
        error(
            nodes[name],
            format!("{attribute} {trouble}; remove one `{attribute}`"),
        )
    })
}

fn is_dispatchable(name: &str, handles: &Handles) -> bool {
    handles
        .get(name)
        .is_some_and(|&node| text_of(node, "type") == Some("VK_DEFINE_HANDLE"))
}

fn level_of<'a>(mut handle: &'a str, handles: &Handles<'a>) -> Option<Level> {
    loop {
        match handle {
            "VkDevice" => return Some(Level::Device),
            "VkPhysicalDevice" => return Some(Level::PhysicalDevice),
            "VkInstance" => return Some(Level::Instance),
            _ => handle = handles.get(handle)?.attribute("parent")?,
        }
    }
}
