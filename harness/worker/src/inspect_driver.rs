//! Asks a bare driver what only a loader would ask it.

use super::first_word;
use super::handles::{Device, Instance, Source};
use super::state::WorkerState;
use ash::vk::Handle;
use std::ffi::CStr;
use vkproc_suite::{Action, Answer, Answers, Failure, NameId, NameSet, Outcome, Query};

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

    /// Reads an object's first word, and then overwrites it as a loader does. A driver that recycles the object must
    /// set the magic again.
    fn first_word(
        &self,
        command: &CStr,
        handle: impl Handle,
        overwrites: bool,
    ) -> Option<(String, u32)> {
        // SAFETY: the handle is the driver's, and a dispatchable one points to at least a word.
        let read = || unsafe {
            let word = match overwrites {
                true => first_word::overwrite(handle.as_raw()),
                false => *(handle.as_raw() as usize as *const usize) as u32,
            };
            (command.to_string_lossy().into(), word)
        };
        self.progress
            .enter(Action::Inspect, Query::NullInstance, command)
            .then(read)
    }
}
