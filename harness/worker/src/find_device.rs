//! Finds a physical device again, wherever this instance lists it.

use super::handles::{Instance, Physical};
use super::state::WorkerState;
use ash::vk;
use std::sync::Arc;
use vkproc_registry::Version;
use vkproc_suite::{DeviceKey, Failure, InstanceConfiguration, PROPERTIES_2};

/// The extensions that each bring `VkPhysicalDeviceIDProperties` to Vulkan 1.0.
const WITH_IDS: [&str; 3] = [
    "VK_KHR_external_memory_capabilities",
    "VK_KHR_external_semaphore_capabilities",
    "VK_KHR_external_fence_capabilities",
];

/// Keeps the candidates that differ least from the wanted device.
fn keep_nearest<T>(
    all: &mut Vec<T>,
    distance: impl FnMut(&T) -> Result<usize, Failure>,
) -> Result<(), Failure> {
    if all.len() > 1 {
        let distances = all.iter().map(distance).collect::<Result<Vec<_>, _>>()?;
        let (least, mut each) = (distances.iter().min(), distances.iter());
        all.retain(|_| each.next() == least);
    }
    Ok(())
}

impl WorkerState {
    pub(super) fn find_physical_device(
        &mut self,
        instance: &Arc<Instance>,
        key: Option<&DeviceKey>,
        from_group: bool,
    ) -> Result<Option<Physical>, Failure> {
        let Some(key) = key else { return Ok(None) };
        if let Some(physical) = instance.found(key) {
            return Ok(Some(physical));
        }
        let mut namesakes = Vec::new();
        for physical in if from_group {
            self.devices_of_groups(instance)?
        } else {
            self.physical_devices(instance)?
        } {
            let (properties, name) = self.properties(&physical)?;
            if (properties.vendor_id, properties.device_id, &name)
                == (key.vendor_id, key.device_id, &key.name)
            {
                namesakes.push((physical, Version::from_packed(properties.api_version)));
            }
        }
        // A device's version and extensions may depend on its instance, so they only tell namesakes apart.
        keep_nearest(&mut namesakes, |(_, version)| {
            Ok(usize::from(*version != key.api_version))
        })?;
        if let Some(wanted) = &key.extensions {
            keep_nearest(&mut namesakes, |(physical, _)| {
                let listed = self.device_extensions(physical)?.into_keys().collect();
                Ok(wanted.symmetric_difference(&listed).count())
            })?;
        }
        let mut by_uuid = Vec::new();
        for (physical, version) in namesakes.iter().filter(|_| key.uuid.is_some()) {
            by_uuid.extend(
                (self.uuid(physical, instance.configuration(), *version)? == key.uuid)
                    .then_some(physical),
            );
        }
        let found = match by_uuid[..] {
            [only] => Some(only),
            _ => namesakes
                .get(key.twins_before)
                .map(|(physical, _)| physical),
        };
        Ok(found.cloned().inspect(|physical| physical.remember_as(key)))
    }

    /// The device's UUID, if it has one and this instance may ask for it. `version` is the device's.
    pub(super) fn uuid(
        &mut self,
        physical: &Physical,
        instance: &InstanceConfiguration,
        version: Version,
    ) -> Result<Option<String>, Failure> {
        let has = |extension: &str| instance.extensions.contains(extension);
        let command = match instance.requested().min(version) >= Version::V1_1 {
            true => c"vkGetPhysicalDeviceProperties2",
            false if has(PROPERTIES_2) && WITH_IDS.into_iter().any(has) => {
                c"vkGetPhysicalDeviceProperties2KHR"
            }
            false => return Ok(None),
        };
        let mut ids = vk::PhysicalDeviceIDProperties::default();
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut ids);
        // SAFETY: the type is the command's, and the device knows the structure.
        unsafe {
            self.for_set_up::<vk::PFN_vkGetPhysicalDeviceProperties2>(physical.source(), command)?(
                physical.handle(),
                &mut properties,
            )
        };
        Ok(Some(u128::from_be_bytes(ids.device_uuid))
            .filter(|&uuid| uuid != 0)
            .map(|uuid| format!("{uuid:032x}")))
    }
}
