//! Derives the table of types. Only `ci/update-registry` runs this, on a vk.xml from Khronos.

use super::constants::Constants;
use super::node::{elements, text_of};
use crate::{Constant, Field, Kind, Scalar, Signature, Type, Types};
use roxmltree::{Document, Node};
use std::collections::{BTreeSet, HashMap, HashSet};

impl Types {
    /// Every signature with the types that it leads to, and the types, constants and features in `wanted`.
    pub fn from_xml(text: &str, wanted: &HashSet<&str>) -> Result<Self, String> {
        let document = Document::parse(text).map_err(|error| error.to_string())?;
        let root = document.root_element();
        let nodes = elements(root, "types").flat_map(|all| elements(all, "type"));
        let mut reader = Reader {
            nodes: nodes
                .filter_map(|node| Some((name_of(node)?, node)))
                .collect(),
            constants: Constants::read(root),
            types: Self::default(),
        };
        for node in elements(root, "commands").flat_map(|all| elements(all, "command")) {
            if let Some(prototype) = elements(node, "proto").next() {
                let Field {
                    name,
                    type_name: returns,
                    ..
                } = reader.field(prototype);
                let parameters = elements(node, "param")
                    .map(|parameter| reader.field(parameter))
                    .collect();
                // By their signs, since one command lists VK_TIMEOUT among its errors.
                let results = ["successcodes", "errorcodes"]
                    .map(|attribute| reader.include_results(node, attribute));
                let (errors, successes) =
                    results.concat().into_iter().partition(|&value| value < 0);
                let queues = reader.queues(node);
                reader.types.signatures.insert(
                    name.clone(),
                    Signature {
                        name,
                        returns,
                        successes,
                        errors,
                        queues,
                        parameters,
                    },
                );
            }
        }
        for (name, node) in reader.nodes.clone() {
            let mut members = elements(node, "member").filter_map(|member| text_of(member, "name"));
            let is_wanted_feature =
                |member| !["sType", "pNext"].contains(&member) && wanted.contains(member);
            if wanted.contains(name) || holds_features(node) && members.any(is_wanted_feature) {
                reader.include(name);
            }
        }
        wanted.iter().for_each(|name| reader.include_constant(name));
        Ok(reader.types)
    }
}

fn name_of<'a>(node: Node<'a, 'a>) -> Option<&'a str> {
    node.attribute("name")
        .or(text_of(node, "name"))
        .or_else(|| text_of(elements(node, "proto").next()?, "name"))
}

fn holds_features(node: Node) -> bool {
    node.attribute("structextends")
        .is_some_and(|list| list.contains("VkPhysicalDeviceFeatures2"))
}

struct Reader<'a> {
    nodes: HashMap<&'a str, Node<'a, 'a>>,
    constants: Constants<'a>,
    types: Types,
}

