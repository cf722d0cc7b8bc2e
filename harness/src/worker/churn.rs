//! Looks names up while another thread creates and destroys devices.

use super::function::cast;
use super::objects::Blueprint;
use super::probe::Probe;
use super::set_up::Built;
use crate::protocol::{Action, Job, Refusal};
use ash::vk;
use std::thread;
use vkproc_suite::{Answer, Query};

const ROUNDS: usize = 3;
/// The look-ups end at last, so that a hang of the other thread shows as one.
const MOST_PASSES: usize = 2000;

impl Probe {
    /// `answers` were given in peace. Each that ever differs from that takes its place.
    pub(super) fn churn(
        &mut self,
        job: &Job,
        built: &mut Built,
        answers: &mut [Vec<Answer>; 3],
    ) -> Result<(), Refusal> {
        let other = job
            .configuration
            .neighbour
            .as_ref()
            .and_then(|neighbour| neighbour.device.as_ref());
        let (instance, other) = built.instance.zip(other).ok_or(Refusal::NoSuchDevice)?;
        let physical = self.find_physical_device(instance, &job.devices[other.physical_device])?;
        let blueprint = self.blueprint(instance, physical, other)?;
        let (names, in_peace) = (self.names.clone(), answers.clone());
        if !self.enter(Action::Race, Query::Device, c"vkGetDeviceProcAddr") {
            return Ok(());
        }
        thread::scope(|scope| {
            let other_thread =
                scope.spawn(|| (0..ROUNDS).try_for_each(|_| create_and_destroy(&blueprint)));
            for _ in (0..MOST_PASSES).take_while(|_| !other_thread.is_finished()) {
                for source in [Query::Device, Query::Instance]
                    .into_iter()
                    .take(if job.asks_instance_once { 1 } else { 2 })
                    .filter_map(|query| built.source(query))
                {
                    let query = source.query() as usize;
                    for (index, &before) in in_peace[query]
                        .iter()
                        .enumerate()
                        .filter(|(_, before)| **before != Answer::NotAsked)
                    {
                        let now = self.look_up_unnoted(source, &names[index]).0;
                        if now != before {
                            answers[query][index] = now;
                        }
                    }
                }
            }
            other_thread
                .join()
                .expect("creating a device does not panic")
        })?;
        built.devices += ROUNDS;
        Ok(())
    }
}

fn create_and_destroy(blueprint: &Blueprint) -> Result<(), Refusal> {
    let device = blueprint.build()?;
    // SAFETY: the type is the command's, and the device has no child.
    unsafe {
        let destroy = (device.get_proc_addr)(device.handle, c"vkDestroyDevice".as_ptr());
        let destroy = destroy.ok_or(Refusal::NoPointer("vkDestroyDevice".into()))?;
        cast::<vk::PFN_vkDestroyDevice>(destroy)(device.handle, std::ptr::null());
    }
    Ok(())
}
