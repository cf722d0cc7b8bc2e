//! Creates the instances and devices of one configuration, and asks them for names.

use super::probe::{Device, Probe, Source};
use crate::protocol::{Job, Refusal, SLOTS};
use ash::vk;
use vkproc_suite::{Answer, Configuration, Lifetime, Query};

#[derive(Default)]
pub(super) struct Built {
    pub instance: Option<vk::Instance>,
    pub device: Option<Device>,
    /// Everything that is alive, each with whether it is a neighbour, in the order of creation.
    alive: Vec<(Source, bool)>,
    pub instances: usize,
    pub devices: usize,
}

impl Built {
    pub(super) fn source(&self, query: Query) -> Option<Source> {
        match query {
            Query::NullInstance => Some(Source::NullInstance),
            Query::Instance => self.instance.map(Source::Instance),
            Query::Device => self.device.map(Device::source),
        }
    }

    fn add(&mut self, source: Source, is_neighbour: bool) {
        *(if source.query() == Query::Device {
            &mut self.devices
        } else {
            &mut self.instances
        }) += 1;
        self.alive.push((source, is_neighbour));
    }
}

impl Probe {
    pub(super) fn build(&mut self, job: &Job, built: &mut Built) -> Result<(), Refusal> {
        if let Some(stale) = self.kept.take_if(|_| !job.reuses_instance) {
            let _ = self.destroy(Source::Instance(stale));
        }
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
            self.build_neighbour(job, built)?;
        }
        let kept = self.kept.take();
        let instance = *built
            .instance
            .insert(kept.map_or_else(|| self.create_instance(instance), Ok)?);
        built.add(Source::Instance(instance), false);
        built.instances -= usize::from(kept.is_some());
        if comes_first && !has_own_instance {
            self.build_neighbour(job, built)?;
        }
        if let Some(device) = device {
            let device =
                *built
                    .device
                    .insert(self.create_device(instance, device, &job.devices)?);
            built.add(device.source(), false);
        }
        if !comes_first {
            self.build_neighbour(job, built)?;
        }
        // One that churns is made once in peace, to show that it can be.
        if job.configuration.lifetime() > Some(Lifetime::Alive) {
            while let Some(index) = built
                .alive
                .iter()
                .rposition(|&(_, is_neighbour)| is_neighbour)
            {
                self.destroy(built.alive[index].0)?;
                built.alive.remove(index);
            }
        }
        Ok(())
    }

    /// The neighbour is asked too, so that a cache which it fills shows through.
    fn build_neighbour(&mut self, job: &Job, built: &mut Built) -> Result<(), Refusal> {
        let Some(neighbour) = &job.configuration.neighbour else {
            return Ok(());
        };
        let mut instance = built.instance.unwrap_or_default();
        if let Some(own) = &neighbour.instance {
            instance = self.create_instance(own)?;
            built.add(Source::Instance(instance), true);
            self.ask(job, Source::Instance(instance), &mut Vec::new());
        }
        if let Some(device) = &neighbour.device {
            let source = self.create_device(instance, device, &job.devices)?.source();
            built.add(source, true);
            self.ask(job, source, &mut Vec::new());
        }
        Ok(())
    }

    /// False if something could not be destroyed. Once a device stays alive, so must its instance.
    pub(super) fn tear_down(&mut self, job: &Job, built: &mut Built) -> bool {
        (built.instance, built.device) = (None, None);
        built.alive.drain(..).rev().all(|(source, _)| match source {
            Source::Instance(instance) if job.keeps_instance => {
                self.kept.replace(instance).is_none()
            }
            _ => self.destroy(source).is_ok(),
        })
    }

    /// Goes on with the job's names from where `answers` ends. It stops early to spare a loader's slots.
    pub(super) fn ask(&mut self, job: &Job, source: Source, answers: &mut Vec<Answer>) {
        let (names, mut pointers) = (self.names.clone(), 0);
        let has_limit = job.spares_slots && source.query() == Query::Instance;
        for index in answers.len()..job.name_count {
            if has_limit && pointers == SLOTS {
                return;
            }
            let is_wanted = job
                .only
                .as_ref()
                .is_none_or(|only| only.binary_search(&index).is_ok());
            let answer = if is_wanted {
                self.look_up(source, &names[index]).0
            } else {
                Answer::NotAsked
            };
            pointers += usize::from(!matches!(answer, Answer::Null | Answer::NotAsked));
            answers.push(answer);
        }
    }
}
