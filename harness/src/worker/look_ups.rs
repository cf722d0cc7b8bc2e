//! Observes one configuration: every name, and the calls.

use super::probe::{Probe, Source};
use super::set_up::Built;
use crate::protocol::{Job, Observation, Refusal};
use ash::vk;
use vkproc_suite::{Extensions, Lifetime, Query};

impl Probe {
    pub(super) fn observe(&mut self, job: &Job) -> Observation {
        let mut built = Built::default();
        let mut observation = Observation {
            refusal: self.build(job, &mut built).err(),
            ..Observation::default()
        };
        // What a half-made configuration answers must not pass for the whole one's.
        let is_whole = observation.refusal.is_none() || job.configuration.neighbour.is_none();
        for source in job
            .queries
            .iter()
            .filter(|_| is_whole)
            .filter_map(|&query| built.source(query))
        {
            self.ask(
                job,
                source,
                &mut observation.answers[source.query() as usize],
            );
        }
        if let (Some(instance), Some(device), None) =
            (built.instance, built.device, &observation.refusal)
        {
            if job.configuration.lifetime() == Some(Lifetime::OnAnotherThread) {
                observation.refusal = self.churn(job, &mut built, &mut observation.answers).err();
            }
            observation.calls = self.call_all(&job.calls, instance, device);
        }
        if let Some(instance) = built.instance.filter(|_| job.lists_extensions) {
            observation.listed = self.list_extensions(job, instance).ok();
        }
        observation.leaked = job.is_hazardous || !self.tear_down(job, &mut built);
        let answers = &mut observation.answers[Query::Instance as usize];
        while (1..job.name_count).contains(&answers.len()) && observation.refusal.is_none() {
            observation.refusal = self.build(job, &mut built).err();
            built
                .instance
                .into_iter()
                .for_each(|instance| self.ask(job, Source::Instance(instance), answers));
            observation.leaked |= !self.tear_down(job, &mut built);
        }
        (observation.instances, observation.devices) = (built.instances, built.devices);
        observation.modules = self.code.modules.clone();
        observation
    }

    fn list_extensions(
        &mut self,
        job: &Job,
        instance: vk::Instance,
    ) -> Result<Vec<Extensions>, Refusal> {
        let list = |key| match self.find_physical_device(instance, key) {
            Ok(physical) => self.device_extensions(instance, physical),
            Err(refusal) => Err(refusal),
        };
        job.devices.iter().map(list).collect()
    }
}
