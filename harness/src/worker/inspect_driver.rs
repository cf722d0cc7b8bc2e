//! Asks a bare driver what only a loader would ask it.

use super::handles::{Device, Instance, Source};
use super::state::WorkerState;
use ash::vk::Handle;
use std::ffi::CStr;
use vkproc_suite::{
    Action, Answer, Answers, Failure, ICD_LOADER_MAGIC, NameId, NameSet, Outcome, Query,
};

impl WorkerState {
    pub(super) fn unresolved_functions(&mut self) -> Result<Vec<String>, Failure> {
        self.progress.require(
            Action::Inspect,
            Query::NullInstance,
            c"vkGetInstanceProcAddr",
        )?;
        Ok(self.library.unresolved_interface_functions())
    }

    pub(super) fn physical_answers(&mut self, instance: &Instance, wanted: &NameSet) -> Outcome {
        let of_instance = self.ask(Source::Instance(instance), wanted);
        let of_physical_device = self.library.get_physical_device_proc_addr.map(|look_up| {
            let answer = |id: NameId| {
                let name = self.name(id);
                if !self.progress.enter(Action::Inspect, Query::Instance, name) {
                    return Answer::NotAsked;
                }
                // SAFETY: the instance is alive, and the name is a C string.
                self.code
                    .classify(unsafe { look_up(instance.handle(), name.as_ptr()) })
            };
            Answers(wanted.iter().map(answer).collect())
        });
        Outcome::PhysicalAnswers {
            of_instance,
            of_physical_device,
        }
    }

    pub(super) fn first_words(
        &mut self,
        device: &Device,
        with_children: bool,
    ) -> Result<Vec<(String, u32)>, Failure> {
        let mut words = Vec::new();
        let (instance, physical) = (device.instance().handle(), device.physical().handle());
        words.extend(self.first_word(c"vkCreateInstance", instance, false));
        words.extend(self.first_word(c"vkEnumeratePhysicalDevices", physical, false));
        words.extend(self.first_word(c"vkCreateDevice", device.handle(), true));
        if with_children {
            let mut children = self.create_children(device)?;
            words.extend(self.first_word(c"vkGetDeviceQueue", children.queue, true));
            words.extend(self.first_word(c"vkAllocateCommandBuffers", children.buffer, true));
            self.replace_buffer(&mut children)?;
            words.extend(self.first_word(c"vkAllocateCommandBuffers", children.buffer, true));
            self.destroy_children(children)?;
        }
        Ok(words)
    }

    /// A loader overwrites the magic of a device and its children, so a driver that recycles one must set it again.
    fn first_word(
        &self,
        command: &CStr,
        handle: impl Handle,
        overwrites: bool,
    ) -> Option<(String, u32)> {
        const NO_TABLE: usize = 0x0bad_7ab0;
        let first = handle.as_raw() as usize as *mut usize;
        // SAFETY: a dispatchable handle points to at least a word, and one that holds the magic is the loader's to write.
        let read = || unsafe {
            let word = *first as u32;
            if overwrites && word == ICD_LOADER_MAGIC {
                *first = NO_TABLE;
            }
            (command.to_string_lossy().into(), word)
        };
        self.progress
            .enter(Action::Inspect, Query::NullInstance, command)
            .then(read)
    }
}
