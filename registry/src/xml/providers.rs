//! The `<feature>` and `<extensions>` sections: who provides each command.

use super::commands::Commands;
use super::node::{all_elements, elements, error, identifier, lists_vulkan};
use super::{MAX_MINOR_VERSION, chains};
use crate::{Command, Depends, Extension, ExtensionKind, InputError, Provider, Version};
use roxmltree::Node;
use std::collections::BTreeMap;

pub(super) fn core_features<'a>(
    root: Node<'a, 'a>,
) -> Result<Vec<(Node<'a, 'a>, Version)>, InputError> {
    let with_version = |node: Node<'a, 'a>| match node
        .attribute("number")
        .map(str::parse::<Version>)
    {
        Some(Ok(version)) if version.major == 1 && version.minor <= MAX_MINOR_VERSION => {
            Ok((node, version.without_patch()))
        }
        _ => Err(error(
            node,
            format!(
                "this <feature> needs a `number` from 1.0 to 1.{MAX_MINOR_VERSION}; correct it, or upgrade vkproc"
            ),
        )),
    };
    elements(root, "feature").map(with_version).collect()
}

/// Adds the providers to `commands`, and returns the extensions that they refer to.
pub(super) fn read<'a>(
    root: Node<'a, 'a>,
    commands: &mut Commands<'a>,
) -> Result<Vec<Extension>, InputError> {
    for (feature, version) in core_features(root)? {
        for reference in elements(feature, "require").flat_map(|block| elements(block, "command")) {
            let core = &mut referenced(reference, commands)?.core;
            *core = Some(core.map_or(version, |earlier| earlier.min(version)));
        }
    }
    let mut nodes = BTreeMap::new();
    for node in elements(root, "extensions").flat_map(|section| elements(section, "extension")) {
        let name = identifier(node, node.attribute("name"))?;
        if nodes.insert(name, node).is_some() {
            return Err(error(
                node,
                format!("{name} is defined twice; remove one definition"),
            ));
        }
    }
    let mut extensions = Vec::new();
    for (name, &node) in &nodes {
        let extension = extension(name, node)?;
        let is_vulkan = extension.kind != ExtensionKind::NotVulkan;
        let blocks: Vec<_> = if is_vulkan {
            elements(node, "require").collect()
        } else {
            all_elements(node, "require").collect()
        };
        let mut provides = false;
        for block in blocks {
            let provider = Provider {
                extension: extensions.len(),
                depends: condition(block)?,
            };
            for reference in elements(block, "command") {
                referenced(reference, commands)?
                    .providers
                    .push(provider.clone());
                provides = true;
            }
        }
        // Hundreds of disabled extensions only reserve a number.
        if is_vulkan || provides {
            extensions.push(extension);
        }
    }
    check_chains(&extensions, &nodes)?;
    Ok(extensions)
}

fn referenced<'c>(
    reference: Node,
    commands: &'c mut Commands,
) -> Result<&'c mut Command, InputError> {
    let name = identifier(reference, reference.attribute("name"))?;
    commands.get_mut(name).ok_or_else(|| {
        error(
            reference,
            format!("{name} is required but not defined; add it to <commands>"),
        )
    })
}

fn extension(name: &str, node: Node) -> Result<Extension, InputError> {
    let kind = match (
        node.attribute("supported").is_some_and(lists_vulkan),
        node.attribute("type"),
    ) {
        (false, _) => ExtensionKind::NotVulkan,
        (true, Some("instance")) => ExtensionKind::Instance,
        (true, Some("device")) => ExtensionKind::Device,
        (true, _) => {
            return Err(error(
                node,
                format!("{name} has no valid `type`; make it instance or device"),
            ));
        }
    };
    let revision = elements(node, "require")
        .flat_map(|block| elements(block, "enum"))
        .filter(|constant| {
            constant
                .attribute("name")
                .is_some_and(|name| name.ends_with("_SPEC_VERSION"))
        })
        .find_map(|constant| constant.attribute("value")?.parse().ok());
    let promoted_to = node.attribute("promotedto").filter(|to| !to.is_empty());
    Ok(Extension {
        name: name.into(),
        kind,
        revision: revision.unwrap_or(0),
        provisional: node.attribute("provisional") == Some("true"),
        depends: condition(node)?,
        promoted_to: promoted_to
            .map(|to| identifier(node, Some(to)).map(Into::into))
            .transpose()?,
    })
}

/// A block's condition: `depends`, or the attributes that said the same before header 241.
fn condition(node: Node) -> Result<Option<Depends>, InputError> {
    let parts = [
        node.attribute("depends").map(String::from),
        node.attribute("requiresCore")
            .map(|number| format!("VK_VERSION_{}", number.replace('.', "_"))),
        node.attribute("requires").map(|all| all.replace(',', "+")),
        node.attribute("feature").map(String::from),
        node.attribute("extension").map(String::from),
    ];
    let mut condition = None;
    for text in parts.into_iter().flatten() {
        let part = text
            .parse()
            .map_err(|why| error(node, format!("bad `depends` expression: {why}; correct it")))?;
        condition = Some(match condition {
            Some(earlier) => Depends::And(Box::new(earlier), Box::new(part)),
            None => part,
        });
    }
    Ok(condition)
}

fn check_chains(extensions: &[Extension], nodes: &BTreeMap<&str, Node>) -> Result<(), InputError> {
    let check = |what: &str, targets: fn(&Extension) -> Vec<&str>| {
        let links = extensions
            .iter()
            .map(|e| (e.name.as_str(), targets(e)))
            .collect();
        chains::check(&links).map_err(|(name, trouble)| {
            error(nodes[name], format!("{what} {trouble}; remove one link"))
        })
    };
    check("dependency", |e| {
        e.depends.iter().flat_map(Depends::extensions).collect()
    })?;
    check("promotion", |e| {
        e.promoted_to.as_deref().into_iter().collect()
    })
}
