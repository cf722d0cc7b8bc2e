//! The variables that exist before any recipe runs.

use super::memory::{Scratch, Variables};
use super::pointers::Pointers;
use crate::worker::function::cast;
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

pub(super) fn variables(pointers: &mut Pointers, scratch: &Scratch) -> Variables {
    let (device, family) = (pointers.device, pointers.device.family());
    let values = [
        device.instance().handle().as_raw(),
        device.physical().handle().as_raw(),
        device.handle().as_raw(),
        family.index.into(),
        family.properties.queue_flags.as_raw().into(),
        family.properties.timestamp_valid_bits.into(),
        host_visible_types(pointers),
        scratch.address(),
        messenger_callback as *const () as u64,
        report_callback as *const () as u64,
    ];
    let mut variables = Variables::default();
    for ((name, type_name), value) in vkproc_suite::GIVEN.into_iter().zip(values) {
        variables.set_number(name, type_name, value);
    }
    variables
}

fn host_visible_types(pointers: &mut Pointers) -> u64 {
    let mut memory = vk::PhysicalDeviceMemoryProperties::default();
    if let Ok(pointer) = pointers.helper("vkGetPhysicalDeviceMemoryProperties") {
        let (function, physical) = (pointers.enter(pointer), pointers.device.physical().handle());
        // SAFETY: the type is the command's, and the physical device is alive.
        unsafe {
            cast::<vk::PFN_vkGetPhysicalDeviceMemoryProperties>(function)(physical, &mut memory)
        };
    }
    let wanted = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
    let types = memory
        .memory_types
        .iter()
        .take(memory.memory_type_count as usize)
        .zip(0..);
    types
        .filter(|(of, _)| of.property_flags.contains(wanted))
        .map(|(_, index)| 1 << index)
        .sum()
}
