//! Creates and destroys instances and devices.

use super::features::Chain;
use super::handles::{Device, Instance, Physical, Queue, Source};
use super::state::{WorkerState, created, set_up};
use crate::host;
use ash::vk::{self, Handle};
use std::collections::BTreeSet;
use std::ffi::{CString, c_char};
use std::ptr::null;
use std::sync::Arc;
use vkproc_suite::{
    DeviceConfiguration, DeviceKey, Failure, InstanceConfiguration, QUEUES_OF_A_FAMILY, Query,
};

/// All that it takes to create a device, on any thread.
pub(super) struct DeviceRequest {
    create: vk::PFN_vkCreateDevice,
    get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    physical: Physical,
    queues: Vec<Queue>,
    extensions: Vec<CString>,
    features: Chain,
}

impl DeviceRequest {
    pub(super) fn create(&self) -> Result<Device, Failure> {
        let priorities = [1.0; QUEUES_OF_A_FAMILY as usize];
        let families = self
            .queues
            .chunk_by(|one, other| one.family == other.family);
        let queues = Vec::from_iter(families.map(|queues| {
            vk::DeviceQueueCreateInfo::default()
                .flags(queues[0].flags)
                .queue_family_index(queues[0].family)
                .queue_priorities(&priorities[..queues.len()])
        }));
        let extensions = pointers(&self.extensions);
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        info.p_next = self.features.head();
        let mut handle = vk::Device::null();
        // SAFETY: the physical device is alive, and `info` borrows all that it points to.
        unsafe {
            let result = creation("vkCreateDevice", || {
                (self.create)(self.physical.handle(), &info, null(), &mut handle)
            });
            let handle = created("vkCreateDevice", Query::Instance, result, handle)?;
            Ok(Device::new(
                handle,
                self.get_proc_addr,
                self.physical.clone(),
                self.queues.clone(),
            ))
        }
    }
}

