//! The trials of one driver, with no loader in front of it.

use super::builder::FAR_FUTURE;
use super::planner::plainest;
use crate::{
    Check, Configuration, Drivers, Inspection, NEWEST_INTERFACE, Names, Profile, Scenario, Trial,
    TrialStack,
};
use std::sync::Arc;

pub struct BareDriver<'a> {
    pub names: &'a Names<'a>,
    pub stack: &'a TrialStack,
    pub profile: &'a Arc<Profile>,
    /// The interface version that the driver answers to the newest offer.
    pub interface: u32,
    pub makes_calls: bool,
}

impl BareDriver<'_> {
    fn trial(&self, configuration: Configuration, inspection: Option<Inspection>) -> Trial {
        let checks = Vec::from_iter(inspection.map(Check::Inspect));
        Trial::new(
            self.stack,
            self.profile,
            Scenario::new(configuration, checks, self.names.every_name()),
        )
    }

    fn plainest(&self, device: Option<usize>) -> [Option<Configuration>; 2] {
        plainest(self.profile.support(self.names.registry), device)
    }

    fn functions(&self) -> Trial {
        self.trial(Configuration::default(), Some(Inspection::DriverFunctions))
    }

    pub(crate) fn negotiation(&self) -> Vec<Trial> {
        let offering = |offered| {
            let mut trial = self.trial(Configuration::default(), None);
            if let Drivers::Alone { interface, .. } = &mut trial.stack.drivers {
                *interface = offered;
            }
            trial
        };
        // Negotiation came with interface 2.
        [self.functions()]
            .into_iter()
            .chain((2..NEWEST_INTERFACE).map(offering))
            .collect()
    }

    pub(crate) fn own_functions(&self) -> Vec<Trial> {
        Vec::from_iter((self.interface >= 7).then(|| self.functions()))
    }

    pub(crate) fn loader_magic(&self) -> Vec<Trial> {
        let [bare, _] = self.plainest(Some(0));
        let inspection = Inspection::LoaderMagic {
            with_children: self.makes_calls,
        };
        let first = bare.map(|device| self.trial(device, Some(inspection)));
        // A driver may recycle the objects of a device that is gone.
        let again = first.clone().map(|first| Trial {
            history: vec![first.scenario.clone()],
            ..first
        });
        first.into_iter().chain(again).collect()
    }

    pub fn physical_look_up(&self) -> Vec<Trial> {
        let [_, full] = self.plainest(None);
        let full = full.filter(|_| self.interface >= 4);
        Vec::from_iter(full.map(|instance| self.trial(instance, Some(Inspection::PhysicalLookUp))))
    }

    pub(crate) fn api_versions(&self) -> Vec<Trial> {
        let [bare, _] = self.plainest(None);
        let at = |version| {
            let mut configuration = bare.clone().filter(|_| self.interface >= 5)?;
            configuration.instance.as_mut()?.api_version = Some(version);
            Some(self.trial(configuration, None))
        };
        let versions = self.names.registry.core_versions().into_iter();
        versions.chain([FAR_FUTURE]).filter_map(at).collect()
    }
}
