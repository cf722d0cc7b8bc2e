//! The variables that exist before any recipe runs.

use super::memory::{Scratch, Variables};
use super::pointers::Pointers;
use crate::function::cast;
use crate::handles::Queue;
use ash::vk::{self, Handle};
use std::ffi::{c_char, c_void};

extern "system" fn messenger_callback(
    _: u32,
    _: u32,
    _: *const c_void,
    _: *mut c_void,
) -> vk::Bool32 {
    vk::FALSE
}

extern "system" fn report_callback(
    _: u32,
    _: u32,
    _: u64,
    _: usize,
    _: i32,
    _: *const c_char,
    _: *const c_char,
    _: *mut c_void,
) -> vk::Bool32 {
    vk::FALSE
}

/// The given variables, once for each of the device's queues.
pub(super) fn variables(pointers: &mut Pointers, scratch: &Scratch) -> Vec<Variables> {
    let (device, [plain_types, host_visible_types]) = (pointers.device, memory_types(pointers));
    let of_queue = |queue: &Queue| {
        let values = [
            device.instance().handle().as_raw(),
            device.physical().handle().as_raw(),
            device.handle().as_raw(),
            queue.family.into(),
            queue.properties.queue_flags.as_raw().into(),
            queue.properties.timestamp_valid_bits.into(),
            queue.index.into(),
            queue.flags.as_raw().into(),
            plain_types,
            host_visible_types,
            scratch.address(),
            messenger_callback as *const () as u64,
            report_callback as *const () as u64,
        ];
        let mut variables = Variables::default();
        for ((name, type_name), value) in vkproc_suite::GIVEN.into_iter().zip(values) {
            variables.set_number(name, type_name, value);
        }
        variables
    };
    device.queues().iter().map(of_queue).collect()
}

/// Two masks: the memory types that need no feature, and those among them that are host-visible and coherent.
fn memory_types(pointers: &mut Pointers) -> [u64; 2] {
    let mut memory = vk::PhysicalDeviceMemoryProperties::default();
    if let Ok(pointer) = pointers.helper("vkGetPhysicalDeviceMemoryProperties") {
        let (function, physical) = (pointers.enter(pointer), pointers.device.physical().handle());
        // SAFETY: the type is the command's, and the physical device is alive.
        unsafe {
            cast::<vk::PFN_vkGetPhysicalDeviceMemoryProperties>(function)(physical, &mut memory)
        };
    }
    use vk::{MemoryHeapFlags as Heap, MemoryPropertyFlags as Memory};
    let visible = Memory::HOST_VISIBLE | Memory::HOST_COHERENT;
    // Protected, lazily allocated and vendors' memory each need a feature, or a special use.
    let is_plain = |of: &vk::MemoryType| {
        let heap = memory.memory_heaps.get(of.heap_index as usize);
        (visible | Memory::DEVICE_LOCAL | Memory::HOST_CACHED).contains(of.property_flags)
            && heap.is_some_and(|heap| {
                (Heap::DEVICE_LOCAL | Heap::MULTI_INSTANCE).contains(heap.flags)
            })
    };
    [Memory::empty(), visible].map(|wanted| {
        let types = memory
            .memory_types
            .iter()
            .take(memory.memory_type_count as usize)
            .zip(0..);
        types
            .filter(|(of, _)| is_plain(of) && of.property_flags.contains(wanted))
            .map(|(_, index)| 1 << index)
            .sum()
    })
}