impl<'a> Reader<'a> {
    fn canonical(&self, name: &'a str) -> &'a str {
        self.nodes
            .get(name)
            .and_then(|node| node.attribute("alias"))
            .map_or(name, |target| self.canonical(target))
    }

    fn include_constant(&mut self, name: &str) {
        if let Some(value) = self.constants.value(name) {
            self.types.constants.insert(
                name.into(),
                Constant {
                    value,
                    is_common: self.constants.is_common(name),
                },
            );
        }
    }

    fn queues(&self, command: Node) -> u32 {
        let flags = command.attribute("queues").unwrap_or_default().split(',');
        flags
            .filter_map(|flag| self.constants.value(flag))
            .fold(0, |all, flag| all | flag as u32)
    }

    /// Adds the results that an attribute of the command lists, and returns their values.
    fn include_results(&mut self, command: Node, attribute: &str) -> Vec<i32> {
        let mut values = Vec::new();
        for name in command.attribute(attribute).unwrap_or_default().split(',') {
            if let Some(value) = self.constants.value(name) {
                self.types
                    .results
                    .entry(value as i32)
                    .or_insert(name.into());
                values.push(value as i32);
            }
        }
        values
    }

    /// Adds the type and all that it leads to, and returns its canonical name.
    fn include(&mut self, name: &'a str) -> String {
        let name = self.canonical(name);
        if !self.types.types.contains_key(name) {
            let is_common =
                self.constants.is_common(name) || name == "void" || of_c(name).is_some();
            let entry = |kind| Type {
                name: name.into(),
                kind,
                is_common,
            };
            // A structure may lead back to itself.
            self.types.types.insert(name.into(), entry(Kind::Opaque));
            let kind = self.kind(name);
            self.types.types.insert(name.into(), entry(kind));
        }
        name.into()
    }

    fn kind(&mut self, name: &'a str) -> Kind {
        let scalar = of_c(name).or(of_window_system(name));
        let Some(&node) = self.nodes.get(name).filter(|_| scalar.is_none()) else {
            return scalar.map_or(Kind::Opaque, Kind::Scalar);
        };
        match (node.attribute("category"), text_of(node, "type")) {
            (Some("handle"), base) => Kind::Handle {
                is_dispatchable: base == Some("VK_DEFINE_HANDLE"),
            },
            (Some("funcpointer"), _) => Kind::Scalar(Scalar::Word),
            (Some("basetype"), Some("void")) => Kind::Scalar(Scalar::Word),
            (Some("basetype" | "bitmask"), Some(base)) => self.kind(base),
            (Some("enum"), _) => {
                let mut groups = elements(node.document().root_element(), "enums");
                let is_wide = groups.any(|group| {
                    group.attribute("name") == Some(name)
                        && group.attribute("bitwidth") == Some("64")
                });
                Kind::Scalar(if is_wide { Scalar::U64 } else { Scalar::U32 })
            }
            (Some(category @ ("struct" | "union")), _) => {
                let tag = elements(node, "member").find_map(|member| member.attribute("values"));
                tag.inspect(|tag| self.include_constant(tag));
                let aliases = self
                    .nodes
                    .keys()
                    .filter(|other| holds_features(node) && self.canonical(other) == name);
                let features_of: BTreeSet<_> = aliases
                    .flat_map(|alias| self.constants.providers(alias))
                    .cloned()
                    .collect();
                Kind::Structure {
                    members: elements(node, "member")
                        .map(|member| self.field(member))
                        .collect(),
                    is_union: category == "union",
                    tag: tag.map(Into::into),
                    features_of: features_of.into_iter().collect(),
                }
            }
            _ => Kind::Opaque,
        }
    }

    fn field(&mut self, node: Node<'a, 'a>) -> Field {
        let parts = node
            .children()
            .filter(|part| part.is_text() || part.has_tag_name("enum"));
        let declarator: String = parts.filter_map(|part| part.text()).collect();
        let sizes = declarator.split('[').skip(1).filter_map(|size| {
            let size = size.trim_end().trim_end_matches(']');
            size.parse()
                .ok()
                .or(self.constants.value(size).map(|value| value as usize))
        });
        let array = sizes.reduce(|rows, columns| rows * columns);
        let first = |attribute| {
            node.attribute(attribute)
                .and_then(|list: &str| list.split(',').next())
        };
        let is_plain =
            |length: &&str| length.chars().all(|c| c.is_ascii_alphanumeric()) && *length != "1";
        Field {
            name: text_of(node, "name").unwrap_or_default().into(),
            type_name: self.include(text_of(node, "type").unwrap_or_default()),
            pointers: declarator.matches('*').count()
                + usize::from(array.is_some() && node.has_tag_name("param")),
            is_const: declarator.trim_start().starts_with("const"),
            is_optional: first("optional") == Some("true") || node.has_attribute("noautovalidity"),
            array,
            length: first("len").filter(is_plain).map(Into::into),
        }
    }
}

fn of_c(name: &str) -> Option<Scalar> {
    Some(match name {
        "char" | "uint8_t" | "int8_t" => Scalar::U8,
        "uint16_t" | "int16_t" => Scalar::U16,
        "uint32_t" | "int32_t" | "int" => Scalar::U32,
        "uint64_t" | "int64_t" => Scalar::U64,
        "float" => Scalar::F32,
        "double" => Scalar::F64,
        "size_t" => Scalar::Word,
        _ => return None,
    })
}

/// The scalar type of a window system's handle. vk.xml only names these types, and X11 and Windows pass them by value.
fn of_window_system(name: &str) -> Option<Scalar> {
    Some(match name {
        "xcb_visualid_t" | "xcb_window_t" => Scalar::U32,
        "VisualID" | "Window" | "RROutput" | "HANDLE" | "HINSTANCE" | "HWND" | "LPCWSTR" => {
            Scalar::Word
        }
        _ => return None,
    })
}
