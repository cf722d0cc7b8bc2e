//! What the driver says in each member of an output.

use super::state::{Call, state};
use ash::vk;
use std::collections::HashMap;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use vkproc_registry::{Type, Version};
use vkproc_suite::{Description, Extensions, REFERENCE_NAME};

/// The features and versions that a value needs, and the value of each element.
type Value = (Vec<&'static str>, Vec<u64>);

/// The values of `values.txt`, by owner and member. Of several values, the last whose needs are met counts.
static DEFAULTS: LazyLock<HashMap<(&str, &str), Vec<Value>>> = LazyLock::new(|| {
    let mut all = HashMap::<_, Vec<_>>::new();
    for line in include_str!("values.txt")
        .lines()
        .filter(|line| !line.starts_with('#'))
    {
        let (needs, words) = line.split_once(':').unwrap_or(("", line));
        for (name, list) in words
            .split_whitespace()
            .filter_map(|word| word.split_once('='))
        {
            let elements = list
                .split(',')
                .filter_map(|number| Some(number.parse::<i64>().ok()? as u64));
            all.entry(owner_and_member(name))
                .or_default()
                .push((needs.split_whitespace().collect(), elements.collect()));
        }
    }
    all
});

fn default(description: &Description, key: &(&str, &str), index: usize) -> Option<u64> {
    let is_met = |need: &&str| {
        need.parse::<Version>().map_or_else(
            |_| description.has_feature(need),
            |version| version <= description.version,
        )
    };
    let (_, elements) = DEFAULTS
        .get(key)?
        .iter()
        .rfind(|(needs, _)| needs.iter().all(is_met))?;
    elements.get(index).or(elements.last()).copied()
}

/// Splits a name such as `owner.member`. The owner is a structure, or the member that holds one, and may be left out.
fn owner_and_member(name: &str) -> (&str, &str) {
    name.split_once('.').unwrap_or(("", name))
}

/// A member, a parameter or a returned type.
#[derive(Clone, Copy, Default)]
pub(super) struct Place<'a> {
    /// The names of the structure, and of the member that holds that structure.
    pub of: &'a str,
    pub outer: &'a str,
    pub member: &'a str,
    /// The value's place in its list or array.
    pub index: usize,
}

/// What to add to a value that may differ between calls: 0 and 1 in turn if the description has `varies`, and else 0.
fn variation(call: &Call, what: usize) -> u64 {
    static TURNS: [AtomicU64; 4] = [const { AtomicU64::new(0) }; 4];
    if call.driver.description.varies {
        TURNS[what].fetch_add(1, Relaxed) % 2
    } else {
        0
    }
}

pub(super) fn extensions<'a>(call: &Call<'a>) -> &'a Extensions {
    if call.object.type_name.is_empty() {
        &call.driver.instance_extensions
    } else {
        &call.driver.device_extensions
    }
}

pub(super) fn count_of(call: &Call, of: &Type) -> usize {
    match of.name.as_str() {
        "VkPhysicalDevice" | "VkPhysicalDeviceGroupProperties" => call.object.children.len(),
        "VkQueueFamilyProperties" | "VkQueueFamilyProperties2" => {
            call.driver.description.queue_families().len()
        }
        "VkExtensionProperties" if call.argument("pLayerName") == 0 => extensions(call).len(),
        "VkImage" => 2,
        "VkTimeDomainKHR" => 1,
        "VkSurfaceFormatKHR" | "VkSurfaceFormat2KHR" | "VkPresentModeKHR" | "VkRect2D" => {
            1 + variation(call, 0) as usize
        }
        "VkPhysicalDeviceToolProperties" => variation(call, 0) as usize,
        "void" => 64,
        _ => 0,
    }
}

pub(super) fn text_at(place: Place) -> &'static str {
    match place.member {
        "deviceName" | "driverName" | "name" => REFERENCE_NAME,
        _ => "",
    }
}

pub(super) fn number_at(call: &Call, place: Place) -> u64 {
    let description = &call.driver.description;
    let at = |flags: &[u32]| flags.get(place.index).copied().unwrap_or(0).into();
    match place.member {
        name if place.of.starts_with("VkPhysicalDevice") && place.of.contains("Features") => {
            description.has_feature(name).into()
        }
        "apiVersion" | "pApiVersion" => description.version.packed().into(),
        "vendorID" => description.vendor_id.into(),
        "deviceID" => description.device_id.into(),
        "queueFlags" => at(&description.queue_families()),
        "propertyFlags" => at(&description.all_memory_types()),
        "memoryTypeCount" => description.all_memory_types().len() as u64,
        "memoryTypeBits" => (1 << description.memory_types.len().min(32)) - 1,
        "linearTilingFeatures" | "optimalTilingFeatures" | "bufferFeatures" => {
            format_features(call, place.member)
        }
        "pSupported" => state()
            .objects
            .contains_key(&call.argument("surface"))
            .into(),

        "arrayPitch" => variation(call, 1),
        "depthPitch" | "pTimestamps" => variation(call, 2),
        "maxImageCount" => 8 + variation(call, 3),
        name => {
            let keys = [(place.outer, name), (place.of, name), ("", name)];
            let given = |key: &(&str, &str)| {
                let mut limits = description.limits.iter();
                limits.find_map(|(name, value)| (owner_and_member(name) == *key).then_some(value))
            };
            let default = || {
                keys.iter()
                    .find_map(|key| default(description, key, place.index))
            };
            keys.iter()
                .find_map(given)
                .copied()
                .or_else(default)
                .unwrap_or(0)
        }
    }
}

fn format_features(call: &Call, member: &str) -> u64 {
    use vk::FormatFeatureFlags2 as Has;
    let description = &call.driver.description;
    let sampled = Has::SAMPLED_IMAGE
        | Has::BLIT_SRC
        | Has::TRANSFER_SRC
        | Has::TRANSFER_DST
        | Has::HOST_IMAGE_TRANSFER_EXT;
    let features = match (vk::Format::from_raw(call.argument("format") as i32), member) {
        _ if !description.only_required_formats => return !Has::DISJOINT.as_raw(),
        (vk::Format::R8G8B8A8_UNORM, "bufferFeatures") => {
            Has::VERTEX_BUFFER | Has::UNIFORM_TEXEL_BUFFER | Has::STORAGE_TEXEL_BUFFER
        }
        (vk::Format::R8G8B8A8_UNORM, "optimalTilingFeatures") => {
            sampled
                | Has::BLIT_DST
                | Has::STORAGE_IMAGE
                | Has::COLOR_ATTACHMENT
                | Has::SAMPLED_IMAGE_FILTER_LINEAR
        }
        (vk::Format::D16_UNORM, "optimalTilingFeatures") => sampled | Has::DEPTH_STENCIL_ATTACHMENT,
        _ => Has::empty(),
    };
    let has_graphics = description
        .queues
        .iter()
        .any(|flags| flags & vk::QueueFlags::GRAPHICS.as_raw() != 0);
    let of_graphics = Has::COLOR_ATTACHMENT
        | Has::DEPTH_STENCIL_ATTACHMENT
        | Has::VERTEX_BUFFER
        | Has::BLIT_SRC
        | Has::BLIT_DST;
    (if has_graphics {
        features
    } else {
        features & !of_graphics
    })
    .as_raw()
}
