//! Creates and destroys what a plan asks for, and does nothing else. It shares no code with the worker.

use ash::{Entry, vk};
use std::collections::BTreeSet;
use std::ffi::{CStr, CString};
use std::ptr::null;
use std::time::{Duration, Instant};
use vkproc_suite::{Case, DeviceConfiguration, Feature, InstanceConfiguration, Lifetime};

/// How many more devices are created after the first, as the suite does.
const CHURNED_DEVICES: usize = 3;

pub struct Timing {
    pub total: Duration,
    pub devices: u32,
}

pub fn run(entry: &Entry, cases: &[Case]) -> Timing {
    // This one keeps the driver loaded, so that the floor is as low as it can be.
    let _keeper = create_instance(
        entry,
        &InstanceConfiguration {
            api_version: None,
            extensions: BTreeSet::new(),
        },
    );
    let (start, mut devices) = (Instant::now(), 0);
    for configuration in cases.iter().map(|case| &case.configuration) {
        let neighbour = configuration.neighbour.iter().flat_map(|n| {
            std::iter::repeat_n(
                (&n.instance, &n.device),
                if n.lifetime == Lifetime::OnAnotherThread {
                    1 + CHURNED_DEVICES
                } else {
                    1
                },
            )
        });
        let mut instances = Vec::new();
        for (instance, device) in [(&configuration.instance, &configuration.device)]
            .into_iter()
            .chain(neighbour)
        {
            instances.extend(
                instance
                    .iter()
                    .map(|instance| create_instance(entry, instance)),
            );
            if let (Some(instance), Some(device)) = (instances.last(), device) {
                create_and_destroy_device(instance, device);
                devices += 1;
            }
        }
    }
    Timing {
        total: start.elapsed(),
        devices,
    }
}

fn c_strings(names: &BTreeSet<String>) -> Vec<CString> {
    names
        .iter()
        .map(|name| CString::new(name.as_str()).unwrap())
        .collect()
}

/// An instance with raw function pointers, since ash would look up every core command for each new object.
struct Instance {
    handle: vk::Instance,
    destroy: vk::PFN_vkDestroyInstance,
    physical_devices: vk::PFN_vkEnumeratePhysicalDevices,
    create_device: vk::PFN_vkCreateDevice,
    destroy_device: vk::PFN_vkDestroyDevice,
}

impl Drop for Instance {
    fn drop(&mut self) {
        unsafe { (self.destroy)(self.handle, null()) }
    }
}

unsafe fn look_up<F>(entry: &Entry, instance: vk::Instance, name: &CStr) -> F {
    unsafe {
        std::mem::transmute_copy(
            &entry
                .get_instance_proc_addr(instance, name.as_ptr())
                .unwrap(),
        )
    }
}

fn create_instance(entry: &Entry, configuration: &InstanceConfiguration) -> Instance {
    let names = c_strings(&configuration.extensions);
    let names: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
    let application = vk::ApplicationInfo::default()
        .api_version(configuration.api_version.unwrap_or_default().packed());
    let info = vk::InstanceCreateInfo::default()
        .application_info(&application)
        .enabled_extension_names(&names);

    let mut handle = vk::Instance::null();
    unsafe {
        (entry.fp_v1_0().create_instance)(&info, null(), &mut handle)
            .result()
            .unwrap();
        Instance {
            handle,
            destroy: look_up(entry, handle, c"vkDestroyInstance"),
            physical_devices: look_up(entry, handle, c"vkEnumeratePhysicalDevices"),
            create_device: look_up(entry, handle, c"vkCreateDevice"),
            destroy_device: look_up(entry, handle, c"vkDestroyDevice"),
        }
    }
}

fn create_and_destroy_device(instance: &Instance, configuration: &DeviceConfiguration) {
    let names = c_strings(&configuration.extensions);
    let names: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let mut maintenance5 = vk::PhysicalDeviceMaintenance5FeaturesKHR::default().maintenance5(true);
    let mut info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&names);
    if configuration.features.contains(&Feature::Maintenance5) {
        info = info.push_next(&mut maintenance5);
    }
    let mut handle = vk::Device::null();
    unsafe {
        let mut physical = vk::PhysicalDevice::null();
        (instance.physical_devices)(instance.handle, &mut 1, &mut physical)
            .result()
            .unwrap();
        (instance.create_device)(physical, &info, null(), &mut handle)
            .result()
            .unwrap();
        (instance.destroy_device)(handle, null());
    }
}
