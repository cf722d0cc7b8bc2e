//! Where a command's arguments hold dispatchable handles beside the first, and where it writes new ones.

use ash::vk;
use vkproc_registry::Signature;

/// The type of a handle, and its address.
pub(super) type Place = (&'static str, *mut usize);

/// The address of each item of an array. Nothing for a null or misaligned array.
fn items<T>(address: u64, count: u32) -> impl Iterator<Item = *mut T> {
    let first = address as usize as *mut T;
    let count = if first.is_null() || !first.is_aligned() {
        0
    } else {
        count as usize
    };
    (0..count).map(move |index| first.wrapping_add(index))
}

fn array(type_name: &'static str, address: u64, count: u32) -> Vec<Place> {
    items(address, count)
        .map(|place| (type_name, place))
        .collect()
}

/// The handles that a command takes beside its first.
///
/// # Safety
/// The arguments are valid for the command, but for its dispatchable handles. The same holds for `new_handles`.
pub(super) unsafe fn further_handles(signature: &Signature, arguments: &[u64]) -> Vec<Place> {
    const BUFFER: &str = "VkCommandBuffer";
    // SAFETY: each arm reads the arguments as its command declares them.
    unsafe {
        match (signature.name.as_str(), arguments) {
            ("vkCmdExecuteCommands" | "vkFreeCommandBuffers", &[.., count, all]) => {
                array(BUFFER, all, count as u32)
            }
            ("vkQueueSubmit", &[_, count, all, _]) => items::<vk::SubmitInfo>(all, count as u32)
                .flat_map(|info| {
                    array(
                        BUFFER,
                        (*info).p_command_buffers as u64,
                        (*info).command_buffer_count,
                    )
                })
                .collect(),
            ("vkQueueSubmit2", &[_, count, all, _]) => items::<vk::SubmitInfo2>(all, count as u32)
                .flat_map(|info| {
                    items::<vk::CommandBufferSubmitInfo>(
                        (*info).p_command_buffer_infos as u64,
                        (*info).command_buffer_info_count,
                    )
                })
                .map(|info| (BUFFER, (&raw mut (*info).command_buffer).cast()))
                .collect(),
            // These four structures begin alike, and number the dispatchable types alike.
            (
                "vkSetDebugUtilsObjectNameEXT"
                | "vkSetDebugUtilsObjectTagEXT"
                | "vkDebugMarkerSetObjectNameEXT"
                | "vkDebugMarkerSetObjectTagEXT",
                &[_, info],
            ) => {
                let named = |info: *mut vk::DebugUtilsObjectNameInfoEXT| {
                    let type_name = match (*info).object_type {
                        vk::ObjectType::INSTANCE => "VkInstance",
                        vk::ObjectType::PHYSICAL_DEVICE => "VkPhysicalDevice",
                        vk::ObjectType::DEVICE => "VkDevice",
                        vk::ObjectType::QUEUE => "VkQueue",
                        vk::ObjectType::COMMAND_BUFFER => BUFFER,
                        _ => return None,
                    };
                    Some((type_name, (&raw mut (*info).object_handle).cast()))
                };
                items(info, 1).filter_map(named).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// The handles that a call has just given.
pub(super) unsafe fn new_handles(command: &str, arguments: &[u64]) -> Vec<Place> {
    // SAFETY: each arm reads the arguments as its command declares them.
    unsafe {
        let count_at = |address| items::<u32>(address, 1).next().map_or(0, |count| *count);
        match (command, arguments) {
            ("vkEnumeratePhysicalDevices", &[_, count, all]) => {
                array("VkPhysicalDevice", all, count_at(count))
            }
            ("vkEnumeratePhysicalDeviceGroups", &[_, count, all]) => {
                items::<vk::PhysicalDeviceGroupProperties>(all, count_at(count))
                    .flat_map(|group| {
                        let count = (*group)
                            .physical_device_count
                            .min(vk::MAX_DEVICE_GROUP_SIZE as u32);
                        array(
                            "VkPhysicalDevice",
                            &raw mut (*group).physical_devices as u64,
                            count,
                        )
                    })
                    .collect()
            }
            ("vkGetDeviceQueue" | "vkGetDeviceQueue2", &[.., queue]) => array("VkQueue", queue, 1),
            ("vkAllocateCommandBuffers", &[_, info, all]) => {
                items::<vk::CommandBufferAllocateInfo>(info, 1)
                    .flat_map(|info| array("VkCommandBuffer", all, (*info).command_buffer_count))
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}
