//! One entry of an expectations file.

use serde::{Deserialize, Serialize};
use std::{collections::BTreeSet, fmt};
use vkproc_registry::Version;
use vkproc_suite::{Observed, Query};

/// The word in `commands` that stands for every name.
pub(crate) const EVERY_COMMAND: &str = "*";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Component {
    Loader,
    Driver,
    Layer,
    Unknown,
}

impl fmt::Display for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Loader => "loader",
            Self::Driver => "driver",
            Self::Layer => "layer",
            Self::Unknown => "unknown",
        })
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Deviation {
    pub reason: String,
    pub link: Option<String>,
    pub component: Component,
    /// The name of the driver or the layer.
    pub name: Option<String>,
    pub platforms: Option<Vec<String>>,
    pub architectures: Option<Vec<String>>,
    /// The fault was seen with no loader in front, which may hide it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub direct: bool,
    /// The fault takes the devices of more than one driver.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub several_drivers: bool,
    /// The first version of the component that has the fault.
    pub from: Option<Version>,
    /// The first version that no longer has it.
    pub before: Option<Version>,
    pub query: Query,
    pub rule: String,
    /// The entry covers any of these outcomes. In a file, a single outcome needs no brackets.
    #[serde(with = "one_or_several")]
    pub observed: Vec<Observed>,
    /// The fault does not show in every run, so its absence means nothing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub flaky: bool,
    pub commands: Vec<String>,
    #[serde(default, skip_serializing_if = "When::is_always")]
    pub when: When,
    /// Where the entry stands in its file.
    #[serde(skip)]
    pub line: usize,
}

/// The configurations in which a deviation shows.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct When {
    /// The requested versions at which the fault shows. `None` means every version.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub api_versions: Option<BTreeSet<Version>>,
    /// The extensions and features that must all be enabled.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub enabled: BTreeSet<String>,
    /// The extensions and features that must all be off.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub disabled: BTreeSet<String>,
    /// Whether a second instance or device is alive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub neighbour: Option<bool>,
}

impl When {
    fn is_always(&self) -> bool {
        *self == Self::default()
    }
}

mod one_or_several {
    use serde::de::value::{SeqAccessDeserializer, StrDeserializer};
    use serde::de::{self, SeqAccess, Visitor};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use vkproc_suite::Observed;

    pub(super) fn serialize<S: Serializer>(
        all: &[Observed],
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        match all {
            [one] => one.serialize(serializer),
            _ => all.serialize(serializer),
        }
    }

    /// Reads one word or a list. An untagged enum would lose the error message that lists the right words.
    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Vec<Observed>, D::Error> {
        struct Words;
        impl<'de> Visitor<'de> for Words {
            type Value = Vec<Observed>;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("a string")
            }

            fn visit_str<E: de::Error>(self, word: &str) -> Result<Self::Value, E> {
                Ok(vec![Observed::deserialize(StrDeserializer::new(word))?])
            }

            fn visit_seq<A: SeqAccess<'de>>(self, words: A) -> Result<Self::Value, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(words))
            }
        }
        deserializer.deserialize_any(Words)
    }
}
