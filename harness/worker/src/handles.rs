//! Handles that are alive for as long as these values are. Destroying one consumes it.

use ash::vk;
use std::sync::{Arc, Mutex};
use vkproc_suite::{DeviceKey, InstanceConfiguration, Query};

pub(super) struct Instance {
    handle: vk::Instance,
    configuration: InstanceConfiguration,
    /// The physical devices that were searched for and found.
    found: Mutex<Vec<(DeviceKey, vk::PhysicalDevice)>>,
}

#[derive(Clone)]
pub(super) struct Physical {
    instance: Arc<Instance>,
    handle: vk::PhysicalDevice,
}

pub(super) struct Device {
    handle: vk::Device,
    get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    physical: Physical,
    /// The device's queues. There is at least one, and most calls use the first.
    queues: Vec<Queue>,
}

/// A queue that a device is created with.
#[derive(Clone, Copy, Default)]
pub(super) struct Queue {
    pub family: u32,
    pub properties: vk::QueueFamilyProperties,
    pub index: u32,
    pub flags: vk::DeviceQueueCreateFlags,
}

/// Where a pointer is asked for.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    NullInstance,
    Instance(&'a Instance),
    Device(&'a Device),
}

impl Source<'_> {
    pub(super) fn query(self) -> Query {
        match self {
            Self::NullInstance => Query::NullInstance,
            Self::Instance(_) => Query::Instance,
            Self::Device(_) => Query::Device,
        }
    }
}

impl Instance {
    /// # Safety
    /// The handle was just created, and nothing else owns it.
    pub(super) unsafe fn new(
        handle: vk::Instance,
        configuration: InstanceConfiguration,
    ) -> Arc<Self> {
        Arc::new(Self {
            handle,
            configuration,
            found: Mutex::default(),
        })
    }

    pub(super) fn handle(&self) -> vk::Instance {
        self.handle
    }

    pub(super) fn configuration(&self) -> &InstanceConfiguration {
        &self.configuration
    }

    pub(super) fn found(self: &Arc<Self>, key: &DeviceKey) -> Option<Physical> {
        let handle = self
            .found
            .lock()
            .ok()?
            .iter()
            .find(|(found_key, _)| found_key == key)?
            .1;
        Some(Physical {
            instance: Arc::clone(self),
            handle,
        })
    }
}

impl Physical {
    /// # Safety
    /// The instance has listed the handle.
    pub(super) unsafe fn new(instance: &Arc<Instance>, handle: vk::PhysicalDevice) -> Self {
        Self {
            instance: Arc::clone(instance),
            handle,
        }
    }

    pub(super) fn handle(&self) -> vk::PhysicalDevice {
        self.handle
    }

    /// Where the physical device's commands are looked up, which is its instance.
    pub(super) fn source(&self) -> Source<'_> {
        Source::Instance(&self.instance)
    }

    pub(super) fn remember_as(&self, key: &DeviceKey) {
        if let Ok(mut found) = self.instance.found.lock() {
            found.push((key.clone(), self.handle));
        }
    }
}

impl Device {
    /// # Safety
    /// The handle was just created on that physical device with these queues, and the function serves it.
    pub(super) unsafe fn new(
        handle: vk::Device,
        get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
        physical: Physical,
        queues: Vec<Queue>,
    ) -> Self {
        Self {
            handle,
            get_proc_addr,
            physical,
            queues,
        }
    }

    pub(super) fn handle(&self) -> vk::Device {
        self.handle
    }

    pub(super) fn get_proc_addr(&self) -> vk::PFN_vkGetDeviceProcAddr {
        self.get_proc_addr
    }

    pub(super) fn physical(&self) -> &Physical {
        &self.physical
    }

    pub(super) fn instance(&self) -> &Arc<Instance> {
        &self.physical.instance
    }

    pub(super) fn queues(&self) -> &[Queue] {
        &self.queues
    }

    pub(super) fn source(&self, query: Query) -> Source<'_> {
        match query {
            Query::NullInstance => Source::NullInstance,
            Query::Instance => self.physical.source(),
            Query::Device => Source::Device(self),
        }
    }
}
