//! Checks each dispatchable handle that comes down to the recording layer, and then passes the call on.

use super::chain::object_with_table;
use crate::function::invoke;
use crate::layer_interface::table_of;
use crate::stubs::{OF_RECORDING_LAYER, RECORDING_LAYER, stub};
use crate::{progress, witness};
use ash::vk::{self, Handle};
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use vkproc_registry::{Command, Registry, Signature, Types};
use vkproc_suite::{BadHandle, DISPATCHABLE, OwnLayer, Witness};

/// Each handle that the chain below has made, with its type and the dispatch pointer that it must have.
type Made = BTreeMap<usize, (&'static str, usize)>;

fn made() -> MutexGuard<'static, Made> {
    static MADE: Mutex<Made> = Mutex::new(Made::new());
    MADE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// # Safety
/// The chain below has just made this instance or device.
pub(super) unsafe fn note_creation(type_name: &'static str, handle: usize) {
    // SAFETY: the caller vouches for the handle.
    made().insert(handle, (type_name, unsafe { table_of(handle) }));
}

/// The function that checks a call of the command, if its first parameter is one that this layer knows.
pub(super) fn checking_function(command: &Command) -> vk::PFN_vkVoidFunction {
    OF_RECORDING_LAYER.get_or_init(|| check_and_pass_on);
    let first = &Types::builtin()
        .signatures
        .get(command.canonical_name())?
        .parameters[0];
    let mut names = Registry::builtin().names_of(command.canonical_name());
    let alias = names.position(|own| own.name == command.name)?;
    DISPATCHABLE
        .contains(&first.type_name.as_str())
        .then(|| stub(command, RECORDING_LAYER + alias))?
}

/// The dispatch pointer that the handle must have. `None` if it is foreign, so that the call must go no further.
pub(super) fn check(command: &str, type_name: &str, handle: usize) -> Option<usize> {
    let table = made()
        .get(&handle)
        .filter(|(own, _)| *own == type_name)
        .map(|&(_, table)| table);
    // SAFETY: the chain below made the handle, so it points to at least a word.
    let is_right = table.is_some_and(|table| unsafe { table_of(handle) } == table);
    if let Some((during, _)) = (!is_right).then(progress::current).flatten() {
        witness::note(Witness::BadHandle(BadHandle {
            during,
            command: command.into(),
            handle: type_name.into(),
            is_foreign: table.is_none(),
        }));
    }
    table
}

/// # Safety
/// The arguments are valid for the command, but for its dispatchable handles. So too below.
unsafe fn check_and_pass_on(
    alias: Option<usize>,
    signature: &'static Signature,
    arguments: &[u64],
) -> u64 {
    let (name, first) = (signature.name.as_str(), &signature.parameters[0]);
    if arguments[0] == 0 && first.is_optional {
        return 0;
    }
    let table = check(name, &first.type_name, arguments[0] as usize);
    // SAFETY: the caller vouches for the arguments.
    let others = unsafe { further_handles(signature, arguments) };
    let are_known = others
        .iter()
        .all(|&(of, handle)| handle == 0 || check(name, of, handle).is_some());
    let next = |table| {
        let called = Registry::builtin().names_of(name).nth(alias?)?;
        let object = object_with_table(OwnLayer::Recording, table)?;
        Some((table, object.next_function(&called.name)?))
    };
    let Some((table, next)) = table.filter(|_| are_known).and_then(next) else {
        let refusal = vk::Result::ERROR_UNKNOWN.as_raw() as u32;
        return if signature.returns == "VkResult" {
            refusal.into()
        } else {
            0
        };
    };
    // Before the call, since another thread may get the same addresses right after it.
    match name {
        "vkDestroyInstance" | "vkDestroyDevice" => made().retain(|_, (_, own)| *own != table),
        "vkFreeCommandBuffers" => {
            made().retain(|own, _| others.iter().all(|(_, freed)| freed != own))
        }
        _ => {}
    }
    // SAFETY: the next function is this command's, and the caller vouches for the arguments.
    unsafe {
        let returned = invoke(next, signature, arguments).unwrap_or_default();
        if returned as i32 >= 0 {
            let new = new_handles(name, arguments)
                .into_iter()
                .filter(|&(_, handle)| handle != 0);
            made().extend(new.map(|(of, handle)| (handle, (of, table))));
        }
        returned
    }
}

/// Nothing for a null or misaligned address.
unsafe fn items<'a, T>(address: u64, count: u32) -> &'a [T] {
    let first = address as usize as *const T;
    match first.is_null() || !first.is_aligned() {
        true => &[],
        // SAFETY: the caller vouches for the array.
        false => unsafe { std::slice::from_raw_parts(first, count as usize) },
    }
}

fn typed(
    type_name: &'static str,
    handles: impl IntoIterator<Item = impl Handle>,
) -> Vec<(&'static str, usize)> {
    handles
        .into_iter()
        .map(|handle| (type_name, handle.as_raw() as usize))
        .collect()
}

/// Those that a command takes beside its first.
unsafe fn further_handles(signature: &Signature, arguments: &[u64]) -> Vec<(&'static str, usize)> {
    let buffers = |address, count| {
        // SAFETY: the caller vouches for the array.
        unsafe { items::<vk::CommandBuffer>(address, count) }
            .iter()
            .copied()
    };
    let named = |of, handle| match of {
        vk::ObjectType::DEVICE => vec![("VkDevice", handle as usize)],
        vk::ObjectType::QUEUE => vec![("VkQueue", handle as usize)],
        vk::ObjectType::COMMAND_BUFFER => vec![("VkCommandBuffer", handle as usize)],
        _ => Vec::new(),
    };
    // SAFETY: each arm reads the arguments as its command declares them.
    unsafe {
        match (signature.name.as_str(), arguments) {
            ("vkCmdExecuteCommands" | "vkFreeCommandBuffers", &[.., count, all]) => {
                typed("VkCommandBuffer", buffers(all, count as u32))
            }
            ("vkQueueSubmit", &[_, count, all, _]) => {
                let submissions = items::<vk::SubmitInfo>(all, count as u32).iter();
                typed(
                    "VkCommandBuffer",
                    submissions.flat_map(|own| {
                        buffers(own.p_command_buffers as u64, own.command_buffer_count)
                    }),
                )
            }
            ("vkQueueSubmit2", &[_, count, all, _]) => {
                let infos = items::<vk::SubmitInfo2>(all, count as u32)
                    .iter()
                    .flat_map(|own| {
                        items::<vk::CommandBufferSubmitInfo>(
                            own.p_command_buffer_infos as u64,
                            own.command_buffer_info_count,
                        )
                    });
                typed("VkCommandBuffer", infos.map(|info| info.command_buffer))
            }
            // The structure of a tag begins as that of a name does.
            ("vkSetDebugUtilsObjectNameEXT" | "vkSetDebugUtilsObjectTagEXT", &[_, info]) => {
                let all = items::<vk::DebugUtilsObjectNameInfoEXT>(info, 1).iter();
                all.flat_map(|own| named(own.object_type, own.object_handle))
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}

/// Those that a call has just given.
unsafe fn new_handles(command: &str, arguments: &[u64]) -> Vec<(&'static str, usize)> {
    // SAFETY: each arm reads the arguments as its command declares them.
    unsafe {
        let count_at = |address| items::<u32>(address, 1).first().copied().unwrap_or(0);
        match (command, arguments) {
            ("vkEnumeratePhysicalDevices", &[_, count, all]) => typed(
                "VkPhysicalDevice",
                items::<vk::PhysicalDevice>(all, count_at(count))
                    .iter()
                    .copied(),
            ),
            ("vkEnumeratePhysicalDeviceGroups", &[_, count, all]) => {
                let groups =
                    items::<vk::PhysicalDeviceGroupProperties>(all, count_at(count)).iter();
                typed(
                    "VkPhysicalDevice",
                    groups.flat_map(|own| {
                        own.physical_devices
                            .into_iter()
                            .take(own.physical_device_count as usize)
                    }),
                )
            }
            ("vkGetDeviceQueue" | "vkGetDeviceQueue2", &[.., queue]) => {
                typed("VkQueue", items::<vk::Queue>(queue, 1).iter().copied())
            }
            ("vkAllocateCommandBuffers", &[_, info, all]) => {
                let count = items::<vk::CommandBufferAllocateInfo>(info, 1)
                    .first()
                    .map_or(0, |own| own.command_buffer_count);
                typed(
                    "VkCommandBuffer",
                    items::<vk::CommandBuffer>(all, count).iter().copied(),
                )
            }
            _ => Vec::new(),
        }
    }
}
