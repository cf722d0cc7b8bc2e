//! What a stack says that it supports.

use crate::Feature;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use vkproc_registry::{Revision, Version};

/// The names of extensions, with their revisions.
pub type Extensions = BTreeMap<String, u32>;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Capabilities {
    pub instance_version: Version,
    pub instance_extensions: Extensions,
    /// The physical devices. The list is empty if the stack died before it listed them.
    pub devices: Vec<DeviceCapabilities>,
    /// The extensions that a layer was seen to enable for itself.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub enabled_by_layers: BTreeSet<String>,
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
    /// The version of the Khronos CTS that the driver claims to have passed. `None` where it cannot be asked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub conformance_version: Option<String>,
    pub extensions: Extensions,
    pub features: BTreeSet<Feature>,
    /// The device's `deviceUUID` in hexadecimal, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uuid: Option<String>,
    /// The extensions that the device lists only on an instance with surface and display extensions.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub extensions_with_surfaces: Extensions,
    /// The extensions that a layer lists, each with the header that the layer names.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub layer_headers: BTreeMap<String, u32>,
    /// Whether the device is a CPU. Older results do not record it.
    #[serde(default)]
    pub is_cpu: Option<bool>,
    /// The driver's library, where it could be told.
    #[serde(default)]
    pub driver_path: Option<String>,
    /// The loader shows this device only to an instance that asks for portability drivers.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_of_portability_driver: bool,
}

impl DeviceCapabilities {
    /// What the driver or layer that provides this extension was built against.
    pub fn revision_of(&self, extension: &str) -> Option<Revision> {
        Some(Revision {
            revision: *self.extensions.get(extension)?,
            header: self
                .layer_headers
                .get(extension)
                .copied()
                .unwrap_or(self.api_version.patch),
        })
    }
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

    /// What the providers of an instance extension were built against. The loader and the drivers provide it together,
    /// so the oldest counts.
    pub(crate) fn instance_revision_of(&self, extension: &str) -> Option<Revision> {
        let headers = self.devices.iter().map(|device| device.api_version.patch);
        Some(Revision {
            revision: *self.instance_extensions.get(extension)?,
            header: headers.fold(self.instance_version.patch, u32::min),
        })
    }

    /// These capabilities, with every extension that either of the survey's instances lists.
    pub fn with_surfaces(&self) -> Self {
        let mut all = self.clone();
        for device in &mut all.devices {
            device
                .extensions
                .append(&mut device.extensions_with_surfaces);
        }
        all
    }

    /// The version that an instance really has after this request. A Vulkan 1.0 instance has no later one, even if it
    /// accepts the request.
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