fn creation(command: &str, mut create: impl FnMut() -> vk::Result) -> vk::Result {
    vk::Result::from_raw(host::application_call(command, || create().as_raw() as u64) as i32)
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

impl WorkerState {
    pub(super) fn create_instance(
        &mut self,
        configuration: &InstanceConfiguration,
    ) -> Result<Arc<Instance>, Failure> {
        let names = c_strings(&configuration.extensions);
        let (extensions, layers) = (pointers(&names), pointers(&self.layers));
        let application = configuration
            .api_version
            .map(|version| vk::ApplicationInfo::default().api_version(version.packed()));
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
        let mut handle = vk::Instance::null();
        // SAFETY: the type is the command's, and `info` borrows all that it points to.
        let instance = unsafe {
            let create = set_up!(
                self,
                Source::NullInstance,
                vkCreateInstance as PFN_vkCreateInstance
            )?;
            let result = creation("vkCreateInstance", || create(&info, null(), &mut handle));
            Instance::new(
                created("vkCreateInstance", Query::NullInstance, result, handle)?,
                configuration.clone(),
            )
        };
        self.libraries
            .get_or_insert_with(|| self.library.pin_modules());
        Ok(instance)
    }

    pub(super) fn physical_devices(
        &mut self,
        instance: &Arc<Instance>,
    ) -> Result<Vec<Physical>, Failure> {
        const COMMAND: &str = "vkEnumeratePhysicalDevices";
        // SAFETY: the type is the command's, the instance is alive, and `enumerate` sizes the array.
        unsafe {
            let list = set_up!(
                self,
                Source::Instance(instance),
                vkEnumeratePhysicalDevices as PFN_vkEnumeratePhysicalDevices
            )?;
            let all = self.enumerate(COMMAND, Query::Instance, |count, items| {
                list(instance.handle(), count, items)
            })?;
            let handles = all
                .into_iter()
                .map(|handle| created(COMMAND, Query::Instance, vk::Result::SUCCESS, handle));
            handles
                .map(|handle| Ok(Physical::new(instance, handle?)))
                .collect()
        }
    }

    pub(super) fn devices_of_groups(
        &mut self,
        instance: &Arc<Instance>,
    ) -> Result<Vec<Physical>, Failure> {
        // SAFETY: the type is the command's, the instance is alive, and `enumerate` sizes the array.
        unsafe {
            let name = match instance
                .configuration()
                .extensions
                .contains(vkproc_suite::GROUP_CREATION)
            {
                true => c"vkEnumeratePhysicalDeviceGroupsKHR",
                false => c"vkEnumeratePhysicalDeviceGroups",
            };
            let list = self.for_set_up::<vk::PFN_vkEnumeratePhysicalDeviceGroups>(
                Source::Instance(instance),
                name,
            )?;
            let groups =
                self.enumerate(&name.to_string_lossy(), Query::Instance, |count, items| {
                    list(instance.handle(), count, items)
                })?;
            let handles = groups.iter().flat_map(|group| {
                group
                    .physical_devices
                    .iter()
                    .take(group.physical_device_count as usize)
            });
            Ok(handles
                .filter(|handle| **handle != vk::PhysicalDevice::null())
                .map(|&handle| Physical::new(instance, handle))
                .collect())
        }
    }

    /// The properties, with the device's name as text.
    pub(super) fn properties(
        &mut self,
        physical: &Physical,
    ) -> Result<(vk::PhysicalDeviceProperties, String), Failure> {
        let mut properties = vk::PhysicalDeviceProperties::default();
        // SAFETY: the type is the command's, and the physical device is alive.
        unsafe {
            let get = set_up!(
                self,
                physical.source(),
                vkGetPhysicalDeviceProperties as PFN_vkGetPhysicalDeviceProperties
            )?;
            get(physical.handle(), &mut properties);
        }
        Ok((
            properties,
            self.string("a device's name", &properties.device_name),
        ))
    }

    /// Prepares a device's creation, and notes that as the operation at hand.
    pub(super) fn device_request(
        &mut self,
        instance: &Arc<Instance>,
        configuration: &DeviceConfiguration,
        keys: &[Option<DeviceKey>],
    ) -> Result<DeviceRequest, Failure> {
        let key = keys[configuration.physical_device].as_ref();
        let physical = self
            .find_physical_device(instance, key, configuration.from_group)?
            .ok_or_else(|| match configuration.from_group {
                true => Failure::new(
                    "vkEnumeratePhysicalDeviceGroups",
                    Query::Instance,
                    vkproc_suite::Reason::NoDevice,
                ),
                false => Failure::no_device(),
            })?;
        let queues = self.queues_for(&physical, configuration)?;
        // SAFETY: the types are the commands'.
        let (get_proc_addr, create) = unsafe {
            (
                set_up!(
                    self,
                    physical.source(),
                    vkGetDeviceProcAddr as PFN_vkGetDeviceProcAddr
                )?,
                set_up!(
                    self,
                    physical.source(),
                    vkCreateDevice as PFN_vkCreateDevice
                )?,
            )
        };
        Ok(DeviceRequest {
            create,
            get_proc_addr,
            physical,
            queues,
            extensions: c_strings(&configuration.extensions),
            features: Chain::new(&configuration.features, true),
        })
    }

    /// Destroys the device. If that cannot be done, its instance stays alive for good.
    pub(super) fn destroy_device(&mut self, device: Device) -> Result<(), Failure> {
        // SAFETY: the type is the command's, and the device is consumed.
        let destroyed = unsafe {
            set_up!(
                self,
                Source::Device(&device),
                vkDestroyDevice as PFN_vkDestroyDevice
            )
            .map(|destroy| {
                host::release_key(device.handle().as_raw() as usize, true);
                destroy(device.handle(), null());
                host::note_destruction("vkDestroyDevice");
            })
        };
        destroyed.inspect_err(|_| std::mem::forget(device))
    }

    pub(super) fn destroy_instance(&mut self, instance: Instance) -> Result<(), Failure> {
        // SAFETY: the type is the command's, and whoever owns the instance outright knows that it has no child.
        unsafe {
            let destroy = set_up!(
                self,
                Source::Instance(&instance),
                vkDestroyInstance as PFN_vkDestroyInstance
            )?;
            host::release_key(instance.handle().as_raw() as usize, false);
            destroy(instance.handle(), null());
        };
        host::note_destruction("vkDestroyInstance");
        Ok(())
    }
}
