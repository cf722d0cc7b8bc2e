//! Asks a bare driver what only a loader would ask it.

use super::handles::{Device, Instance, Source};
use super::state::WorkerState;
use ash::vk::Handle;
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
        let mut objects = vec![
            (c"vkCreateInstance", device.instance().handle().as_raw()),
            (
                c"vkEnumeratePhysicalDevices",
                device.physical().handle().as_raw(),
            ),
            (c"vkCreateDevice", device.handle().as_raw()),
        ];
        let children = with_children
            .then(|| self.create_children(device))
            .transpose()?;
        if let Some(children) = &children {
            objects.extend([
                (c"vkGetDeviceQueue", children.queue.as_raw()),
                (c"vkAllocateCommandBuffers", children.buffer.as_raw()),
            ]);
        }
        let mut words = Vec::new();
        for (command, handle) in objects {
            if self
                .progress
                .enter(Action::Inspect, Query::NullInstance, command)
            {
                // SAFETY: a dispatchable handle points to at least a word.
                words.push((command.to_string_lossy().into(), unsafe {
                    *(handle as usize as *const usize)
                } as u32));
            }
        }
        children.map_or(Ok(()), |children| self.destroy_children(children))?;
        Ok(words)
    }
}
