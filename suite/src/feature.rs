//! The device features that decide a rule or allow a call.

use crate::facts::QUEUE_FLAG_FEATURES;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::fmt;
use std::sync::LazyLock;
use vkproc_registry::{Kind, Type, Types, Version};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub enum Feature {
    Maintenance5,
    ExtendedDynamicState,
    ExtendedDynamicState2,
    DrawIndirectCount,
    HostImageCopy,
    /// A feature that only a recipe names.
    Other(String),
}

impl Feature {
    pub const OF_RULES: [Self; 5] = [
        Self::Maintenance5,
        Self::ExtendedDynamicState,
        Self::ExtendedDynamicState2,
        Self::DrawIndirectCount,
        Self::HostImageCopy,
    ];

    /// The features that each allow a flag for queues.
    pub(crate) fn of_queue_flags() -> impl Iterator<Item = Self> {
        QUEUE_FLAG_FEATURES
            .iter()
            .map(|(name, _)| Self::named(name))
    }

    /// The versions and extensions that have the feature's structure.
    pub(crate) fn providers(&self) -> &'static [String] {
        self.holder().map_or(&[], |(of, _)| providers(of))
    }

    pub fn named(name: &str) -> Self {
        Self::OF_RULES
            .into_iter()
            .find(|feature| feature.name() == name)
            .unwrap_or_else(|| Self::Other(name.into()))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Maintenance5 => "maintenance5",
            Self::ExtendedDynamicState => "extendedDynamicState",
            Self::ExtendedDynamicState2 => "extendedDynamicState2",
            Self::DrawIndirectCount => "drawIndirectCount",
            Self::HostImageCopy => "hostImageCopy",
            Self::Other(name) => name,
        }
    }

    /// The feature that the plan's full device enables along with this extension.
    pub(crate) fn of_full_device(extension: &str) -> Option<Self> {
        match extension {
            "VK_EXT_extended_dynamic_state" => Some(Self::ExtendedDynamicState),
            "VK_EXT_extended_dynamic_state2" => Some(Self::ExtendedDynamicState2),
            _ => None,
        }
    }

    /// The structure that holds the feature, and the feature's index among its members.
    pub fn holder(&self) -> Option<(&'static Type, usize)> {
        static HOLDERS: LazyLock<Holders> = LazyLock::new(holders);
        HOLDERS.get(self.name()).copied()
    }

    /// Whether the feature's structure exists at this version, or with these extensions.
    pub fn is_defined(&self, version: Version, has_extension: impl Fn(&str) -> bool) -> bool {
        self.providers().iter().any(|name| {
            Version::from_feature_name(name)
                .map_or_else(|| has_extension(name), |core| core <= version)
        })
    }
}

type Holders = HashMap<&'static str, (&'static Type, usize)>;

fn holders() -> Holders {
    let all = Types::builtin().types.values();
    let mut structures: Vec<_> = all.filter(|of| !providers(of).is_empty()).collect();
    // A version's own structure may not be chained beside an extension's, and a vendor's is superseded.
    structures.sort_by_key(|of| {
        (
            of.name.contains("Vulkan1"),
            of.name.ends_with("NV"),
            of.name.ends_with("EXT"),
        )
    });
    let mut holders = Holders::new();
    for of in structures {
        for (index, member) in of.members().iter().enumerate() {
            holders.entry(&member.name).or_insert((of, index));
        }
    }
    holders
}

fn providers(of: &Type) -> &[String] {
    match &of.kind {
        Kind::Structure { features_of, .. } => features_of,
        _ => &[],
    }
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl From<String> for Feature {
    fn from(name: String) -> Self {
        Self::named(&name)
    }
}

impl From<Feature> for String {
    fn from(feature: Feature) -> Self {
        feature.to_string()
    }
}
