//! Looks names up while another thread creates and destroys devices.

use super::function::cast;
use super::handles::Device;
use super::objects::DeviceRequest;
use super::platform;
use super::progress::Progress;
use super::state::WorkerState;
use crate::protocol::Thread;
use ash::vk;
use std::collections::BTreeMap;
use std::thread;
use vkproc_suite::{
    Action, Answer, DeviceConfiguration, Failure, NameId, Query, RACE_ROUNDS, Reason, Script,
};

/// The look-ups end at last, so that a hang of the other thread shows as one.
const MOST_PASSES: usize = 2000;

impl WorkerState {
    /// The answers that ever differ from those given with no other thread running.
    pub(super) fn race(
        &mut self,
        device: &Device,
        other: &DeviceConfiguration,
        queries: &[Query],
        script: &Script,
    ) -> Result<Vec<(Query, NameId, Answer)>, Failure> {
        let mut usual = Vec::new();
        for &query in queries {
            let answers = script
                .names
                .iter()
                .zip(self.ask(device.source(query), &script.names).0);
            usual.extend(
                answers
                    .filter(|&(_, answer)| answer != Answer::NotAsked)
                    .map(|(name, answer)| (query, name, answer)),
            );
        }
        let request = self.device_request(device.instance(), other, &script.devices)?;
        let mut changed = BTreeMap::new();
        self.progress
            .require(Action::Race, Query::Device, c"vkGetDeviceProcAddr")?;
        let (marker, beside) = (
            self.progress.marker,
            Progress {
                thread: Thread::Other,
                ..self.progress.clone()
            },
        );
        thread::scope(|scope| {
            let other_thread = scope.spawn(|| {
                platform::as_other_thread(|| {
                    let rounds =
                        (0..RACE_ROUNDS).try_for_each(|_| create_and_destroy(&request, &beside));
                    marker.note_rest(Thread::Other);
                    rounds
                })
            });
            for _ in (0..MOST_PASSES).take_while(|_| !other_thread.is_finished()) {
                for &(query, name, before) in &usual {
                    marker.note_progress(Thread::Main);
                    let (now, _) = self.look_up_unnoted(device.source(query), self.name(name));
                    changed.extend((now != before).then_some(((query, name), now)));
                }
            }
            marker.note_rest(Thread::Main);
            other_thread
                .join()
                .expect("a panic has ended the worker already")
        })?;
        Ok(changed
            .into_iter()
            .map(|((query, name), answer)| (query, name, answer))
            .collect())
    }
}

fn create_and_destroy(request: &DeviceRequest, progress: &Progress) -> Result<(), Failure> {
    progress.require(Action::OtherThread, Query::Instance, c"vkCreateDevice")?;
    let device = request.create()?;
    let missing = || {
        Failure::new(
            "vkDestroyDevice",
            Query::Device,
            Reason::NoPointer(Answer::Null),
        )
    };
    progress.require(Action::OtherThread, Query::Device, c"vkDestroyDevice")?;
    // SAFETY: the type is the command's, and the device has no child and is not used again.
    unsafe {
        let destroy = device.get_proc_addr()(device.handle(), c"vkDestroyDevice".as_ptr())
            .ok_or_else(missing)?;
        cast::<vk::PFN_vkDestroyDevice>(destroy)(device.handle(), std::ptr::null());
    }
    Ok(())
}
