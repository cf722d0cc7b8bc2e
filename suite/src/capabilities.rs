//! What a stack says that it supports.

use crate::Feature;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use vkproc_registry::Version;

/// Names with their revisions.
pub type Extensions = BTreeMap<String, u32>;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Capabilities {
    pub instance_version: Version,
    pub instance_extensions: Extensions,
    /// Empty when the stack died before it listed them.
    pub devices: Vec<DeviceCapabilities>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct DeviceCapabilities {
    pub name: String,
    pub vendor_id: u32,
    pub device_id: u32,
    pub api_version: Version,
    pub driver_name: String,
    pub driver_info: String,
    pub driver_version: Version,
    pub extensions: Extensions,
    pub features: BTreeSet<Feature>,
}

impl Capabilities {
    /// The extensions of the instance and of every device. A name may come more than once.
    pub fn advertised(&self) -> impl Iterator<Item = &String> {
        self.instance_extensions.keys().chain(
            self.devices
                .iter()
                .flat_map(|device| device.extensions.keys()),
        )
    }

    /// A Vulkan 1.0 instance knows no `apiVersion` above its own, even if it accepts one.
    pub(crate) fn usable_request(&self, requested: Version) -> Version {
        if self.instance_version < Version::V1_1 {
            Version::V1_0
        } else {
            requested
        }
    }

    pub(crate) fn instance_effective(&self, requested: Version) -> Version {
        requested.min(self.instance_version.without_patch())
    }

    pub(crate) fn device_effective(
        &self,
        requested: Version,
        device: &DeviceCapabilities,
    ) -> Version {
        self.usable_request(requested)
            .min(device.api_version.without_patch())
    }

    /// The newest header that any part of the stack was built with.
    pub(crate) fn newest_header(&self) -> Version {
        self.devices
            .iter()
            .map(|d| d.api_version)
            .fold(self.instance_version, Version::max)
    }
}
