//! Asks a stack what it supports.

use super::enumerate::merge;
use super::platform;
use super::probe::{Probe, Source, set_up, succeeded};
use super::survey_device::Usable;
use crate::protocol::{Refusal, Survey};
use ash::vk;
use std::collections::BTreeSet;
use vkproc_registry::Version;
use vkproc_suite::{Feature, InstanceConfiguration};

const PROPERTIES_2: &str = "VK_KHR_get_physical_device_properties2";

impl Probe {
    pub(super) fn survey(&mut self, newest: Version, features: &[Feature]) -> Survey {
        let mut survey = Survey {
            platform: platform::name().into(),
            ..Survey::default()
        };
        survey.refusal = self.fill(&mut survey, newest, features).err();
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

    fn fill(
        &mut self,
        survey: &mut Survey,
        newest: Version,
        features: &[Feature],
    ) -> Result<(), Refusal> {
        // If the command dies or fails, it exists, so the stack must not be judged as Vulkan 1.0.
        survey.capabilities.instance_version = Version::V1_1;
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
                .map(|physical| {
                    self.device(instance, physical, usable, features, &survey.active_layers)
                })
                .collect()
        });
        let _ = self.destroy(Source::Instance(instance));
        survey.capabilities.devices = devices?;
        Ok(())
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
}
