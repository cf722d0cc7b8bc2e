//! Chooses the queues that a device is created with.

use super::handles::{Physical, Queue};
use super::state::{WorkerState, set_up};
use ash::vk;
use vkproc_suite::{DeviceConfiguration, Failure, QUEUES_OF_A_FAMILY, Query, is_ordinary_family};

impl WorkerState {
    /// The device's queues. They begin with the first family that has graphics, or else compute, or else the first ordinary one.
    pub(super) fn queues_for(
        &mut self,
        physical: &Physical,
        configuration: &DeviceConfiguration,
    ) -> Result<Vec<Queue>, Failure> {
        let families = self.queue_families(physical)?;
        let is_ordinary =
            |family: &vk::QueueFamilyProperties| is_ordinary_family(family.queue_flags.as_raw());
        let with = |flag| {
            families
                .iter()
                .position(|family| family.queue_flags.contains(flag))
        };
        let first = with(vk::QueueFlags::GRAPHICS)
            .or(with(vk::QueueFlags::COMPUTE))
            .or(families.iter().position(is_ordinary))
            .unwrap_or(0);
        let others = (0..families.len()).filter(|&family| {
            family != first && configuration.every_queue && is_ordinary(&families[family])
        });
        let most = if configuration.every_queue {
            QUEUES_OF_A_FAMILY
        } else {
            1
        };
        let of_family = |family: usize| {
            let properties = families.get(family).copied().unwrap_or_default();
            let mut flags =
                vk::DeviceQueueCreateFlags::from_raw(configuration.queue_creation_flags());
            if !properties.queue_flags.contains(vk::QueueFlags::PROTECTED) {
                flags &= !vk::DeviceQueueCreateFlags::PROTECTED;
            }
            (0..properties.queue_count.clamp(1, most)).map(move |index| Queue {
                family: family as u32,
                properties,
                index,
                flags,
            })
        };
        Ok([first]
            .into_iter()
            .chain(others)
            .flat_map(of_family)
            .collect())
    }

    fn queue_families(
        &mut self,
        physical: &Physical,
    ) -> Result<Vec<vk::QueueFamilyProperties>, Failure> {
        // SAFETY: the type is the command's, the handle is alive, and `enumerate` sizes the array.
        unsafe {
            let list = set_up!(
                self,
                physical.source(),
                vkGetPhysicalDeviceQueueFamilyProperties
                    as PFN_vkGetPhysicalDeviceQueueFamilyProperties
            )?;
            self.enumerate(
                "vkGetPhysicalDeviceQueueFamilyProperties",
                Query::Instance,
                |count, items| {
                    list(physical.handle(), count, items);
                    vk::Result::SUCCESS
                },
            )
        }
    }
}
