//! Creates and destroys instances and devices.

use super::features::Chain;
use super::probe::{Device, Probe, Source, set_up, succeeded};
use crate::protocol::{DeviceKey, Refusal};
use ash::vk;
use std::collections::BTreeSet;
use std::ffi::{CString, c_char, c_void};
use std::ptr::null;
use vkproc_registry::Version;
use vkproc_suite::{DeviceConfiguration, InstanceConfiguration};

/// All that it takes to create a device, on any thread.
pub(super) struct Blueprint {
    create: vk::PFN_vkCreateDevice,
    /// Still without a handle.
    device: Device,
    extensions: Vec<CString>,
    features: Chain,
}

impl Blueprint {
    pub(super) fn build(&self) -> Result<Device, Refusal> {
        let mut device = self.device;
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(device.queue_family)
            .queue_priorities(&[1.0])];
        let extensions = pointers(&self.extensions);
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        info.p_next = self.features.head();
        // SAFETY: the instance outlives its blueprints, and `info` borrows all that it points to.
        succeeded("vkCreateDevice", unsafe {
            (self.create)(device.physical, &info, null(), &mut device.handle)
        })?;
        Ok(device)
    }
}

fn c_strings(names: &BTreeSet<String>) -> Vec<CString> {
    names
        .iter()
        .filter_map(|name| CString::new(name.as_str()).ok())
        .collect()
}

fn pointers(strings: &[CString]) -> Vec<*const c_char> {
    strings.iter().map(|string| string.as_ptr()).collect()
}

impl Probe {
    pub(super) fn create_instance(
        &mut self,
        configuration: &InstanceConfiguration,
    ) -> Result<vk::Instance, Refusal> {
        self.create_instance_with(configuration, null())
    }

    pub(super) fn create_instance_with(
        &mut self,
        configuration: &InstanceConfiguration,
        chain: *const c_void,
    ) -> Result<vk::Instance, Refusal> {
        let names = c_strings(&configuration.extensions);
        let (extensions, layers) = (pointers(&names), pointers(&self.layers));
        let application = configuration
            .api_version
            .map(|v| vk::ApplicationInfo::default().api_version(v.packed()));
        let mut info = vk::InstanceCreateInfo::default()
            .enabled_extension_names(&extensions)
            .enabled_layer_names(&layers);
        info.p_next = chain;
        if let Some(application) = &application {
            info = info.application_info(application);
        }
        if configuration
            .extensions
            .contains("VK_KHR_portability_enumeration")
        {
            info = info.flags(vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR);
        }
        let mut instance = vk::Instance::null();
        // SAFETY: the type is the command's, and `info` borrows all that it points to.
        let result = unsafe {
            set_up!(
                self,
                Source::NullInstance,
                vkCreateInstance as PFN_vkCreateInstance
            )?(&info, null(), &mut instance)
        };
        succeeded("vkCreateInstance", result)?;
        self.modules
            .get_or_insert_with(|| self.library.pin_modules());
        Ok(instance)
    }

    pub(super) fn physical_devices(
        &mut self,
        instance: vk::Instance,
    ) -> Result<Vec<vk::PhysicalDevice>, Refusal> {
        // SAFETY: the type is the command's, the instance is alive, and `enumerate` sizes the array.
        unsafe {
            let list = set_up!(
                self,
                Source::Instance(instance),
                vkEnumeratePhysicalDevices as PFN_vkEnumeratePhysicalDevices
            )?;
            self.enumerate("vkEnumeratePhysicalDevices", |count, items| {
                list(instance, count, items)
            })
        }
    }

    /// The properties, with the device's name as text.
    pub(super) fn properties(
        &mut self,
        instance: vk::Instance,
        physical: vk::PhysicalDevice,
    ) -> Result<(vk::PhysicalDeviceProperties, String), Refusal> {
        let mut properties = vk::PhysicalDeviceProperties::default();
        // SAFETY: the type is the command's, and the physical device is the instance's.
        unsafe {
            set_up!(
                self,
                Source::Instance(instance),
                vkGetPhysicalDeviceProperties as PFN_vkGetPhysicalDeviceProperties
            )?(physical, &mut properties)
        };
        Ok((
            properties,
            self.string("a device's name", &properties.device_name),
        ))
    }

    pub(super) fn find_physical_device(
        &mut self,
        instance: vk::Instance,
        key: &Option<DeviceKey>,
    ) -> Result<vk::PhysicalDevice, Refusal> {
        let key = key.as_ref().ok_or(Refusal::NoSuchDevice)?;
        if let Some(&(.., physical)) = self
            .physical_devices
            .iter()
            .find(|(own, known, _)| (*own, known) == (instance, key))
        {
            return Ok(physical);
        }
        let mut twins = Vec::new();
        for physical in self.physical_devices(instance)? {
            let (properties, name) = self.properties(instance, physical)?;
            let (vendor, model, own_name, version) = &key.identity;
            if (properties.vendor_id, properties.device_id, &name) == (*vendor, *model, own_name) {
                twins.push((
                    physical,
                    Version::from_packed(properties.api_version) == *version,
                ));
            }
        }
        // A device's version may depend on its instance's, so it only tells namesakes apart.
        let has_exact = twins.iter().any(|(_, is_exact)| *is_exact);
        twins.retain(|(_, is_exact)| *is_exact || !has_exact);
        let (physical, _) = *twins.get(key.twins_before).ok_or(Refusal::NoSuchDevice)?;
        self.physical_devices
            .push((instance, key.clone(), physical));
        Ok(physical)
    }

