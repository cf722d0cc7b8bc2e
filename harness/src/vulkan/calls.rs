//! Calls commands through the pointers that were looked up.

use super::library::{Function, cast};
use super::objects::Device;
use super::prepared;
use super::probe::{Probe, Source, result_name, set_up, succeeded};
use crate::worker::{protocol::Refusal, step::Action};
use ash::vk::{self, Handle as _};
use std::ffi::c_void;
use std::ptr::null;
use vkproc_suite::{Call, CallOutcome, Handle, Query, Shape};

/// Fills an output before a call, to show whether it is written.
pub(super) const POISON: u8 = 0xcd;

/// The objects that calls are made on. Those that could not be made are null.
pub(super) struct Objects {
    pub instance: vk::Instance,
    pub device: Device,
    pub queue: vk::Queue,
    pub pool: vk::CommandPool,
    /// Recording, for a graphics queue.
    pub command_buffer: vk::CommandBuffer,
}

impl Objects {
    /// `None` if the call needs a handle that is not there.
    fn raw(&self, handle: Handle) -> Option<usize> {
        let raw = match handle {
            Handle::None => return Some(0),
            Handle::Instance => self.instance.as_raw(),
            Handle::PhysicalDevice => self.device.physical.as_raw(),
            Handle::Device => self.device.handle.as_raw(),
            Handle::Queue => self.queue.as_raw(),
            Handle::CommandBuffer => self.command_buffer.as_raw(),
        };
        (raw != 0).then_some(raw as usize)
    }
}

impl Probe {
    pub(super) fn call_all(
        &mut self,
        calls: &[Call],
        instance: vk::Instance,
        device: Device,
    ) -> (Vec<CallOutcome>, Option<Refusal>) {
        let mut objects = Objects {
            instance,
            device,
            queue: vk::Queue::null(),
            pool: vk::CommandPool::null(),
            command_buffer: vk::CommandBuffer::null(),
        };
        let refusal = self.begin_recording(&mut objects).err();
        let outcomes = calls
            .iter()
            .map(|call| self.call(call, &objects).unwrap_or(CallOutcome::NotCalled))
            .collect();
        if !objects.pool.is_null() {
            // SAFETY: the type is the command's, and nothing from the pool was submitted.
            let _ = unsafe {
                set_up!(
                    self,
                    device.source(),
                    vkDestroyCommandPool as PFN_vkDestroyCommandPool
                )
                .map(|destroy| destroy(device.handle, objects.pool, null()))
            };
        }
        (outcomes, refusal)
    }

    fn begin_recording(&mut self, objects: &mut Objects) -> Result<(), Refusal> {
        let Device {
            handle: device,
            queue_family,
            has_graphics,
            ..
        } = objects.device;
        let source = objects.device.source();
        let (mut pool, mut buffer) = (vk::CommandPool::null(), vk::CommandBuffer::null());
        // SAFETY: the types are the commands', the device has this queue, and each step is checked.
        unsafe {
            set_up!(self, source, vkGetDeviceQueue as PFN_vkGetDeviceQueue)?(
                device,
                queue_family,
                0,
                &mut objects.queue,
            );
            let info = vk::CommandPoolCreateInfo::default().queue_family_index(queue_family);
            let create = set_up!(self, source, vkCreateCommandPool as PFN_vkCreateCommandPool)?;
            succeeded(
                "vkCreateCommandPool",
                create(device, &info, null(), &mut pool),
            )?;
            objects.pool = pool;
            if has_graphics && !pool.is_null() {
                let info = vk::CommandBufferAllocateInfo::default()
                    .command_pool(pool)
                    .command_buffer_count(1);
                let allocate = set_up!(
                    self,
                    source,
                    vkAllocateCommandBuffers as PFN_vkAllocateCommandBuffers
                )?;
                succeeded(
                    "vkAllocateCommandBuffers",
                    allocate(device, &info, &mut buffer),
                )?;
            }
            if !buffer.is_null() {
                let begin = set_up!(
                    self,
                    source,
                    vkBeginCommandBuffer as PFN_vkBeginCommandBuffer
                )?;
                succeeded(
                    "vkBeginCommandBuffer",
                    begin(buffer, &vk::CommandBufferBeginInfo::default()),
                )?;
            }
        }
        objects.command_buffer = buffer;
        Ok(())
    }

