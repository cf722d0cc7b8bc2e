//! Asks one physical device what it supports.

use super::probe::{Probe, Source, set_up};
use super::survey::merge;
use crate::worker::protocol::Refusal;
use ash::vk;
use vkproc_registry::Version;
use vkproc_suite::{DeviceCapabilities, Feature};

const NVIDIA: u32 = 0x10de;

/// What the survey's instance allows.
#[derive(Clone, Copy)]
pub(super) struct Usable {
    pub version: Version,
    /// `VK_KHR_get_physical_device_properties2` is enabled.
    pub has_extension: bool,
}

impl Probe {
    pub(super) fn device(
        &mut self,
        instance: vk::Instance,
        physical: vk::PhysicalDevice,
        usable: Usable,
    ) -> Result<DeviceCapabilities, Refusal> {
        let (properties, name) = self.properties(instance, physical)?;
        let mut device = DeviceCapabilities {
            driver_name: name.clone(),
            name,
            vendor_id: properties.vendor_id,
            device_id: properties.device_id,
            api_version: Version::from_packed(properties.api_version).max(Version::V1_0),
            ..DeviceCapabilities::default()
        };
        for layer in self.layer_arguments() {
            // SAFETY: the type is the command's, `layer` is null or a C string, and the array is sized.
            let listed = unsafe {
                let list = set_up!(
                    self,
                    Source::Instance(instance),
                    vkEnumerateDeviceExtensionProperties
                        as PFN_vkEnumerateDeviceExtensionProperties
                )?;
                self.extensions("vkEnumerateDeviceExtensionProperties", |count, items| {
                    list(physical, layer, count, items)
                })
            };
            merge(&mut device.extensions, listed?);
        }
        if let Err(refusal) =
            self.details(Source::Instance(instance), physical, usable, &mut device)
        {
            self.oddities.push(format!(
                "the features of {} are unknown: {refusal}",
                device.name
            ));
        }
        device.driver_version = driver_version(&device, properties.driver_version);
        Ok(device)
    }

    /// The features that decide rules, and the driver's own name for itself.
    fn details(
        &mut self,
        source: Source,
        physical: vk::PhysicalDevice,
        usable: Usable,
        device: &mut DeviceCapabilities,
    ) -> Result<(), Refusal> {
        let version = usable.version.min(device.api_version);
        let (features_command, properties_command) = match version >= Version::V1_1 {
            true => (
                c"vkGetPhysicalDeviceFeatures2",
                c"vkGetPhysicalDeviceProperties2",
            ),
            false if usable.has_extension => (
                c"vkGetPhysicalDeviceFeatures2KHR",
                c"vkGetPhysicalDeviceProperties2KHR",
            ),
            false => return Ok(()),
        };
        let has = |core, extension| version >= core || device.extensions.contains_key(extension);
        let mut dynamic_state = vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT::default();
        let mut dynamic_state2 = vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT::default();
        let mut host_image_copy = vk::PhysicalDeviceHostImageCopyFeaturesEXT::default();
        let mut vulkan_1_2 = vk::PhysicalDeviceVulkan12Features::default();
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut features = vk::PhysicalDeviceFeatures2::default();
        let mut properties = vk::PhysicalDeviceProperties2::default();
        if device
            .extensions
            .contains_key("VK_EXT_extended_dynamic_state")
        {
            features = features.push_next(&mut dynamic_state);
        }
        if device
            .extensions
            .contains_key("VK_EXT_extended_dynamic_state2")
        {
            features = features.push_next(&mut dynamic_state2);
        }
        if has(Version::V1_4, "VK_EXT_host_image_copy") {
            features = features.push_next(&mut host_image_copy);
        }
        if version >= Version::V1_2 {
            features = features.push_next(&mut vulkan_1_2);
        }
        if has(Version::V1_2, "VK_KHR_driver_properties") {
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
        let bits = [
            (
                Feature::ExtendedDynamicState,
                dynamic_state.extended_dynamic_state,
            ),
            (
                Feature::ExtendedDynamicState2,
                dynamic_state2.extended_dynamic_state2,
            ),
            (Feature::HostImageCopy, host_image_copy.host_image_copy),
            (Feature::DrawIndirectCount, vulkan_1_2.draw_indirect_count),
        ];
        device.features = bits
            .into_iter()
            .filter(|&(_, bit)| bit != 0)
            .map(|(feature, _)| feature)
            .collect();
        device.driver_info = self.string("a driver's information", &driver.driver_info);
        if driver.driver_name[0] != 0 {
            device.driver_name = self.string("a driver's name", &driver.driver_name);
        }
        outcomes
    }
}

/// `driverVersion` has no fixed layout, and lavapipe leaves it at 1, so the text goes first.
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