    /// The first with graphics, or else the first of all.
    fn queue_family(
        &mut self,
        instance: vk::Instance,
        physical: vk::PhysicalDevice,
    ) -> Result<(u32, vk::QueueFamilyProperties), Refusal> {
        // SAFETY: the type is the command's, the handles are alive, and `enumerate` sizes the array.
        let families = unsafe {
            let list = set_up!(
                self,
                Source::Instance(instance),
                vkGetPhysicalDeviceQueueFamilyProperties
                    as PFN_vkGetPhysicalDeviceQueueFamilyProperties
            )?;
            self.enumerate(
                "vkGetPhysicalDeviceQueueFamilyProperties",
                |count, items| {
                    list(physical, count, items);
                    vk::Result::SUCCESS
                },
            )?
        };
        let index = families
            .iter()
            .position(|family| family.queue_flags.contains(vk::QueueFlags::GRAPHICS))
            .unwrap_or(0);
        Ok((
            index as u32,
            families.get(index).copied().unwrap_or_default(),
        ))
    }

    /// The step of creating the device is noted already.
    pub(super) fn blueprint(
        &mut self,
        instance: vk::Instance,
        physical: vk::PhysicalDevice,
        configuration: &DeviceConfiguration,
    ) -> Result<Blueprint, Refusal> {
        let (queue_family, family_properties) = self.queue_family(instance, physical)?;
        let source = Source::Instance(instance);
        // SAFETY: the types are the commands'.
        let (get_proc_addr, create) = unsafe {
            (
                set_up!(self, source, vkGetDeviceProcAddr as PFN_vkGetDeviceProcAddr)?,
                set_up!(self, source, vkCreateDevice as PFN_vkCreateDevice)?,
            )
        };
        Ok(Blueprint {
            create,
            device: Device {
                handle: vk::Device::null(),
                get_proc_addr,
                physical,
                queue_family,
                family_properties,
            },
            extensions: c_strings(&configuration.extensions),
            features: Chain::new(&configuration.features, true),
        })
    }

    pub(super) fn create_device(
        &mut self,
        instance: vk::Instance,
        configuration: &DeviceConfiguration,
        keys: &[Option<DeviceKey>],
    ) -> Result<Device, Refusal> {
        let physical = self.find_physical_device(instance, &keys[configuration.physical_device])?;
        self.blueprint(instance, physical, configuration)?.build()
    }

    /// A queue and a command buffer, for those who need one of each and no recipe.
    pub(super) fn children(
        &mut self,
        device: Device,
    ) -> Result<(vk::Queue, vk::CommandBuffer), Refusal> {
        let (source, mut queue, mut pool, mut buffer) = (
            device.source(),
            Default::default(),
            Default::default(),
            Default::default(),
        );
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(device.queue_family);
        // SAFETY: the types are the commands', the device has this queue, and each step is checked.
        unsafe {
            set_up!(self, source, vkGetDeviceQueue as PFN_vkGetDeviceQueue)?(
                device.handle,
                device.queue_family,
                0,
                &mut queue,
            );
            let create = set_up!(self, source, vkCreateCommandPool as PFN_vkCreateCommandPool)?;
            succeeded(
                "vkCreateCommandPool",
                create(device.handle, &info, null(), &mut pool),
            )?;
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(pool)
                .command_buffer_count(1);
            let allocate = set_up!(
                self,
                source,
                vkAllocateCommandBuffers as PFN_vkAllocateCommandBuffers
            )?;
            succeeded(
                "vkAllocateCommandBuffers",
                allocate(device.handle, &info, &mut buffer),
            )?;
        }
        Ok((queue, buffer))
    }

    /// Destroys what the source stands for, which must have no child left and is not used again.
    pub(super) fn destroy(&mut self, source: Source) -> Result<(), Refusal> {
        self.physical_devices
            .retain(|(own, ..)| !matches!(source, Source::Instance(instance) if instance == *own));
        // SAFETY: the types are the commands', and the handle is alive until this call.
        unsafe {
            match source {
                Source::NullInstance => {}
                Source::Instance(instance) => set_up!(
                    self,
                    source,
                    vkDestroyInstance as PFN_vkDestroyInstance
                )?(instance, null()),
                Source::Device(device, _) => {
                    set_up!(self, source, vkDestroyDevice as PFN_vkDestroyDevice)?(device, null())
                }
            }
        }
        Ok(())
    }
}