    fn call(&mut self, call: &Call, objects: &Objects) -> Option<CallOutcome> {
        if self.avoids_all(Action::Call, call.query) || self.avoids_all(Action::LookUp, call.query)
        {
            return None;
        }
        let source = match call.query {
            Query::NullInstance => Source::NullInstance,
            Query::Instance => Source::Instance(objects.instance),
            Query::Device => objects.device.source(),
        };
        let name = &self.names.clone()[call.name];
        let handle = objects.raw(call.handle)?;
        let function = self.look_up(source, name).1?;
        self.enter(Action::Call, call.query, name).then_some(())?;
        // SAFETY: the shape comes from the command's signature, and its handle is alive.
        unsafe { invoke(function, handle, &call.shape, objects) }
    }
}

/// # Safety
/// `shape` must fit the function, and `handle` must be its first argument, or 0 if it has none.
unsafe fn invoke(
    function: Function,
    handle: usize,
    shape: &Shape,
    objects: &Objects,
) -> Option<CallOutcome> {
    macro_rules! call {
        ($($argument:expr => $kind:ty),* $(; $result:ty)?) => {
            cast::<unsafe extern "system" fn($($kind),*) $(-> $result)?>(function)($($argument),*)
        };
    }
    let nothing = null::<c_void>();
    type Pointer = *const c_void;
    // SAFETY: the caller vouches for the shape. Enumerations and 16-bit integers are passed as 32 bits.
    unsafe {
        match shape {
            Shape::Prepared(command) => return prepared::invoke(*command, function, objects),
            Shape::Destroy => call!(handle => usize, 0 => u64, nothing => Pointer),
            &Shape::Count {
                layer_name,
                returns_result,
            } => {
                return Some(count(|count| match (handle, layer_name, returns_result) {
                    (0, false, true) => call!(count => *mut u32, nothing => Pointer; vk::Result),
                    (0, true, true) => {
                        call!(nothing => Pointer, count => *mut u32, nothing => Pointer; vk::Result)
                    }
                    (_, false, true) => {
                        call!(handle => usize, count => *mut u32, nothing => Pointer; vk::Result)
                    }
                    (_, true, _) => {
                        call!(handle => usize, nothing => Pointer, count => *mut u32, nothing => Pointer; vk::Result)
                    }
                    (_, false, false) => {
                        call!(handle => usize, count => *mut u32, nothing => Pointer);
                        vk::Result::SUCCESS
                    }
                }));
            }
            Shape::Integers(values) => match values[..] {
                [a] => call!(handle => usize, a => u32),
                [a, b] => call!(handle => usize, a => u32, b => u32),
                [a, b, c, d, e] => {
                    call!(handle => usize, a => u32, b => u32, c => u32, d => u32, e => u32)
                }
                _ => return None,
            },
            Shape::Floats(values) => match values[..] {
                [a] => call!(handle => usize, a => f32),
                [a, b] => call!(handle => usize, a => f32, b => f32),
                [a, b, c] => call!(handle => usize, a => f32, b => f32, c => f32),
                _ => return None,
            },
        }
    }
    Some(CallOutcome::Returned(String::new()))
}

pub(super) fn count(call: impl FnOnce(*mut u32) -> vk::Result) -> CallOutcome {
    let poison = u32::from_ne_bytes([POISON; 4]);
    let mut count = poison;
    let result = call(&mut count);
    outcome(
        result,
        (count != poison).then(|| format!("a count of {count}")),
    )
}

/// `output` is `None` if the call left it as it was.
pub(super) fn outcome(result: vk::Result, output: Option<String>) -> CallOutcome {
    match output {
        _ if result.as_raw() < 0 => CallOutcome::Failed(result_name(result)),
        None => CallOutcome::Unwritten,
        Some(output) => CallOutcome::Returned(output),
    }
}
