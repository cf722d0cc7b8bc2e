//! A queue and a command buffer, for those who need one of each and no recipe.

use super::handles::{Device, Source};
use super::state::{WorkerState, created, set_up};
use ash::vk;
use std::ptr::null;
use vkproc_suite::{Failure, Query};

pub(super) struct Children<'a> {
    device: &'a Device,
    pool: vk::CommandPool,
    pub queue: vk::Queue,
    pub buffer: vk::CommandBuffer,
}

impl WorkerState {
    pub(super) fn create_children<'a>(
        &mut self,
        device: &'a Device,
    ) -> Result<Children<'a>, Failure> {
        let (source, family) = (Source::Device(device), device.queues()[0].family);
        let (mut queue, mut pool) = Default::default();
        // SAFETY: the types are the commands', the device has this queue, and each result is checked.
        unsafe {
            set_up!(self, source, vkGetDeviceQueue as PFN_vkGetDeviceQueue)?(
                device.handle(),
                family,
                0,
                &mut queue,
            );
            created(
                "vkGetDeviceQueue",
                Query::Device,
                vk::Result::SUCCESS,
                queue,
            )?;
            let info = vk::CommandPoolCreateInfo::default().queue_family_index(family);
            let result = set_up!(self, source, vkCreateCommandPool as PFN_vkCreateCommandPool)?(
                device.handle(),
                &info,
                null(),
                &mut pool,
            );
            created("vkCreateCommandPool", Query::Device, result, pool)?;
        }
        Ok(Children {
            device,
            pool,
            queue,
            buffer: self.allocate_buffer(device, pool)?,
        })
    }

    fn allocate_buffer(
        &mut self,
        device: &Device,
        pool: vk::CommandPool,
    ) -> Result<vk::CommandBuffer, Failure> {
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(pool)
            .command_buffer_count(1);
        let mut buffer = vk::CommandBuffer::null();
        // SAFETY: the type is the command's, and the pool is the device's.
        let result = unsafe {
            set_up!(
                self,
                Source::Device(device),
                vkAllocateCommandBuffers as PFN_vkAllocateCommandBuffers
            )?(device.handle(), &info, &mut buffer)
        };
        created("vkAllocateCommandBuffers", Query::Device, result, buffer)
    }

    /// Frees the command buffer, and allocates another from the same pool.
    pub(super) fn replace_buffer(&mut self, children: &mut Children) -> Result<(), Failure> {
        let Children {
            device,
            pool,
            buffer,
            ..
        } = *children;
        // SAFETY: the type is the command's, and the buffer is not used again.
        unsafe {
            set_up!(
                self,
                Source::Device(device),
                vkFreeCommandBuffers as PFN_vkFreeCommandBuffers
            )?(device.handle(), pool, 1, &buffer)
        };
        children.buffer = self.allocate_buffer(device, pool)?;
        Ok(())
    }

    pub(super) fn destroy_children(
        &mut self,
        Children { device, pool, .. }: Children,
    ) -> Result<(), Failure> {
        // SAFETY: the type is the command's, and the pool is consumed.
        unsafe {
            set_up!(
                self,
                Source::Device(device),
                vkDestroyCommandPool as PFN_vkDestroyCommandPool
            )?(device.handle(), pool, null())
        };
        Ok(())
    }
}
