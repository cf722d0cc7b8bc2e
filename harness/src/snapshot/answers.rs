//! What a stack answered, condensed into text that is the same on every host.

use super::name::SnapshotName;
use crate::results::Stack;
use crate::verdict;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use vkproc_registry::{Command, Version};
use vkproc_suite::{Expect, NameKind, Names, Query, Rule, Tallies};

/// The extensions that one build of a driver lists or not, depending on the host's kernel and display.
const HOST_DEPENDENT: [&str; 8] = [
    "VK_KHR_external_memory_fd",
    "VK_KHR_external_semaphore_fd",
    "VK_KHR_external_fence_fd",
    "VK_EXT_external_memory_dma_buf",
    "VK_EXT_image_drm_format_modifier",
    "VK_EXT_display_control",
    "VK_EXT_hdr_metadata",
    "VK_KHR_present_wait",
];
const WIDTH: usize = 110;
/// The words with which every snapshot begins.
pub(super) const FIRST_WORDS: &str = "Letters stand for apiVersion";

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub name: SnapshotName,
    pub text: String,
}

impl Snapshot {
    pub(crate) fn of(names: &Names, stack: &Stack, tallies: &Tallies, quick: bool) -> Self {
        let columns = verdict::versions(names.registry);
        let mut text = format!(
            "{FIRST_WORDS} {}: p pointer, n null, b both, - not asked.\n",
            columns.join(", ")
        );
        text += "An extension or a version stands for all its commands under that rule.\n";
        for query in Query::ALL {
            text += &format!("\n# {query} query\n");
            for &rule in Rule::ALL {
                text += &section(names, tallies, query, rule, columns.len());
            }
        }
        Self {
            name: SnapshotName::of(stack, quick),
            text,
        }
    }
}

/// The answers under one rule. Required answers are not listed where they came.
fn section(names: &Names, tallies: &Tallies, query: Query, rule: Rule, columns: usize) -> String {
    let mut by_provider = BTreeMap::<String, BTreeMap<Option<String>, Vec<&str>>>::new();
    for (index, name) in names.iter() {
        let seen = tallies
            .of(index, query)
            .seen
            .iter()
            .filter(|seen| seen.rule == rule);
        let (Some(letters), Some(provider)) =
            (verdict::letters(seen, columns), provider(names, name.kind))
        else {
            continue;
        };
        let is_as_required = match rule.expect() {
            Expect::Pointer => !letters.contains(['n', 'b']),
            Expect::Null => !letters.contains(['p', 'b']),
            Expect::Either => false,
        };
        by_provider
            .entry(provider)
            .or_default()
            .entry((!is_as_required).then_some(letters))
            .or_default()
            .push(&name.text);
    }
    let mut by_letters = BTreeMap::<&str, BTreeSet<&str>>::new();
    for (provider, groups) in &by_provider {
        for (letters, names) in groups
            .iter()
            .filter_map(|(letters, names)| Some((letters.as_deref()?, names)))
        {
            let whole = [provider.as_str()];
            by_letters.entry(letters).or_default().extend(
                if groups.len() == 1 && names.len() > 1 {
                    &whole[..]
                } else {
                    names
                },
            );
        }
    }
    let heading = format!("{} (expect {})", rule.name(), rule.expect());
    match (by_provider.is_empty(), by_letters.is_empty()) {
        (true, _) => String::new(),
        (false, true) => format!("{heading}: all as required\n"),
        (false, false) => by_letters
            .iter()
            .fold(format!("{heading}:\n"), |text, (letters, names)| {
                text + &wrapped(letters, names)
            }),
    }
}

/// The version or extension under which the snapshot lists a command. `None` for a command that is left out.
fn provider(names: &Names, name: NameKind) -> Option<String> {
    let NameKind::Command(Command {
        core, providers, ..
    }) = name
    else {
        return Some(format!("{:?}", vkproc_suite::Test::of_name(name)));
    };
    let mut extensions = providers.iter().map(|provider| {
        names.registry.extensions()[provider.extension]
            .name
            .as_str()
    });
    let first = core
        .map(Version::feature_name)
        .or(extensions.clone().next().map(Into::into));
    (!extensions.any(|name| HOST_DEPENDENT.contains(&name)))
        .then(|| first.unwrap_or("VKSC_VERSION_1_0".into()))
}

fn wrapped(letters: &str, names: &BTreeSet<&str>) -> String {
    let mut lines = Vec::<String>::new();
    for name in names.iter().map(|name| crate::text::shortened(name, WIDTH)) {
        match lines
            .last_mut()
            .filter(|line| line.len() + name.len() < WIDTH)
        {
            Some(line) => *line += &format!(" {name}"),
            None => lines.push(format!("  {letters} {name}")),
        }
    }
    lines.join("\n") + "\n"
}
