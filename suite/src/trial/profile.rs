//! What planning and judging need to know about a stack.

use crate::{Capabilities, Configuration, Extensions, Support};
use vkproc_registry::{Registry, Version};

#[derive(Debug, Clone, Default)]
pub struct Profile {
    pub capabilities: Capabilities,
    /// The specification to judge by.
    pub spec: Version,
    /// A driver or a layer is asked with no loader in front of it.
    pub is_direct: bool,
    /// The physical devices that are tested, by number.
    pub tested: Vec<usize>,
    pub slots: Slots,
}

/// Whether a loader has enough slots for the names that it does not know.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub enum Slots {
    #[default]
    Plenty,
    /// There are just enough slots for asking one instance for every name once. An old loader spends another slot on a repeat.
    Scarce,
    TooFew,
}

impl Profile {
    pub fn support<'a>(&'a self, registry: &'a Registry) -> Support<'a> {
        Support {
            registry,
            capabilities: &self.capabilities,
            spec: self.spec,
            direct: self.is_direct,
        }
    }

    /// The profile with the extensions that one instance lists for each device. `None` if they are the same.
    pub fn as_listed(&self, lists: &[Option<Extensions>]) -> Option<Self> {
        let mut listed = self.clone();
        for (device, list) in listed.capabilities.devices.iter_mut().zip(lists) {
            if let Some(list) = list {
                device.extensions.clone_from(list);
            }
        }
        (listed.capabilities != self.capabilities).then_some(listed)
    }

    pub fn has_two_drivers(&self, configuration: &Configuration) -> bool {
        configuration
            .physical_devices()
            .is_some_and(|(one, other)| self.are_of_two_drivers(one, other))
    }

    pub(crate) fn are_of_two_drivers(&self, one: usize, other: usize) -> bool {
        let driver = |index: usize| {
            let device = &self.capabilities.devices[index];
            (
                &device.driver_name,
                device.driver_version,
                &device.driver_path,
            )
        };
        driver(one) != driver(other)
    }
}
