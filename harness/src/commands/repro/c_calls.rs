//! The suite's calls, spelt in C.

use super::program::{literal, look_up};
use crate::results::Finding;
use anyhow::{Result, bail};
use vkproc_suite::{
    Handle, Name, NameKind, Names, Prepared, Query, Recipe, Rule, Shape, Situation,
};

/// The commands that the template calls anyway while it creates and destroys things.
const OF_TEMPLATE: [&str; 6] = [
    "vkCreateInstance",
    "vkDestroyInstance",
    "vkCreateDevice",
    "vkDestroyDevice",
    "vkEnumeratePhysicalDevices",
    "vkGetPhysicalDeviceProperties",
];
const OF_RECORDING: [&str; 5] = [
    "vkGetDeviceQueue",
    "vkCreateCommandPool",
    "vkAllocateCommandBuffers",
    "vkBeginCommandBuffer",
    "vkDestroyCommandPool",
];

#[derive(Default)]
pub(super) struct CCall {
    pub records: bool,
    /// The function's type, as the text around a typedef's name.
    pub function_type: Option<(String, String)>,
    pub arguments: String,
    pub returns_result: bool,
    /// The output's type, and its `sType` if it has one.
    pub output: Option<(&'static str, Option<&'static str>)>,
    /// The look-up of the pointer whose output must be the same.
    pub reference: Option<String>,
}

pub(super) fn for_finding(
    situation: &Situation,
    names: &Names,
    finding: &Finding,
    rule: Rule,
) -> Result<Option<CCall>> {
    let command = finding.command.as_str();
    let is_set_up = rule == Rule::SetUpDied;
    if is_set_up && OF_RECORDING.contains(&command) {
        return Ok(Some(CCall {
            records: true,
            ..CCall::default()
        }));
    }
    if is_set_up && OF_TEMPLATE.contains(&command) && finding.configuration.instance.is_some() {
        return Ok(None);
    }
    let Some(Name {
        kind: NameKind::Command(known),
        recipe,
        ..
    }) = names.position(command).map(|index| &names.all()[index])
    else {
        bail!("{command} is not in this registry; give the run's own with --registry");
    };
    let Some(Recipe { handle, shape, .. }) = recipe else {
        bail!(
            "no program can be written for a call of {command}; the failure's message has all that is known"
        );
    };
    let first = match handle {
        Handle::None => None,
        Handle::Instance => Some("instance"),
        Handle::PhysicalDevice if finding.configuration.device.is_none() => {
            Some("find_device(instance, 0, 0)")
        }
        Handle::PhysicalDevice => Some("physical_device"),
        Handle::Device => Some("device"),
        Handle::Queue => Some("queue"),
        Handle::CommandBuffer => Some("commands"),
    };
    let (rest, returns_result, output) = spelling(shape);
    let parameters: Vec<_> = first
        .map(|handle| ("void *", handle.to_owned()))
        .into_iter()
        .chain(rest)
        .collect();
    let (types, arguments): (Vec<_>, Vec<_>) = parameters.into_iter().unzip();
    let calls = situation.calls(names, true);
    let called = calls
        .iter()
        .filter_map(|call| Some((names.all()[call.name].command()?, call.query)));
    let of_same_command =
        called.filter(|(other, _)| other.canonical_name() == known.canonical_name());
    let reference = of_same_command
        .min_by_key(|(other, query)| (other.alias_of.is_some(), *query != Query::Device));
    Ok(Some(CCall {
        records: finding.configuration.device.is_some(),
        function_type: Some((
            if returns_result { "VkResult" } else { "void" }.into(),
            types.join(", "),
        )),
        arguments: arguments.join(", "),
        returns_result,
        output,
        reference: reference
            .filter(|_| matches!(rule, Rule::AliasesDisagree | Rule::WrongImplementation))
            .map(|(other, query)| look_up(query, &literal(&other.name))),
    }))
}

type Output = Option<(&'static str, Option<&'static str>)>;

