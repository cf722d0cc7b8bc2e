//! Facts of the specification that vk.xml lacks, each with its reason.

use crate::{DeviceCapabilities, Feature};
use std::collections::BTreeSet;
use vkproc_registry::Version;

pub(crate) const MAINTENANCE5: &str = "VK_KHR_maintenance5";
/// The extension without which an instance sees no portability driver.
pub(crate) const PORTABILITY_ENUMERATION: &str = "VK_KHR_portability_enumeration";
/// The extension that a device must enable if it lists it.
pub(crate) const PORTABILITY_SUBSET: &str = "VK_KHR_portability_subset";

/// The extension that a Vulkan 1.0 instance needs to ask for features and for the driver's name.
pub const PROPERTIES_2: &str = "VK_KHR_get_physical_device_properties2";

/// The extension with which a device from a group is taken through vkEnumeratePhysicalDeviceGroupsKHR.
pub const GROUP_CREATION: &str = "VK_KHR_device_group_creation";
/// The newest version of the loader and driver interface.
pub const NEWEST_INTERFACE: u32 = 7;
/// The value with which a driver's dispatchable objects must begin.
pub const ICD_LOADER_MAGIC: u32 = 0x01cd_c0de;
/// A Khronos loader gives null once an instance has resolved this many names that the loader does not know.
pub const LOADER_SLOTS: usize = 250;

/// The types whose objects begin with the loader's dispatch pointer.
pub const DISPATCHABLE: [&str; 5] = [
    "VkInstance",
    "VkPhysicalDevice",
    "VkDevice",
    "VkQueue",
    "VkCommandBuffer",
];

/// Each feature that allows a bit of `VkDeviceQueueCreateFlags`.
pub(crate) const QUEUE_FLAG_FEATURES: [(&str, u32); 2] = [
    ("protectedMemory", 0x1),
    ("internallySynchronizedQueues", 0x4),
];
/// How many queues of each family a device with `every_queue` has at most.
pub const QUEUES_OF_A_FAMILY: u32 = 2;

/// The feature without which a core command is not required.
pub fn optional_with(command: &str) -> Option<Feature> {
    match command {
        "vkCmdDrawIndirectCount" | "vkCmdDrawIndexedIndirectCount" => {
            Some(Feature::DrawIndirectCount)
        }
        "vkCopyMemoryToImage"
        | "vkCopyImageToMemory"
        | "vkCopyImageToImage"
        | "vkTransitionImageLayout" => Some(Feature::HostImageCopy),
        _ => None,
    }
}

/// What a platform may be unable to do, if this command fails. A headless surface promises no images.
pub fn platform_limit(command: &str) -> Option<&'static str> {
    (command == "vkCreateSwapchainKHR").then_some("a swapchain on a headless surface")
}

pub(crate) fn must_have_core(command: &str, device: &DeviceCapabilities) -> bool {
    optional_with(command).is_none_or(|feature| device.features.contains(&feature))
}

/// Whether the valid usage of `VkDeviceCreateInfo` forbids this combination, on a device that advertises this version.
pub(crate) fn conflict(extensions: &BTreeSet<&str>, version: Version) -> bool {
    let has = |name: &str| extensions.contains(name);
    has("VK_AMD_negative_viewport_height")
        && (has("VK_KHR_maintenance1") || version >= Version::V1_1)
        || has("VK_KHR_buffer_device_address") && has("VK_EXT_buffer_device_address")
}

/// Whether this is the one extension beside which valid usage forbids the descriptorBuffer feature. It has no command.
pub(crate) fn excludes_a_feature(extension: &str) -> bool {
    extension == "VK_AMD_shader_fragment_mask"
}

/// Whether the valid usage of this destroying command asks for a feature, even with a null handle.
pub(crate) fn destroy_needs_feature(command: &str) -> bool {
    matches!(
        command,
        "vkDestroyShaderEXT"
            | "vkDestroyAccelerationStructureKHR"
            | "vkDestroyMicromapEXT"
            | "vkDestroyIndirectCommandsLayoutNV"
    )
}

/// A dependency that the registry waives at Vulkan 1.3, and the validation layer does not.
pub(crate) fn further_dependency(extension: &str) -> Option<&'static str> {
    (extension == "VK_EXT_device_generated_commands").then_some(MAINTENANCE5)
}

/// The least version at which an alias is called. The loader hands one alias to layers under its core name, which
/// Vulkan 1.0 lacks.
pub(crate) fn least_version_to_call(command: &str) -> Version {
    if command == "vkEnumeratePhysicalDeviceGroupsKHR" {
        Version::V1_1
    } else {
        Version::V1_0
    }
}

/// Whether a queue of this family may be created beside the first, with an ordinary command pool.
///
/// A family for data graphs needs a feature and a pool of its own (VUID-VkCommandPoolCreateInfo-queueFamilyIndex-11830).
/// To wait for one that only binds memory corrupts memory on a simulated kernel device. A newer kind may need anything.
pub fn is_ordinary_family(flags: u32) -> bool {
    flags & QUEUE_WITH_SHADERS != 0
        || flags & QUEUE_WITHOUT_SHADERS != 0 && flags & QUEUE_FOR_DATA_GRAPHS == 0
}

/// The queue flags for graphics and compute.
pub const QUEUE_WITH_SHADERS: u32 = 0x3;
/// The queue flags for transfer, video and optical flow.
pub const QUEUE_WITHOUT_SHADERS: u32 = 0x164;
pub const QUEUE_FOR_DATA_GRAPHS: u32 = 0x400;
