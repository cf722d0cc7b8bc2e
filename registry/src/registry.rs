//! The registry as a whole, and how to find things in it.

use crate::{Command, Extension, ExtensionKind, History, Version};
use std::collections::HashMap;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Registry {
    header: Version,
    commands: Vec<Command>,
    extensions: Vec<Extension>,
    extension_index: HashMap<String, usize>,
    history: History,
}

impl Registry {
    pub(crate) fn new(
        header: Version,
        mut commands: Vec<Command>,
        extensions: Vec<Extension>,
    ) -> Self {
        commands.sort_by(|a, b| a.name.cmp(&b.name));
        let extension_index = extensions.iter().map(|e| e.name.clone()).zip(0..).collect();
        Self {
            header,
            commands,
            extensions,
            extension_index,
            history: History::default(),
        }
    }

    pub(crate) fn with_history(mut self, history: History) -> Self {
        for command in &mut self.commands {
            command.changes = history.of(&command.name).into();
        }
        Self { history, ..self }
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    /// The newest core version, with the header number as its patch.
    pub fn header(&self) -> Version {
        self.header
    }

    /// The core versions, from 1.0 to the newest.
    pub fn core_versions(&self) -> Vec<Version> {
        (0..=self.header.minor)
            .map(|minor| Version::new(1, minor, 0))
            .collect()
    }

    /// All commands, sorted by name.
    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    pub fn command(&self, name: &str) -> Option<&Command> {
        let index = self
            .commands
            .binary_search_by(|c| c.name.as_str().cmp(name));
        index.ok().map(|index| &self.commands[index])
    }

    /// A command and its aliases.
    pub fn names_of<'a>(&'a self, canonical: &'a str) -> impl Iterator<Item = &'a Command> {
        self.commands
            .iter()
            .filter(move |command| command.canonical_name() == canonical)
    }

    pub fn extensions(&self) -> &[Extension] {
        &self.extensions
    }

    pub fn extension_index(&self, name: &str) -> Option<usize> {
        self.extension_index.get(name).copied()
    }

    /// The extension of this name, unless it is disabled or only for Vulkan SC.
    pub fn extension(&self, name: &str) -> Option<&Extension> {
        let extension = &self.extensions[self.extension_index(name)?];
        (extension.kind != ExtensionKind::NotVulkan).then_some(extension)
    }

    /// The core version and each `<require>` block that provides the command, in words.
    pub fn provider_names(&self, command: &Command) -> Vec<String> {
        let blocks = command.providers.iter().map(|provider| {
            let name = &self.extensions[provider.extension].name;
            let condition = provider
                .depends
                .as_ref()
                .map(|depends| depends.spell(" and ", " or "));
            condition.map_or(name.clone(), |condition| format!("{name} with {condition}"))
        });
        command
            .core
            .map(Version::feature_name)
            .into_iter()
            .chain(blocks)
            .collect()
    }

    /// Whether the command is Vulkan's. Those of Vulkan SC and of disabled extensions are not.
    pub fn is_vulkan(&self, command: &Command) -> bool {
        let mut kinds = command
            .providers
            .iter()
            .map(|p| self.extensions[p.extension].kind);
        command.core.is_some() || kinds.any(|kind| kind != ExtensionKind::NotVulkan)
    }
}