/// The types and arguments after the handle, whether it returns a result, and its output.
fn spelling(shape: &Shape) -> (Vec<(&'static str, String)>, bool, Output) {
    let (arguments, returns_result, output): (&[&str], _, _) = match shape {
        Shape::Destroy => {
            return (
                vec![("uint64_t", "0".into()), (POINTER, "NULL".into())],
                false,
                None,
            );
        }
        Shape::Integers(values) => {
            return (
                values
                    .iter()
                    .map(|value| ("uint32_t", value.to_string()))
                    .collect(),
                false,
                None,
            );
        }
        Shape::Floats(values) => {
            return (
                values
                    .iter()
                    .map(|value| ("float", format!("{value:?}f")))
                    .collect(),
                false,
                None,
            );
        }
        Shape::Count {
            layer_name: true,
            returns_result,
        } => (&["NULL", "&output", "NULL"], *returns_result, COUNT),
        Shape::Count { returns_result, .. } => (&["&output", "NULL"], *returns_result, COUNT),
        Shape::Prepared(command) => prepared(*command),
    };
    let type_of = |argument: &str| match argument {
        "pool" => "VkCommandPool",
        "(VkFence)0" => "VkFence",
        _ if argument.starts_with('&') || argument == "NULL" => POINTER,
        _ => "uint32_t",
    };
    (
        arguments
            .iter()
            .map(|&argument| (type_of(argument), argument.into()))
            .collect(),
        returns_result,
        output,
    )
}

const POINTER: &str = "const void *";
const COUNT: Output = Some(("uint32_t", None));

/// Mirrors the worker's own arguments.
#[rustfmt::skip]
fn prepared(command: Prepared) -> (&'static [&'static str], bool, Output) {
    use Prepared::*;
    const FORMAT: &str = "VK_FORMAT_R8G8B8A8_UNORM";
    const OUT: &str = "&output";
    const LABEL: &str = "&(VkDebugUtilsLabelEXT){.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, .pLabelName = \"repro\"}";
    const VIEWPORT: &str = "&(VkViewport){.width = 1, .height = 1}";
    const SCISSOR: &str = "&(VkRect2D){{0, 0}, {0, 0}}";
    let plain = |kind| Some((kind, None));
    let tagged = |kind, tag| Some((kind, Some(tag)));
    match command {
        EnumerateInstanceVersion => (&[OUT], true, COUNT),
        GetPhysicalDeviceProperties => (&[OUT], false, plain("VkPhysicalDeviceProperties")),
        GetPhysicalDeviceProperties2 => (&[OUT], false, tagged("VkPhysicalDeviceProperties2", "PHYSICAL_DEVICE_PROPERTIES_2")),
        GetPhysicalDeviceFeatures => (&[OUT], false, plain("VkPhysicalDeviceFeatures")),
        GetPhysicalDeviceFeatures2 => (&[OUT], false, tagged("VkPhysicalDeviceFeatures2", "PHYSICAL_DEVICE_FEATURES_2")),
        GetPhysicalDeviceMemoryProperties => (&[OUT], false, plain("VkPhysicalDeviceMemoryProperties")),
        GetPhysicalDeviceMemoryProperties2 => (&[OUT], false, tagged("VkPhysicalDeviceMemoryProperties2", "PHYSICAL_DEVICE_MEMORY_PROPERTIES_2")),
        GetPhysicalDeviceFormatProperties => (&[FORMAT, OUT], false, plain("VkFormatProperties")),
        GetPhysicalDeviceFormatProperties2 => (&[FORMAT, OUT], false, tagged("VkFormatProperties2", "FORMAT_PROPERTIES_2")),
        GetPhysicalDeviceImageFormatProperties => (&[FORMAT, "VK_IMAGE_TYPE_2D", "VK_IMAGE_TILING_OPTIMAL", "VK_IMAGE_USAGE_SAMPLED_BIT", "0", OUT], true, plain("VkImageFormatProperties")),
        GetPhysicalDeviceImageFormatProperties2 => (&["&(VkPhysicalDeviceImageFormatInfo2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2, .format = VK_FORMAT_R8G8B8A8_UNORM, .type = VK_IMAGE_TYPE_2D, .usage = VK_IMAGE_USAGE_SAMPLED_BIT}", OUT], true, tagged("VkImageFormatProperties2", "IMAGE_FORMAT_PROPERTIES_2")),
        GetPhysicalDeviceSparseImageFormatProperties => (&[FORMAT, "VK_IMAGE_TYPE_2D", "1", "VK_IMAGE_USAGE_SAMPLED_BIT", "VK_IMAGE_TILING_OPTIMAL", OUT, "NULL"], false, COUNT),
        GetPhysicalDeviceSparseImageFormatProperties2 => (&["&(VkPhysicalDeviceSparseImageFormatInfo2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SPARSE_IMAGE_FORMAT_INFO_2, .format = VK_FORMAT_R8G8B8A8_UNORM, .type = VK_IMAGE_TYPE_2D, .samples = 1, .usage = VK_IMAGE_USAGE_SAMPLED_BIT}", OUT, "NULL"], false, COUNT),
        GetPhysicalDeviceExternalBufferProperties => (&["&(VkPhysicalDeviceExternalBufferInfo){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO, .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT, .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT}", OUT], false, tagged("VkExternalBufferProperties", "EXTERNAL_BUFFER_PROPERTIES")),
        GetPhysicalDeviceExternalFenceProperties => (&["&(VkPhysicalDeviceExternalFenceInfo){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_FENCE_INFO, .handleType = VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT}", OUT], false, tagged("VkExternalFenceProperties", "EXTERNAL_FENCE_PROPERTIES")),
        GetPhysicalDeviceExternalSemaphoreProperties => (&["&(VkPhysicalDeviceExternalSemaphoreInfo){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_SEMAPHORE_INFO, .handleType = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT}", OUT], false, tagged("VkExternalSemaphoreProperties", "EXTERNAL_SEMAPHORE_PROPERTIES")),
        GetPhysicalDeviceMultisamplePropertiesEXT => (&["1", OUT], false, tagged("VkMultisamplePropertiesEXT", "MULTISAMPLE_PROPERTIES_EXT")),
        GetDeviceQueue => (&["family", "0", OUT], false, plain("VkQueue")),
        GetDeviceQueue2 => (&["&(VkDeviceQueueInfo2){.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, .queueFamilyIndex = family}", OUT], false, plain("VkQueue")),
        GetDescriptorSetLayoutSupport => (&["&(VkDescriptorSetLayoutCreateInfo){.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO}", OUT], false, tagged("VkDescriptorSetLayoutSupport", "DESCRIPTOR_SET_LAYOUT_SUPPORT")),
        GetDeviceBufferMemoryRequirements => (&["&(VkDeviceBufferMemoryRequirements){.sType = VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, .pCreateInfo = &(VkBufferCreateInfo){.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 1000, .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT}}", OUT], false, tagged("VkMemoryRequirements2", "MEMORY_REQUIREMENTS_2")),
        DeviceWaitIdle | QueueWaitIdle => (&[], true, None),
        QueueSubmit => (&["0", "NULL", "(VkFence)0"], true, None),
        TrimCommandPool => (&["pool", "0"], false, None),
        FreeCommandBuffers => (&["pool", "1", "&(VkCommandBuffer){NULL}"], false, None),
        QueueInsertDebugUtilsLabelEXT | CmdInsertDebugUtilsLabelEXT => (&[LABEL], false, None),
        CmdSetViewport => (&["0", "1", VIEWPORT], false, None),
        CmdSetViewportWithCount => (&["1", VIEWPORT], false, None),
        CmdSetScissor => (&["0", "1", SCISSOR], false, None),
        CmdSetScissorWithCount => (&["1", SCISSOR], false, None),
        CmdSetBlendConstants => (&["&(float[4]){0}"], false, None),
    }
}
