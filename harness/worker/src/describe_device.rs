//! Asks one physical device what it supports.

use super::enumerate::merge;
use super::features::Chain;
use super::handles::Physical;
use super::state::{WorkerState, set_up};
use ash::vk;
use std::collections::BTreeSet;
use std::ffi::{CString, c_char};
use vkproc_registry::Version;
use vkproc_suite::{
    DeviceCapabilities, Extensions, Failure, Feature, InstanceConfiguration, PROPERTIES_2, Query,
};

const NVIDIA: u32 = 0x10de;

impl WorkerState {
    pub(super) fn describe_device(
        &mut self,
        physical: &Physical,
        instance: &InstanceConfiguration,
        features: &BTreeSet<Feature>,
        layers: &[(String, Version)],
    ) -> Result<DeviceCapabilities, Failure> {
        let (properties, name) = self.properties(physical)?;
        let mut device = DeviceCapabilities {
            driver_name: name.clone(),
            name,
            vendor_id: properties.vendor_id,
            device_id: properties.device_id,
            api_version: Version::from_packed(properties.api_version).max(Version::V1_0),
            is_cpu: Some(properties.device_type == vk::PhysicalDeviceType::CPU),
            extensions: self.device_extensions(physical)?,
            ..DeviceCapabilities::default()
        };
        for (layer, version) in layers {
            let name = CString::new(layer.as_str()).unwrap_or_default();
            let listed = self.extensions_of(physical, name.as_ptr());
            for extension in self.or_default(listed).into_keys() {
                let header = device
                    .layer_headers
                    .entry(extension)
                    .or_insert(device.api_version.patch);
                *header = version.patch.min(*header);
            }
        }
        let details = self.details(physical, instance, features, &mut device);
        self.or_default(details);
        let uuid = self.uuid(physical, instance, device.api_version);
        device.uuid = self.or_default(uuid);
        device.driver_version = driver_version(&device, properties.driver_version);
        Ok(device)
    }

    /// The device's extensions, with those of the layers that we enable.
    pub(super) fn device_extensions(&mut self, physical: &Physical) -> Result<Extensions, Failure> {
        let mut all = Extensions::new();
        for layer in self.layer_arguments() {
            merge(&mut all, self.extensions_of(physical, layer)?);
        }
        Ok(all)
    }

    /// The extensions of one layer, or with a null `layer` those of the stack. `layer` is null or a C string.
    fn extensions_of(
        &mut self,
        physical: &Physical,
        layer: *const c_char,
    ) -> Result<Extensions, Failure> {
        // SAFETY: the type is the command's, the handles are alive, and the array is sized.
        unsafe {
            let list = set_up!(
                self,
                physical.source(),
                vkEnumerateDeviceExtensionProperties as PFN_vkEnumerateDeviceExtensionProperties
            )?;
            self.extensions(
                "vkEnumerateDeviceExtensionProperties",
                Query::Instance,
                |count, items| list(physical.handle(), layer, count, items),
            )
        }
    }

    /// Which of the wanted features the device has, and the name that the driver reports.
    fn details(
        &mut self,
        physical: &Physical,
        instance: &InstanceConfiguration,
        wanted: &BTreeSet<Feature>,
        device: &mut DeviceCapabilities,
    ) -> Result<(), Failure> {
        let (source, physical) = (physical.source(), physical.handle());
        let version = instance.requested().min(device.api_version);
        let (features_command, properties_command) = match version >= Version::V1_1 {
            true => (
                c"vkGetPhysicalDeviceFeatures2",
                c"vkGetPhysicalDeviceProperties2",
            ),
            false if instance.extensions.contains(PROPERTIES_2) => (
                c"vkGetPhysicalDeviceFeatures2KHR",
                c"vkGetPhysicalDeviceProperties2KHR",
            ),
            false => return Ok(()),
        };
        let has = |extension: &str| device.extensions.contains_key(extension);
        let chain = Chain::new(
            wanted
                .iter()
                .filter(|feature| feature.is_defined(version, has)),
            false,
        );
        let mut features = vk::PhysicalDeviceFeatures2 {
            p_next: chain.head(),
            ..Default::default()
        };
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut properties = vk::PhysicalDeviceProperties2::default();
        if version >= Version::V1_2 || has("VK_KHR_driver_properties") {
            properties = properties.push_next(&mut driver);
        }
        // SAFETY: the types are the commands', and the chains hold only what the device supports.
        let outcomes = unsafe {
            let of_features = self
                .for_set_up::<vk::PFN_vkGetPhysicalDeviceFeatures2>(source, features_command)
                .map(|get| get(physical, &mut features));
            let of_properties = self
                .for_set_up::<vk::PFN_vkGetPhysicalDeviceProperties2>(source, properties_command)
                .map(|get| get(physical, &mut properties));
            of_features.and(of_properties)
        };
        device.features = chain.those_that_are_on().collect();
        device.driver_info = self.string("a driver's information", &driver.driver_info);
        if driver.driver_name[0] != 0 {
            let vk::ConformanceVersion {
                major,
                minor,
                subminor,
                patch,
            } = driver.conformance_version;
            device.conformance_version = Some(format!("{major}.{minor}.{subminor}.{patch}"));
            device.driver_name = self.string("a driver's name", &driver.driver_name);
        }
        outcomes
    }
}

/// The driver's version, from its text if that has one. `driverVersion` has no fixed layout, and lavapipe leaves it at
/// 1.
fn driver_version(device: &DeviceCapabilities, packed: u32) -> Version {
    let numbers = device
        .driver_info
        .split(|c: char| !c.is_ascii_digit() && c != '.');
    let from_text = numbers
        .map(|word| word.split('.').take(3).collect::<Vec<_>>().join("."))
        .find_map(|word| word.parse().ok());
    from_text.unwrap_or(match device.vendor_id {
        NVIDIA => Version::new(packed >> 22, (packed >> 14) & 0xff, (packed >> 6) & 0xff),
        _ => Version {
            major: packed >> 22,
            ..Version::from_packed(packed)
        },
    })
}
