//! Creates and destroys instances and devices.

use super::probe::{Probe, Source, set_up, succeeded};
use crate::worker::protocol::{DeviceKey, Refusal};
use ash::vk;
use std::collections::BTreeSet;
use std::ffi::{CString, c_char};
use std::ptr::null;
use vkproc_suite::{DeviceConfiguration, Feature, InstanceConfiguration};

#[derive(Clone, Copy)]
pub(super) struct Device {
    pub handle: vk::Device,
    pub get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    pub physical: vk::PhysicalDevice,
    pub queue_family: u32,
    pub has_graphics: bool,
}

impl Device {
    pub(super) fn source(self) -> Source {
        Source::Device(self.handle, self.get_proc_addr)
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
        let names = c_strings(&configuration.extensions);
        let (extensions, layers) = (pointers(&names), pointers(&self.layers));
        let application = configuration
            .api_version
            .map(|v| vk::ApplicationInfo::default().api_version(v.packed()));
        let mut info = vk::InstanceCreateInfo::default()
            .enabled_extension_names(&extensions)
            .enabled_layer_names(&layers);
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

    fn find_physical_device(
        &mut self,
        instance: vk::Instance,
        key: &DeviceKey,
    ) -> Result<vk::PhysicalDevice, Refusal> {
        let mut twins = Vec::new();
        for physical in self.physical_devices(instance)? {
            let (properties, name) = self.properties(instance, physical)?;
            if (properties.vendor_id, properties.device_id, name) == key.identity {
                twins.push(physical);
            }
        }
        twins
            .get(key.twins_before)
            .copied()
            .ok_or(Refusal::NoSuchDevice)
    }

    fn graphics_family(
        &mut self,
        instance: vk::Instance,
        physical: vk::PhysicalDevice,
    ) -> Result<Option<u32>, Refusal> {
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
        Ok(families
            .iter()
            .position(|family| family.queue_flags.contains(vk::QueueFlags::GRAPHICS))
            .map(|index| index as u32))
    }

    pub(super) fn create_device(
        &mut self,
        instance: vk::Instance,
        configuration: &DeviceConfiguration,
        keys: &[DeviceKey],
    ) -> Result<Device, Refusal> {
        let physical = self.find_physical_device(instance, &keys[configuration.physical_device])?;
        let graphics_family = self.graphics_family(instance, physical)?;
        let queue_family = graphics_family.unwrap_or(0);
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(queue_family)
            .queue_priorities(&[1.0])];
        let names = c_strings(&configuration.extensions);
        let extensions = pointers(&names);
        let mut maintenance5 =
            vk::PhysicalDeviceMaintenance5FeaturesKHR::default().maintenance5(true);
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        let mut dynamic_state = vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT::default()
            .extended_dynamic_state(true);
        let mut dynamic_state2 = vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT::default()
            .extended_dynamic_state2(true);
        let structures: [(_, &mut dyn vk::ExtendsDeviceCreateInfo); 3] = [
            (Feature::Maintenance5, &mut maintenance5),
            (Feature::ExtendedDynamicState, &mut dynamic_state),
            (Feature::ExtendedDynamicState2, &mut dynamic_state2),
        ];
        for (_, structure) in structures
            .into_iter()
            .filter(|(feature, _)| configuration.features.contains(feature))
        {
            info = info.push_next(structure);
        }
        let (source, mut handle) = (Source::Instance(instance), vk::Device::null());
        // SAFETY: the types are the commands', and `info` borrows all that it points to.
        let get_proc_addr = unsafe {
            let get_proc_addr =
                set_up!(self, source, vkGetDeviceProcAddr as PFN_vkGetDeviceProcAddr)?;
            let create = set_up!(self, source, vkCreateDevice as PFN_vkCreateDevice)?;
            succeeded(
                "vkCreateDevice",
                create(physical, &info, null(), &mut handle),
            )?;
            get_proc_addr
        };
        Ok(Device {
            handle,
            get_proc_addr,
            physical,
            queue_family,
            has_graphics: graphics_family.is_some(),
        })
    }

    /// Destroys what the source stands for, which must have no child left and is not used again.
    pub(super) fn destroy(&mut self, source: Source) -> Result<(), Refusal> {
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
