//! Asks a stack what it supports.

use super::probe::{Probe, Source, set_up, succeeded};
use crate::worker::protocol::{Refusal, Survey};
use ash::vk;
use std::collections::BTreeSet;
use std::ffi::c_char;
use std::ptr::null;
use vkproc_registry::Version;
use vkproc_suite::{DeviceCapabilities, Extensions, Feature, InstanceConfiguration};

const PROPERTIES_2: &str = "VK_KHR_get_physical_device_properties2";
const NVIDIA: u32 = 0x10de;

impl Probe {
    pub(super) fn survey(&mut self, newest: Version) -> Survey {
        let mut survey = Survey::default();
        survey.refusal = self.fill(&mut survey, newest).err();
        if survey.refusal.is_some() {
            survey.capabilities.devices.clear();
        }
        survey.modules = self
            .modules
            .clone()
            .unwrap_or_else(|| self.library.pin_modules());
        survey.oddities = BTreeSet::from_iter(self.oddities.drain(..))
            .into_iter()
            .collect();
        survey
    }

    fn fill(&mut self, survey: &mut Survey, newest: Version) -> Result<(), Refusal> {
        survey.capabilities.instance_version = Version::V1_0;
        survey.capabilities.instance_version = self.instance_version()?;
        survey.available_layers = self.available_layers().unwrap_or_default();
        for layer in self.layer_arguments() {
            // SAFETY: the type is the command's, `layer` is null or a C string, and the array is sized.
            let listed = unsafe {
                let list = set_up!(
                    self,
                    Source::NullInstance,
                    vkEnumerateInstanceExtensionProperties
                        as PFN_vkEnumerateInstanceExtensionProperties
                )?;
                self.extensions("vkEnumerateInstanceExtensionProperties", |count, items| {
                    list(layer, count, items)
                })
            };
            merge(&mut survey.capabilities.instance_extensions, listed?);
        }
        let (instance, usable) = self.newest_instance(survey, newest)?;
        let devices = self.physical_devices(instance).and_then(|all| {
            survey.active_layers = all
                .first()
                .and_then(|&first| self.active_layers(instance, first).ok())
                .unwrap_or_default();
            all.into_iter()
                .map(|physical| self.device(instance, physical, usable))
                .collect()
        });
        let _ = self.destroy(Source::Instance(instance));
        survey.capabilities.devices = devices?;
        Ok(())
    }

    /// Null for the stack's own extensions, then each layer that brings its own.
    fn layer_arguments(&self) -> Vec<*const c_char> {
        [null()]
            .into_iter()
            .chain(self.layers.iter().map(|layer| layer.as_ptr()))
            .collect()
    }

    fn instance_version(&mut self) -> Result<Version, Refusal> {
        let mut packed = vk::API_VERSION_1_0;
        // SAFETY: the type is the command's, and it writes one integer.
        unsafe {
            match set_up!(
                self,
                Source::NullInstance,
                vkEnumerateInstanceVersion as PFN_vkEnumerateInstanceVersion
            ) {
                Err(Refusal::NoPointer(_)) => {}
                function => succeeded("vkEnumerateInstanceVersion", function?(&mut packed))?,
            }
        }
        Ok(Version::from_packed(packed).max(Version::V1_0))
    }

    fn available_layers(&mut self) -> Result<Vec<String>, Refusal> {
        // SAFETY: the type is the command's, and `enumerate` sizes the array.
        let layers = unsafe {
            let list = set_up!(
                self,
                Source::NullInstance,
                vkEnumerateInstanceLayerProperties as PFN_vkEnumerateInstanceLayerProperties
            )?;
            self.enumerate("vkEnumerateInstanceLayerProperties", |count, items| {
                list(count, items)
            })?
        };
        Ok(layers
            .iter()
            .map(|layer| self.string("a layer's name", &layer.layer_name))
            .collect())
    }

    /// The loader lists here every layer in use, also those that the environment forced on.
    fn active_layers(
        &mut self,
        instance: vk::Instance,
        physical: vk::PhysicalDevice,
    ) -> Result<Vec<(String, Version)>, Refusal> {
        if self.library.is_driver {
            return Ok(Vec::new());
        }
        // SAFETY: the type is the command's, the handles are alive, and `enumerate` sizes the array.
        let layers = unsafe {
            let list = set_up!(
                self,
                Source::Instance(instance),
                vkEnumerateDeviceLayerProperties as PFN_vkEnumerateDeviceLayerProperties
            )?;
            self.enumerate("vkEnumerateDeviceLayerProperties", |count, items| {
                list(physical, count, items)
            })?
        };
        Ok(layers
            .iter()
            .map(|l| {
                (
                    self.string("a layer's name", &l.layer_name),
                    Version::from_packed(l.spec_version),
                )
            })
            .collect())
    }

    /// An instance of the newest version that is not refused, and what may be used on it.
    fn newest_instance(
        &mut self,
        survey: &mut Survey,
        newest: Version,
    ) -> Result<(vk::Instance, Usable), Refusal> {
        let offered = &survey.capabilities.instance_extensions;
        let wanted = ["VK_KHR_portability_enumeration", PROPERTIES_2].map(String::from);
        let extensions: BTreeSet<_> = wanted
            .into_iter()
            .filter(|name| offered.contains_key(name))
            .collect();
        let mut version = if survey.capabilities.instance_version < Version::V1_1 {
            Version::V1_0
        } else {
            newest.without_patch()
        };
        loop {
            let configuration = survey.instance.insert(InstanceConfiguration {
                api_version: Some(version),
                extensions: extensions.clone(),
            });
            match self.create_instance(configuration) {
                Err(Refusal::Returned { .. }) if version.minor > 0 => version.minor -= 1,
                created => {
                    return Ok((
                        created?,
                        Usable {
                            version,
                            has_extension: extensions.contains(PROPERTIES_2),
                        },
                    ));
                }
            }
        }
    }

    fn device(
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

#[derive(Clone, Copy)]
struct Usable {
    version: Version,
    /// `PROPERTIES_2` is enabled.
    has_extension: bool,
}

/// The stack's own revision stands where a layer lists the extension too.
fn merge(all: &mut Extensions, more: Extensions) {
    for (name, revision) in more {
        all.entry(name).or_insert(revision);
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
