//! Version numbers of Vulkan, loaders and drivers.

use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(try_from = "String", into = "String")]
pub struct Version {
    pub major: u32,
    pub minor: u32,
    pub patch: u32,
}

impl Version {
    pub const V1_0: Self = Self::new(1, 0, 0);
    pub const V1_1: Self = Self::new(1, 1, 0);
    pub const V1_2: Self = Self::new(1, 2, 0);
    pub const V1_3: Self = Self::new(1, 3, 0);
    pub const V1_4: Self = Self::new(1, 4, 0);

    pub const fn new(major: u32, minor: u32, patch: u32) -> Self {
        Self {
            major,
            minor,
            patch,
        }
    }

    pub const fn from_packed(packed: u32) -> Self {
        Self::new(
            (packed >> 22) & 0x7f,
            (packed >> 12) & 0x3ff,
            packed & 0xfff,
        )
    }

    pub const fn packed(self) -> u32 {
        (self.major << 22) | (self.minor << 12) | self.patch
    }

    pub const fn without_patch(self) -> Self {
        Self::new(self.major, self.minor, 0)
    }

    /// Reads `VK_VERSION_1_2`, and the internal forms such as `VK_BASE_VERSION_1_2`.
    pub fn from_feature_name(name: &str) -> Option<Self> {
        let (_, number) = name.strip_prefix("VK")?.split_once("_VERSION_")?;
        let (major, minor) = number.split_once('_')?;
        Some(Self::new(major.parse().ok()?, minor.parse().ok()?, 0))
    }

    pub fn feature_name(self) -> String {
        format!("VK_VERSION_{}_{}", self.major, self.minor)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.major, self.minor)?;
        if self.patch != 0 {
            write!(f, ".{}", self.patch)?;
        }
        Ok(())
    }
}

impl FromStr for Version {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Result<Vec<u32>, _> = text.trim().split('.').map(str::parse).collect();
        match numbers.as_deref() {
            Ok(&[major, minor]) => Ok(Self::new(major, minor, 0)),
            Ok(&[major, minor, patch]) => Ok(Self::new(major, minor, patch)),
            _ => Err(format!(
                "{text:?} is not a version; write it like 1.3 or 1.3.204"
            )),
        }
    }
}

impl TryFrom<String> for Version {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Version> for String {
    fn from(version: Version) -> Self {
        version.to_string()
    }
}
