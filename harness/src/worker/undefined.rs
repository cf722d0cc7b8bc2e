//! Makes the look-ups whose behaviour is undefined.

use super::{probe::Probe, set_up::Built};
use crate::protocol::{Action, Job, Refusal};
use ash::vk::{self, Handle};
use std::ptr::null;
use vkproc_suite::{Query, Row};

impl Probe {
    pub(super) fn try_undefined(&mut self, row: Row, job: &Job) -> Result<bool, Refusal> {
        let mut built = Built::default();
        self.build(job, &mut built)?;
        let zeroes = [0u64; 512];
        let (invalid, name) = (zeroes.as_ptr() as u64, c"vkQueueSubmit");
        let instance = built.instance.unwrap_or_default();
        let get_instance_proc_addr = self.library.get_instance_proc_addr;
        self.enter(Action::LookUp, Query::Instance, name);
        // SAFETY: none. The behaviour is undefined on purpose, in a process that is then thrown away.
        let pointer = unsafe {
            match (row, built.device) {
                (Row::InstanceNullName, _) => get_instance_proc_addr(instance, null()),
                (Row::InvalidInstance, _) => {
                    get_instance_proc_addr(vk::Instance::from_raw(invalid), name.as_ptr())
                }
                (Row::NullDevice, Some(device)) => {
                    (device.get_proc_addr)(vk::Device::null(), name.as_ptr())
                }
                (Row::InvalidDevice, Some(device)) => {
                    (device.get_proc_addr)(vk::Device::from_raw(invalid), name.as_ptr())
                }
                (_, Some(device)) => (device.get_proc_addr)(device.handle, null()),
                (_, None) => return Err(Refusal::NoSuchDevice),
            }
        };
        Ok(pointer.is_some())
    }
}
