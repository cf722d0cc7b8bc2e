//! Facts of the specification that vk.xml lacks, each with its reason.

use crate::{DeviceCapabilities, Feature};
use std::collections::BTreeSet;
use vkproc_registry::Version;

pub(crate) const MAINTENANCE5: &str = "VK_KHR_maintenance5";
/// An instance sees portability drivers only with this extension.
pub(crate) const PORTABILITY_ENUMERATION: &str = "VK_KHR_portability_enumeration";
/// A device that lists this extension must enable it.
pub(crate) const PORTABILITY_SUBSET: &str = "VK_KHR_portability_subset";

/// A Vulkan 1.0 instance needs it to ask for features and the driver's name.
pub const PROPERTIES_2: &str = "VK_KHR_get_physical_device_properties2";

/// Where it is enabled, a device from a group is taken through vkEnumeratePhysicalDeviceGroupsKHR.
pub const GROUP_CREATION: &str = "VK_KHR_device_group_creation";
/// The newest version of the loader and driver interface.
pub const NEWEST_INTERFACE: u32 = 7;
/// A driver's dispatchable objects begin with it.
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
/// A device with every queue has so many of each family, where there are that many.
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

/// The valid usage of `VkDeviceCreateInfo` forbids these combinations, on a device that advertises this version.
pub(crate) fn conflict(extensions: &BTreeSet<&str>, version: Version) -> bool {
    let has = |name: &str| extensions.contains(name);
    has("VK_AMD_negative_viewport_height")
        && (has("VK_KHR_maintenance1") || version >= Version::V1_1)
        || has("VK_KHR_buffer_device_address") && has("VK_EXT_buffer_device_address")
}

/// Valid usage forbids the descriptorBuffer feature beside this extension, which has no command.
pub(crate) fn excludes_a_feature(extension: &str) -> bool {
    extension == "VK_AMD_shader_fragment_mask"
}

/// Their valid usage asks for a feature even with a null handle.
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

/// The loader hands this alias to layers under its core name, which Vulkan 1.0 does not have.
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
    flags & WITH_SHADERS != 0 || flags & WITHOUT_SHADERS != 0 && flags & FOR_DATA_GRAPHS == 0
}

/// Graphics and compute.
const WITH_SHADERS: u32 = 0x3;
/// Transfer, video and optical flow.
const WITHOUT_SHADERS: u32 = 0x164;
const FOR_DATA_GRAPHS: u32 = 0x400;
