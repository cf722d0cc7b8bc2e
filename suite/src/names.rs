//! The names that are looked up: every command, and near misses that are none.

use std::collections::HashSet;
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

/// `KHR` becomes `EXT`. Any other suffix, or none, becomes `KHR`.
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

/// Commands first, then near misses. Workers and findings refer to a name by its index.
#[derive(Debug, Clone)]
pub struct Names<'a>(Vec<Name<'a>>);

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
        Self(names)
    }

    pub fn all(&self) -> &[Name<'a>] {
        &self.0
    }

    pub fn position(&self, text: &str) -> Option<usize> {
        self.0.iter().position(|name| name.text == text)
    }

    pub fn command_count(&self) -> usize {
        self.0
            .partition_point(|name| matches!(name.kind, NameKind::Command(_)))
    }
}
