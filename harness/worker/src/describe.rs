//! Asks a stack what its instances support.

use super::enumerate::merge;
use super::handles::{Instance, Physical, Source};
use super::state::{WorkerState, set_up, succeeded};
use ash::vk;
use std::collections::BTreeSet;
use std::sync::Arc;
use vkproc_registry::Version;
use vkproc_suite::{
    DeviceKey, Extensions, Failure, Feature, InstanceConfiguration, Outcome, Query, Reason,
};

impl WorkerState {
    pub(super) fn instance_version(&mut self) -> Result<Version, Failure> {
        let mut packed = vk::API_VERSION_1_0;
        // SAFETY: the type is the command's, and it writes one integer.
        unsafe {
            match set_up!(
                self,
                Source::NullInstance,
                vkEnumerateInstanceVersion as PFN_vkEnumerateInstanceVersion
            ) {
                // That is how Vulkan 1.0 tells its version.
                Err(Failure {
                    reason: Reason::NoPointer(_),
                    ..
                }) => {}
                function => succeeded(
                    "vkEnumerateInstanceVersion",
                    Query::NullInstance,
                    function?(&mut packed),
                )?,
            }
        }
        Ok(Version::from_packed(packed).max(Version::V1_0))
    }

    pub(super) fn instance_extensions(&mut self) -> Result<Outcome, Failure> {
        let installed = if self.library.is_driver() {
            Ok(Vec::new())
        } else {
            self.installed_layers()
        };
        let (installed_layers, mut extensions) = (self.or_default(installed), Extensions::new());
        let is_installed = |layer: &std::ffi::CString| {
            installed_layers
                .iter()
                .any(|name| name.as_bytes() == layer.to_bytes())
        };
        let known = [true]
            .into_iter()
            .chain(self.layers.iter().map(is_installed))
            .collect::<Vec<_>>();
        for (layer, _) in self
            .layer_arguments()
            .into_iter()
            .zip(known)
            .filter(|&(_, is_known)| is_known)
        {
            // SAFETY: the type is the command's, `layer` is null or a C string, and the array is sized.
            let listed = unsafe {
                let list = set_up!(
                    self,
                    Source::NullInstance,
                    vkEnumerateInstanceExtensionProperties
                        as PFN_vkEnumerateInstanceExtensionProperties
                )?;
                self.extensions(
                    "vkEnumerateInstanceExtensionProperties",
                    Query::NullInstance,
                    |count, items| list(layer, count, items),
                )?
            };
            merge(&mut extensions, listed);
        }
        Ok(Outcome::InstanceExtensions {
            extensions,
            installed_layers,
        })
    }

    fn installed_layers(&mut self) -> Result<Vec<String>, Failure> {
        // SAFETY: the type is the command's, and `enumerate` sizes the array.
        let layers = unsafe {
            let list = set_up!(
                self,
                Source::NullInstance,
                vkEnumerateInstanceLayerProperties as PFN_vkEnumerateInstanceLayerProperties
            )?;
            self.enumerate(
                "vkEnumerateInstanceLayerProperties",
                Query::NullInstance,
                |count, items| list(count, items),
            )?
        };
        Ok(layers
            .iter()
            .map(|layer| self.string("a layer's name", &layer.layer_name))
            .collect())
    }

    pub(super) fn describe_devices(
        &mut self,
        instance: &Arc<Instance>,
        configuration: &InstanceConfiguration,
        features: &BTreeSet<Feature>,
    ) -> Result<Outcome, Failure> {
        let all = self.physical_devices(instance)?;
        let first = all.first().filter(|_| !self.library.is_driver());
        let layers = first.map_or(Ok(Vec::new()), |first| self.active_layers(first));
        let layers = self.or_default(layers);
        let devices = all
            .iter()
            .map(|physical| self.describe_device(physical, configuration, features, &layers));
        Ok(Outcome::Devices {
            devices: devices.collect::<Result<_, _>>()?,
            layers,
        })
    }

    /// The layers that are in use, as the loader lists them for a device. That includes those that the environment
    /// forced on.
    fn active_layers(&mut self, physical: &Physical) -> Result<Vec<(String, Version)>, Failure> {
        // SAFETY: the type is the command's, the handle is alive, and `enumerate` sizes the array.
        let layers = unsafe {
            let list = set_up!(
                self,
                physical.source(),
                vkEnumerateDeviceLayerProperties as PFN_vkEnumerateDeviceLayerProperties
            )?;
            self.enumerate(
                "vkEnumerateDeviceLayerProperties",
                Query::Instance,
                |count, items| list(physical.handle(), count, items),
            )?
        };
        let named = |layer: &vk::LayerProperties| {
            (
                self.string("a layer's name", &layer.layer_name),
                Version::from_packed(layer.spec_version),
            )
        };
        Ok(layers.iter().map(named).collect())
    }

    pub(super) fn list_device_extensions(
        &mut self,
        instance: &Arc<Instance>,
        keys: &[Option<DeviceKey>],
    ) -> Result<Vec<Option<Extensions>>, Failure> {
        let list = |key: &Option<DeviceKey>| {
            let physical = self.find_physical_device(instance, key.as_ref(), false)?;
            physical
                .map(|physical| self.device_extensions(&physical))
                .transpose()
        };
        keys.iter().map(list).collect()
    }
}
