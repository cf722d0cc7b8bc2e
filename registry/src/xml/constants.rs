//! The values of enumerants and other constants, and who requires each name.

use super::node::{elements, lists_vulkan};
use crate::Version;
use roxmltree::Node;
use std::collections::{BTreeSet, HashMap};

pub(super) struct Constants<'a> {
    /// Each definition, with the number of the extension around it.
    definitions: HashMap<&'a str, (Node<'a, 'a>, Option<&'a str>)>,
    /// The versions and extensions that require a type or a constant.
    providers: HashMap<&'a str, BTreeSet<String>>,
}

impl<'a> Constants<'a> {
    pub(super) fn read(root: Node<'a, 'a>) -> Self {
        let (mut definitions, mut providers) = (HashMap::new(), HashMap::<_, BTreeSet<_>>::new());
        let extensions = elements(root, "extensions").flat_map(|all| elements(all, "extension"));
        let extensions =
            extensions.filter(|node| node.attribute("supported").is_some_and(lists_vulkan));
        for owner in elements(root, "feature").chain(extensions) {
            let name = owner.attribute("name").unwrap_or_default();
            let provider =
                Version::from_feature_name(name).map_or(name.into(), Version::feature_name);
            for node in elements(owner, "require")
                .flat_map(|block| elements(block, "enum").chain(elements(block, "type")))
            {
                let name = node.attribute("name").unwrap_or_default();
                providers.entry(name).or_default().insert(provider.clone());
                if ["value", "bitpos", "offset", "alias"]
                    .iter()
                    .any(|key| node.has_attribute(*key))
                {
                    definitions.insert(name, (node, owner.attribute("number")));
                }
            }
        }
        for group in elements(root, "enums") {
            let of_group = providers
                .get(group.attribute("name").unwrap_or_default())
                .cloned()
                .unwrap_or_default();
            for node in elements(group, "enum") {
                let name = node.attribute("name").unwrap_or_default();
                providers
                    .entry(name)
                    .or_default()
                    .extend(of_group.iter().cloned());
                definitions.insert(name, (node, None));
            }
        }
        Self {
            definitions,
            providers,
        }
    }

    pub(super) fn value(&self, name: &str) -> Option<u64> {
        let &(node, extension) = self.definitions.get(name)?;
        let number = |text: &str| text.parse::<i64>().ok();
        if let Some(target) = node.attribute("alias") {
            self.value(target)
        } else if let Some(bit) = node.attribute("bitpos") {
            Some(1 << number(bit)?)
        } else if let Some(offset) = node.attribute("offset") {
            let value = 1_000_000_000
                + (number(node.attribute("extnumber").or(extension)?)? - 1) * 1000
                + number(offset)?;
            Some(if node.has_attribute("dir") {
                -value
            } else {
                value
            } as u64)
        } else {
            match node.attribute("value")? {
                "(~0ULL)" => Some(u64::MAX),
                "(~0U)" => Some(u32::MAX.into()),
                text => text
                    .strip_prefix("0x")
                    .map_or(number(text).map(|value| value as u64), |hex| {
                        u64::from_str_radix(hex, 16).ok()
                    }),
            }
        }
    }

    pub(super) fn providers(&self, name: &str) -> impl Iterator<Item = &String> {
        self.providers.get(name).into_iter().flatten()
    }

    pub(super) fn is_common(&self, name: &str) -> bool {
        self.providers(name)
            .filter_map(|name| Version::from_feature_name(name))
            .any(|version| version <= Version::V1_3)
    }
}
