//! The objects that a loader makes in each of its drivers: surfaces, messengers and report callbacks.

use super::handles::{Instance, Physical, Source};
use super::state::{WorkerState, created, set_up, succeeded};
use ash::vk;
use std::ptr::{null, null_mut};
use std::sync::Arc;
use vkproc_suite::{Failure, InstanceConfiguration, Query};

/// A surface, a messenger and a report callback. Each is null if its extension is off.
#[derive(Default)]
pub(super) struct SharedObjects {
    pub surface: vk::SurfaceKHR,
    pub messenger: vk::DebugUtilsMessengerEXT,
    pub callback: vk::DebugReportCallbackEXT,
}

extern "system" fn on_message(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    _: *const vk::DebugUtilsMessengerCallbackDataEXT,
    _: *mut std::ffi::c_void,
) -> vk::Bool32 {
    vk::FALSE
}

extern "system" fn on_report(
    _: vk::DebugReportFlagsEXT,
    _: vk::DebugReportObjectTypeEXT,
    _: u64,
    _: usize,
    _: i32,
    _: *const std::ffi::c_char,
    _: *const std::ffi::c_char,
    _: *mut std::ffi::c_void,
) -> vk::Bool32 {
    vk::FALSE
}

impl WorkerState {
    pub(super) fn create_shared_objects(
        &mut self,
        instance: &Instance,
        configuration: &InstanceConfiguration,
    ) -> Result<SharedObjects, Failure> {
        let (source, handle, mut made) = (
            Source::Instance(instance),
            instance.handle(),
            SharedObjects::default(),
        );
        let has = |extension: &str| configuration.extensions.contains(extension);
        // SAFETY: the types are the commands', their extensions are on, and the instance is alive.
        unsafe {
            if has("VK_EXT_headless_surface") {
                let create = set_up!(
                    self,
                    source,
                    vkCreateHeadlessSurfaceEXT as PFN_vkCreateHeadlessSurfaceEXT
                )?;
                let result = create(handle, &Default::default(), null(), &mut made.surface);
                created(
                    "vkCreateHeadlessSurfaceEXT",
                    Query::Instance,
                    result,
                    made.surface,
                )?;
            }
            if has("VK_EXT_debug_utils") {
                let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
                    .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
                    .message_type(vk::DebugUtilsMessageTypeFlagsEXT::PERFORMANCE)
                    .pfn_user_callback(Some(on_message));
                let create = set_up!(
                    self,
                    source,
                    vkCreateDebugUtilsMessengerEXT as PFN_vkCreateDebugUtilsMessengerEXT
                )?;
                let result = create(handle, &info, null(), &mut made.messenger);
                created(
                    "vkCreateDebugUtilsMessengerEXT",
                    Query::Instance,
                    result,
                    made.messenger,
                )?;
            }
            if has("VK_EXT_debug_report") {
                let info =
                    vk::DebugReportCallbackCreateInfoEXT::default().pfn_callback(Some(on_report));
                let create = set_up!(
                    self,
                    source,
                    vkCreateDebugReportCallbackEXT as PFN_vkCreateDebugReportCallbackEXT
                )?;
                let result = create(handle, &info, null(), &mut made.callback);
                created(
                    "vkCreateDebugReportCallbackEXT",
                    Query::Instance,
                    result,
                    made.callback,
                )?;
            }
        }
        Ok(made)
    }

    /// Asks whether a device can present to the surface, as every program does. A loader may make the driver's surface
    /// only then.
    pub(super) fn ask_surface_support(
        &mut self,
        physical: &Physical,
        objects: &SharedObjects,
    ) -> Result<(), Failure> {
        if objects.surface == vk::SurfaceKHR::null() {
            return Ok(());
        }
        // SAFETY: the type is the command's, and the handles are alive.
        let result = unsafe {
            set_up!(
                self,
                physical.source(),
                vkGetPhysicalDeviceSurfaceSupportKHR as PFN_vkGetPhysicalDeviceSurfaceSupportKHR
            )?(physical.handle(), 0, objects.surface, &mut 0)
        };
        succeeded(
            "vkGetPhysicalDeviceSurfaceSupportKHR",
            Query::Instance,
            result,
        )
    }

    /// Makes the objects before the devices are enumerated, uses them with each, and destroys them.
    pub(super) fn use_early_objects(
        &mut self,
        instance: &Arc<Instance>,
        configuration: &InstanceConfiguration,
    ) -> Result<(), Failure> {
        let objects = self.create_shared_objects(instance, configuration)?;
        let all = self.physical_devices(instance)?;
        let mut parts = Vec::from_iter(
            all.iter()
                .map(|physical| self.ask_surface_support(physical, &objects)),
        );
        let (source, handle) = (Source::Instance(instance), instance.handle());
        // SAFETY: the types are the commands', each object is destroyed once, and the extension allows a null surface.
        unsafe {
            if objects.messenger != Default::default() {
                parts.push(
                    set_up!(
                        self,
                        source,
                        vkDestroyDebugUtilsMessengerEXT as PFN_vkDestroyDebugUtilsMessengerEXT
                    )
                    .map(|destroy| destroy(handle, objects.messenger, null())),
                );
            }
            if objects.callback != Default::default() {
                parts.push(
                    set_up!(
                        self,
                        source,
                        vkDestroyDebugReportCallbackEXT as PFN_vkDestroyDebugReportCallbackEXT
                    )
                    .map(|destroy| destroy(handle, objects.callback, null())),
                );
            }
            if objects.surface != Default::default() {
                parts.push(
                    set_up!(self, source, vkDestroySurfaceKHR as PFN_vkDestroySurfaceKHR)
                        .map(|destroy| destroy(handle, objects.surface, null())),
                );
            }
            for physical in all.iter().filter(|_| {
                configuration
                    .extensions
                    .contains("VK_GOOGLE_surfaceless_query")
            }) {
                let ask = set_up!(
                    self,
                    source,
                    vkGetPhysicalDeviceSurfaceFormatsKHR
                        as PFN_vkGetPhysicalDeviceSurfaceFormatsKHR
                );
                let result = ask.map(|ask| {
                    ask(
                        physical.handle(),
                        vk::SurfaceKHR::null(),
                        &mut 0,
                        null_mut(),
                    )
                });
                parts.push(result.and_then(|result| {
                    succeeded(
                        "vkGetPhysicalDeviceSurfaceFormatsKHR",
                        Query::Instance,
                        result,
                    )
                }));
            }
        }
        parts.into_iter().for_each(|part| self.or_default(part));
        Ok(())
    }
}
