//! Creates one configuration and asks it for every name.

use super::objects::Device;
use super::probe::{Probe, Source};
use crate::worker::protocol::{Job, Observation, Refusal};
use crate::worker::step::Action;
use ash::vk::{self, Handle};
use std::ptr::null;
use vkproc_suite::{Answer, Configuration, Query, Row};

#[derive(Default)]
struct Scene {
    instance: Option<vk::Instance>,
    device: Option<Device>,
    /// Everything that is alive, neighbours too, in the order of creation.
    alive: Vec<Source>,
}

impl Scene {
    fn source(&self, query: Query) -> Option<Source> {
        match query {
            Query::NullInstance => Some(Source::NullInstance),
            Query::Instance => self.instance.map(Source::Instance),
            Query::Device => self.device.map(Device::source),
        }
    }
}

impl Probe {
    pub(super) fn observe(&mut self, job: &Job) -> Observation {
        let mut scene = Scene::default();
        let mut observation = Observation {
            refusal: self.build(job, &mut scene).err(),
            ..Observation::default()
        };
        for source in job.queries.iter().filter_map(|&query| scene.source(query)) {
            observation.answers[source.query() as usize] = self.ask_all(job, source);
        }
        if let (Some(instance), Some(device), false) =
            (scene.instance, scene.device, job.calls.is_empty())
        {
            let (outcomes, refusal) = self.call_all(&job.calls, instance, device);
            observation.calls = outcomes;
            observation.refusal = observation.refusal.or(refusal);
        }
        observation.devices = scene
            .alive
            .iter()
            .filter(|source| source.query() == Query::Device)
            .count();
        observation.instances = scene.alive.len() - observation.devices;
        // Once a device stays alive, its instance must not be destroyed.
        observation.leaked = scene
            .alive
            .into_iter()
            .rev()
            .any(|source| self.destroy(source).is_err());
        observation.modules = self.code.modules.clone();
        observation
    }

    pub(super) fn try_undefined(&mut self, row: Row, job: &Job) -> Result<bool, Refusal> {
        let mut scene = Scene::default();
        self.build(job, &mut scene)?;
        let zeroes = [0u64; 512];
        let (invalid, name) = (zeroes.as_ptr() as u64, c"vkQueueSubmit");
        let instance = scene.instance.unwrap_or_default();
        let get_instance_proc_addr = self.library.get_instance_proc_addr;
        self.enter(Action::LookUp, Query::Instance, name);
        // SAFETY: none. The behaviour is undefined on purpose, in a process that is then thrown away.
        let pointer = unsafe {
            match (row, scene.device) {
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

    fn ask_all(&mut self, job: &Job, source: Source) -> Vec<Answer> {
        if self.avoids_all(Action::LookUp, source.query()) {
            return Vec::new();
        }
        let names = self.names.clone();
        let mut answers = vec![Answer::NotAsked; job.name_count];
        let mut ask = |index: usize| answers[index] = self.look_up(source, &names[index]).0;
        match &job.only {
            Some(only) => only.iter().copied().for_each(&mut ask),
            None => (0..job.name_count).for_each(&mut ask),
        }
        answers
    }

    fn build(&mut self, job: &Job, scene: &mut Scene) -> Result<(), Refusal> {
        let Configuration {
            instance: Some(instance),
            device,
            neighbour,
        } = &job.configuration
        else {
            return Ok(());
        };
        let comes_first = neighbour.as_ref().is_some_and(|n| n.created_first);
        let has_own_instance = neighbour.as_ref().is_some_and(|n| n.instance.is_some());
        if comes_first && has_own_instance {
            self.build_neighbour(job, scene)?;
        }
        let instance = *scene.instance.insert(self.create_instance(instance)?);
        scene.alive.push(Source::Instance(instance));
        if comes_first && !has_own_instance {
            self.build_neighbour(job, scene)?;
        }
        if let Some(device) = device {
            let device =
                *scene
                    .device
                    .insert(self.create_device(instance, device, &job.devices)?);
            scene.alive.push(device.source());
        }
        if comes_first {
            Ok(())
        } else {
            self.build_neighbour(job, scene)
        }
    }

    /// The neighbour is asked too, so that a cache which it fills shows through.
    fn build_neighbour(&mut self, job: &Job, scene: &mut Scene) -> Result<(), Refusal> {
        let Some(neighbour) = &job.configuration.neighbour else {
            return Ok(());
        };
        let mut instance = scene.instance.unwrap_or_default();
        if let Some(own) = &neighbour.instance {
            instance = self.create_instance(own)?;
            scene.alive.push(Source::Instance(instance));
            self.ask_all(job, Source::Instance(instance));
        }
        if let Some(device) = &neighbour.device {
            let source = self.create_device(instance, device, &job.devices)?.source();
            scene.alive.push(source);
            self.ask_all(job, source);
        }
        Ok(())
    }
}
