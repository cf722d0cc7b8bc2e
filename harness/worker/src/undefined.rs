//! Makes the look-ups whose behaviour is undefined.

use super::handles::{Device, Instance};
use super::state::WorkerState;
use ash::vk::{self, Handle};
use std::ptr::null;
use vkproc_suite::{Action, Answer, Failure, Query, Row};

impl WorkerState {
    pub(super) fn try_undefined(
        &mut self,
        row: Row,
        instance: &Instance,
        device: Option<&Device>,
    ) -> Result<Answer, Failure> {
        let zeroes = [0u64; 512];
        let (invalid, name) = (zeroes.as_ptr() as u64, c"vkQueueSubmit");
        let get_instance_proc_addr = self.library.get_instance_proc_addr;
        if !self
            .progress
            .enter(Action::Undefined, Query::Instance, name)
        {
            return Ok(Answer::NotAsked);
        }
        // SAFETY: none. The behaviour is undefined on purpose, in a process that is then thrown away.
        let pointer = unsafe {
            match (row, device) {
                (Row::InvalidInstance, _) => {
                    get_instance_proc_addr(vk::Instance::from_raw(invalid), name.as_ptr())
                }
                (_, None) => get_instance_proc_addr(instance.handle(), null()),
                (Row::NullDevice, Some(device)) => {
                    device.get_proc_addr()(vk::Device::null(), name.as_ptr())
                }
                (Row::InvalidDevice, Some(device)) => {
                    device.get_proc_addr()(vk::Device::from_raw(invalid), name.as_ptr())
                }
                (_, Some(device)) => device.get_proc_addr()(device.handle(), null()),
            }
        };
        Ok(self.code.classify(pointer))
    }
}
