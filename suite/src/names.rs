//! The names that are looked up: every command, and near misses that are none.

use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashSet};
use std::ops::Index;
use vkproc_registry::{Command, Registry};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Family {
    Empty,
    BarePrefix,
    ChangedCase,
    DroppedLetter,
    AddedLetter,
    TrailingSpace,
    SwappedSuffix,
    Long,
    NonAscii,
}

impl Family {
    pub(crate) const ALL: [(Self, &str); 9] = [
        (Self::Empty, "empty"),
        (Self::BarePrefix, "bare_prefix"),
        (Self::ChangedCase, "changed_case"),
        (Self::DroppedLetter, "dropped_letter"),
        (Self::AddedLetter, "added_letter"),
        (Self::TrailingSpace, "trailing_space"),
        (Self::SwappedSuffix, "swapped_suffix"),
        (Self::Long, "long"),
        (Self::NonAscii, "non_ascii"),
    ];

    fn names(self, commands: &[Command]) -> Vec<String> {
        let each = |change: fn(&str) -> String| commands.iter().map(|c| change(&c.name)).collect();
        match self {
            Self::Empty => vec![String::new()],
            Self::BarePrefix => vec!["vk".into()],
            Self::ChangedCase => each(str::to_ascii_lowercase),
            Self::DroppedLetter => each(|name| name[..name.len() - 1].into()),
            Self::AddedLetter => each(|name| format!("{name}x")),
            Self::TrailingSpace => each(|name| format!("{name} ")),
            Self::SwappedSuffix => each(swap_suffix),
            Self::Long => vec![format!("vk{}", "Long".repeat(1000))],
            Self::NonAscii => vec!["vkCréerÉchantillonneur✓".into()],
        }
    }
}

/// The name with another suffix: `KHR` becomes `EXT`, and any other suffix, or none, becomes `KHR`.
fn swap_suffix(name: &str) -> String {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_uppercase());
    format!(
        "{stem}{}",
        if name.ends_with("KHR") { "EXT" } else { "KHR" }
    )
}

#[derive(Debug, Clone, Copy)]
pub enum NameKind<'a> {
    Command(&'a Command),
    NearMiss(Family),
}

#[derive(Debug, Clone)]
pub struct Name<'a> {
    pub text: String,
    pub kind: NameKind<'a>,
}

impl<'a> Name<'a> {
    pub fn command(&self) -> Option<&'a Command> {
        match self.kind {
            NameKind::Command(command) => Some(command),
            NameKind::NearMiss(_) => None,
        }
    }
}

/// A name's place among the `Names`. Workers and faults refer to a name by it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NameId(u32);

impl NameId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Some of the names, in ascending order.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum NameSet {
    First(u32),
    Only(Vec<NameId>),
}

impl NameSet {
    pub fn iter(&self) -> impl Iterator<Item = NameId> {
        let (first, listed) = match self {
            Self::First(count) => (0..*count, &[][..]),
            Self::Only(ids) => (0..0, &ids[..]),
        };
        first.map(NameId).chain(listed.iter().copied())
    }

    pub fn contains(&self, id: NameId) -> bool {
        match self {
            Self::First(count) => id.0 < *count,
            Self::Only(ids) => ids.binary_search(&id).is_ok(),
        }
    }
}

impl Default for NameSet {
    fn default() -> Self {
        Self::Only(Vec::new())
    }
}

impl FromIterator<NameId> for NameSet {
    fn from_iter<T: IntoIterator<Item = NameId>>(ids: T) -> Self {
        Self::Only(BTreeSet::from_iter(ids).into_iter().collect())
    }
}

/// The commands of a registry, and after them the near misses.
#[derive(Debug, Clone)]
pub struct Names<'a> {
    pub registry: &'a Registry,
    all: Vec<Name<'a>>,
}

impl<'a> Index<NameId> for Names<'a> {
    type Output = Name<'a>;

    fn index(&self, id: NameId) -> &Name<'a> {
        &self.all[id.index()]
    }
}

impl<'a> Names<'a> {
    pub fn new(registry: &'a Registry) -> Self {
        let commands = registry.commands();
        let mut names: Vec<_> = commands
            .iter()
            .map(|c| Name {
                text: c.name.clone(),
                kind: NameKind::Command(c),
            })
            .collect();
        // An older registry does not make a newer command a near miss.
        let real = commands.iter().chain(Registry::builtin().commands());
        let mut taken: HashSet<_> = real.map(|c| c.name.clone()).collect();
        for (family, _) in Family::ALL {
            let fresh = family
                .names(commands)
                .into_iter()
                .filter(|text| taken.insert(text.clone()));
            names.extend(fresh.map(|text| Name {
                text,
                kind: NameKind::NearMiss(family),
            }));
        }
        Self {
            registry,
            all: names,
        }
    }

    pub fn all(&self) -> &[Name<'a>] {
        &self.all
    }

    pub fn iter(&self) -> impl Iterator<Item = (NameId, &Name<'a>)> {
        (0..).map(NameId).zip(&self.all)
    }

    pub fn commands(&self) -> impl Iterator<Item = (NameId, &'a Command)> + use<'a> {
        (0..).map(NameId).zip(self.registry.commands())
    }

    pub fn id(&self, text: &str) -> Option<NameId> {
        Some(self.iter().find(|(_, name)| name.text == text)?.0)
    }

    /// The name's ID. For what is not a command of the registry, such as negotiation, the ID of vkGetInstanceProcAddr.
    pub(crate) fn id_or_entry_point(&self, text: &str) -> NameId {
        self.id(text)
            .or_else(|| self.id("vkGetInstanceProcAddr"))
            .unwrap_or(NameId(0))
    }

    pub fn every_name(&self) -> NameSet {
        NameSet::First(self.all.len() as u32)
    }

    pub fn every_command(&self) -> NameSet {
        NameSet::First(self.registry.commands().len() as u32)
    }

    /// The name itself, and all others of the same command.
    pub fn with_aliases(&self, id: NameId) -> Vec<NameId> {
        let Some(named) = self[id].command() else {
            return vec![id];
        };
        let same = self
            .commands()
            .filter(|(_, command)| command.canonical_name() == named.canonical_name());
        same.map(|(id, _)| id).collect()
    }
}
