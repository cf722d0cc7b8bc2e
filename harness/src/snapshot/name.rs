//! The file name of a stack's snapshot, and how far another name is from it.

use crate::results::Stack;
use serde::{Deserialize, Serialize};
use std::fmt;
use vkproc_registry::Version;

/// The length at which a name is cut off, so that it is valid on every file system.
const LONGEST: usize = 200;
const QUICK: &str = "quick";

#[derive(Clone, Serialize, Deserialize)]
enum Part {
    Fixed(String),
    /// A part of the name that may change with an upgrade.
    Version(String),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SnapshotName {
    parts: Vec<Part>,
    /// The value of `VKPROC_SNAPSHOT_TAG`. It tells builds of one version apart, so it counts as a version too.
    tag: Option<String>,
}

/// How many versions differ, and then by how much each of their numbers does. The least is the nearest.
pub(super) type Distance = (usize, Vec<u64>);

impl SnapshotName {
    pub(super) fn of(stack: &Stack, quick: bool) -> Self {
        let fixed = |text: &str| Part::Fixed(fitted(text));
        let version = |version: Version| Part::Version(fitted(&version.to_string()));
        let capabilities = &stack.capabilities;
        let mut parts = vec![fixed(&stack.platform)];
        // The names without an architecture are those of x86-64.
        let architecture = stack.architecture.as_deref();
        parts.extend(architecture.filter(|name| *name != "x86_64").map(fixed));
        match stack.loader {
            Some(_) => parts.extend([fixed("loader"), version(capabilities.instance_version)]),
            None => parts.push(fixed("direct")),
        }
        for device in &capabilities.devices {
            parts.extend([
                fixed(&device.driver_name),
                version(device.driver_version),
                fixed(&format!("{:x}", device.device_id)),
            ]);
        }
        for (name, layer_version) in &stack.layers {
            parts.extend([fixed(name), version(*layer_version)]);
        }
        if stack.tested_devices.len() < capabilities.devices.len() {
            parts.push(fixed(&format!("devices{:?}", stack.tested_devices)));
        }
        if stack.spec != capabilities.instance_version {
            parts.extend([fixed("spec"), version(stack.spec)]);
        }
        parts.extend([
            fixed("registry"),
            Part::Version(stack.registry.patch.to_string()),
        ]);
        parts.extend(quick.then(|| fixed(QUICK)));
        let tag = std::env::var("VKPROC_SNAPSHOT_TAG").ok();
        Self {
            parts,
            tag: tag.filter(|tag| !tag.is_empty()).map(|tag| fitted(&tag)),
        }
    }

    /// How far the other name's versions are from these. `None` unless it names the same components, tested in the same
    /// way.
    pub(super) fn distance_to(&self, other: &str) -> Option<Distance> {
        let (mut differing, mut gaps) = (0, Vec::new());
        let mut words = other.split('-').peekable();
        for part in &self.parts {
            let (Part::Fixed(text) | Part::Version(text)) = part;
            for wanted in text.split('-') {
                let word = words.next()?;
                if other.len() == LONGEST && words.peek().is_none() {
                    return Some((differing, gaps));
                }
                match part {
                    Part::Fixed(_) if word != wanted => return None,
                    Part::Fixed(_) => {}
                    Part::Version(_) => {
                        differing += usize::from(word != wanted);
                        let pairs = numbers(word)?.into_iter().zip(numbers(wanted)?);
                        gaps.extend(pairs.map(|(one, other)| one.abs_diff(other)));
                    }
                }
            }
        }
        if words.peek() == Some(&QUICK) {
            return None;
        }
        let tag = Vec::from_iter(words).join("-");
        differing += usize::from(tag != self.tag.as_deref().unwrap_or_default());
        Some((differing, gaps))
    }
}

impl fmt::Display for SnapshotName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.parts.iter();
        let texts = parts.map(|(Part::Fixed(text) | Part::Version(text))| text.as_str());
        let name = Vec::from_iter(texts.chain(self.tag.as_deref())).join("-");
        f.write_str(&name[..name.len().min(LONGEST)])
    }
}

/// The text with only the characters that are valid in a file name everywhere.
fn fitted(text: &str) -> String {
    let fit = |c: char| match c.is_ascii_alphanumeric() || c == '-' {
        true => c.to_ascii_lowercase(),
        false => '_',
    };
    text.chars().map(fit).collect()
}

/// The numbers of a version. A missing patch number counts as 0.
fn numbers(version: &str) -> Option<[u64; 3]> {
    let mut numbers = version.split('_').map(|number| number.parse().ok());
    let mut next = || numbers.next().unwrap_or(Some(0));
    Some([next()?, next()?, next()?])
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use rstest::rstest;
    use vkproc_suite::DeviceCapabilities;

    pub(in crate::snapshot) fn name_with(layers: &[(String, Version)]) -> SnapshotName {
        let mut stack = Stack {
            platform: "linux".into(),
            loader: Some(String::new()),
            tested_devices: vec![0],
            layers: layers.into(),
            registry: Version::new(1, 4, 366),
            spec: Version::new(1, 4, 309),
            ..Stack::default()
        };
        stack.capabilities.instance_version = stack.spec;
        stack.capabilities.devices = vec![DeviceCapabilities {
            driver_name: "My-GPU driver".into(),
            driver_version: Version::new(25, 0, 7),
            device_id: 0x744c,
            ..DeviceCapabilities::default()
        }];
        SnapshotName::of(&stack, false)
    }

    #[rstest]
    #[case("linux-loader-1_4_309-my-gpu_driver-25_0_7-744c-registry-366", Some(0))]
    #[case("linux-loader-1_4_309-my-gpu_driver-22_3-744c-registry-366", Some(1))]
    #[case(
        "linux-loader-1_4_309-my-gpu_driver-25_0_7-744c-registry-366-build-7",
        Some(1)
    )]
    #[case("linux-loader-1_3_239-my-gpu_driver-22_3_6-744c-registry-300", Some(3))]
    #[case(
        "linux-loader-1_4_309-my-gpu_driver-25_0_7-744c-registry-366-quick",
        None
    )]
    #[case("linux-loader-1_4_309-my-gpu_driver-25_0_7-7448-registry-366", None)]
    #[case("linux-loader-1_4_309-radv-25_0_7-744c-registry-366", None)]
    #[case(
        "linux-loader-1_4_309-my-gpu_driver-25_0_7-744c-vk_layer_a-1_3-registry-366",
        None
    )]
    #[case(
        "linux-aarch64-loader-1_4_309-my-gpu_driver-25_0_7-744c-registry-366",
        None
    )]
    #[case("windows-loader-1_4_309-my-gpu_driver-25_0_7-744c-registry-366", None)]
    #[case("linux-direct-my-gpu_driver-25_0_7-744c-registry-366", None)]
    #[case("linux", None)]
    fn only_versions_may_differ(#[case] other: &str, #[case] differing: Option<usize>) {
        let distance = name_with(&[]).distance_to(other);
        assert_eq!(distance.map(|(count, _)| count), differing);
    }

    #[test]
    fn a_name_that_is_cut_off_still_has_neighbours() {
        let with = |patch| {
            let layer = (
                "VK_LAYER_with_a_rather_long_name".into(),
                Version::new(1, 3, patch),
            );
            name_with(&vec![layer; 6])
        };
        assert_eq!(with(9).to_string().len(), LONGEST);
        assert!(with(9).distance_to(&with(280).to_string()).is_some());
    }
}
