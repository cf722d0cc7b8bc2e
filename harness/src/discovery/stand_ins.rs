//! Chooses what lies beneath a loader or a layer when it is tested by itself.

use super::adaptation::counterparts;
use super::identification::Surveyed;
use crate::observe::Executor;
use crate::stack::{Driver, Layer};
use anyhow::Result;
use std::sync::PoisonError;
use vkproc_suite::{
    Description, Drivers, MOST_REFERENCE_DRIVERS, Scenario, Trial, TrialStack, plainest,
};

/// The extensions that a loader offers whatever its drivers have.
const OF_LOADER: [&str; 4] = [
    "VK_EXT_debug_utils",
    "VK_EXT_debug_report",
    "VK_KHR_portability_enumeration",
    "VK_LUNARG_direct_driver_loading",
];

impl Surveyed {
    /// The driver of the trial's device, or else of the first device that is tested.
    pub(crate) fn driver_of(&self, trial: Option<&Trial>) -> Option<&Driver> {
        let device = trial.and_then(|trial| {
            let numbers = counterparts(
                &trial.profile.capabilities.devices,
                &self.profile.capabilities.devices,
            );
            *numbers.get(trial.configuration().device.as_ref()?.physical_device)?
        });
        let device = device.or(self.profile.tested.first().copied());
        let mut drivers = self.components.drivers.iter();
        let first_working = drivers.clone().find(|driver| !driver.is_idle);
        drivers
            .find(|driver| device.is_some_and(|device| driver.devices.contains(&device)))
            .or(first_working)
    }

    /// Reference drivers in place of the user's.
    pub(crate) fn imitations(&self, executor: &Executor) -> Result<Drivers> {
        let working = self
            .components
            .drivers
            .iter()
            .filter(|driver| !driver.is_idle);
        let mut drivers = Vec::from_iter(working.take(MOST_REFERENCE_DRIVERS).map(Some));
        drivers.resize(drivers.len().max(1), None);
        let descriptions = drivers
            .into_iter()
            .map(|driver| self.imitation(executor, driver));
        descriptions.collect::<Result<_>>().map(Drivers::Reference)
    }

    /// A reference driver that claims what this driver claims for its first tested device. If the driver cannot be
    /// asked, the whole stack's claims are used.
    fn imitation(&self, executor: &Executor, driver: Option<&Driver>) -> Result<Description> {
        let whole = &self.profile.capabilities;
        let survey = driver
            .map(|driver| self.surveys.of(executor, &driver.alone))
            .transpose()?;
        let mut claims = survey
            .iter()
            .map(|survey| survey.capabilities())
            .chain([whole]);
        let Some(mut claims) = claims.find(|claims| !claims.devices.is_empty()).cloned() else {
            return Ok(Description::default());
        };
        let numbers = counterparts(&whole.devices, &claims.devices);
        let mut tested = self.profile.tested.iter();
        if let Some((device, number)) = tested.find_map(|&device| Some((device, numbers[device]?)))
        {
            claims.devices.swap(0, number);
            claims.devices[0]
                .extensions
                .extend(whole.devices[device].extensions_with_surfaces.clone());
        }
        Ok(Description::imitating(&claims))
    }

    /// Our host with the layer and those that it needs. The driver is the reference, unless the layer makes a device only over the user's.
    /// `None` if the loader does not tell where a layer lies.
    pub(crate) fn layer_in_host(
        &self,
        executor: &Executor,
        layer: &Layer,
        driver: Option<&Driver>,
    ) -> Result<Option<TrialStack>> {
        let key = (
            layer.name.clone(),
            driver.map(|driver| driver.library.clone()),
        );
        let known = || {
            self.layers_in_host
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        if let Some(stack) = known().get(&key) {
            return Ok(Some(stack.clone()));
        }
        let mut imitation = self.imitation(executor, driver)?;
        if let Some(extensions) = &mut imitation.instance_extensions {
            let of_stack = self.profile.capabilities.instance_extensions.keys();
            extensions.extend(
                of_stack
                    .filter(|name| OF_LOADER.contains(&name.as_str()))
                    .cloned(),
            );
        }
        let Some(mut stack) = self
            .components
            .in_host(&layer.with_needs(), Drivers::Reference(vec![imitation]))
        else {
            return Ok(None);
        };
        if let Some(driver) = driver
            && !self.makes_device(executor, &stack)?
        {
            let over_driver = TrialStack {
                drivers: driver.alone.drivers.clone(),
                ..stack.clone()
            };
            if self.makes_device(executor, &over_driver)? {
                stack = over_driver;
            }
        }
        Ok(Some(known().entry(key).or_insert(stack).clone()))
    }

    fn makes_device(&self, executor: &Executor, stack: &TrialStack) -> Result<bool> {
        let profile = &self.surveys.of(executor, stack)?.profile;
        let device = profile.tested.first().copied();
        let [Some(bare), _] = plainest(profile.support(executor.names.registry), device) else {
            return Ok(false);
        };
        let trial = Trial::new(stack, profile, Scenario::inspecting(bare, &[]));
        Ok(device.is_some() && executor.probe(&trial)?.judgement.devices > 0)
    }
}
