//! Commands and extensions as plain values.

use crate::{Change, Depends, Version};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Global,
    Instance,
    PhysicalDevice,
    Device,
}

impl Level {
    pub(crate) const ALL: [Self; 4] = [
        Self::Global,
        Self::Instance,
        Self::PhysicalDevice,
        Self::Device,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Global => "global",
            Self::Instance => "instance-level",
            Self::PhysicalDevice => "physical-device-level",
            Self::Device => "device-level",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Command {
    pub name: String,
    pub level: Level,
    /// The command at the end of the alias chain. An alias shares its signature, but never its providers.
    pub alias_of: Option<String>,
    pub core: Option<Version>,
    pub providers: Vec<Provider>,
    /// The command's part of the registry's history, oldest first.
    pub changes: Vec<Change>,
}

impl Command {
    /// The name that this command and all its aliases have in common.
    pub fn canonical_name(&self) -> &str {
        self.alias_of.as_deref().unwrap_or(&self.name)
    }
}

/// A `<require>` block of an extension.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Provider {
    /// An index into `Registry::extensions`.
    pub extension: usize,
    pub depends: Option<Depends>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExtensionKind {
    Instance,
    Device,
    /// The extension is disabled, or only for Vulkan SC.
    NotVulkan,
}

impl ExtensionKind {
    pub(crate) const ALL: [Self; 3] = [Self::Instance, Self::Device, Self::NotVulkan];

    pub fn name(self) -> &'static str {
        match self {
            Self::Instance => "instance",
            Self::Device => "device",
            Self::NotVulkan => "non-Vulkan",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Extension {
    pub name: String,
    pub kind: ExtensionKind,
    pub revision: u32,
    pub provisional: bool,
    pub depends: Option<Depends>,
    /// The name of a core version or of another extension.
    pub promoted_to: Option<String>,
}

impl Extension {
    pub fn promoted_to_core(&self) -> Option<Version> {
        Version::from_feature_name(self.promoted_to.as_deref()?)
    }
}
