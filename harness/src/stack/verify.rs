//! Checks that the stack which answered is the one that was asked for.

use super::Target;
use super::driver::{Driver, is_same_file};
use crate::worker::Attempt;
use crate::worker::protocol::{Refusal, Survey};
use anyhow::{Result, bail};
use std::path::Path;
use vkproc_expectations::suggestion;

const NO_DRIVER_REMEDY: &str = "install your GPU's Vulkan driver or a software one (mesa-vulkan-drivers), name one with --driver or VKPROC_DRIVER, or run ci/suite in a checkout to fetch a software stack";

impl Target {
    /// A stack that dies or lacks a pointer passes: that is a finding, and no mistake of the user.
    pub(crate) fn verify(&self, attempt: &Attempt<Survey>) -> Result<()> {
        let survey = &attempt.outcome;
        if attempt.shows_fault() {
            return Ok(());
        }
        if let Some(layer) = self
            .launch()
            .layers
            .iter()
            .find(|layer| !survey.available_layers.contains(layer))
        {
            let found = if survey.available_layers.is_empty() {
                "none".into()
            } else {
                survey.available_layers.join(", ")
            };
            let remedy = suggestion(layer, survey.available_layers.iter().map(String::as_str));
            bail!(
                "the loader has no layer {layer} (it has: {found}); {}",
                remedy
                    .as_deref()
                    .unwrap_or("set VK_LAYER_PATH to the folder of its manifest")
            );
        }
        let is_unused = |driver: &&Driver| {
            let is_loaded = survey
                .modules
                .drivers
                .iter()
                .any(|loaded| is_same_file(Path::new(loaded), &driver.library));
            !is_loaded
                && !driver.is_optional
                && driver.library.is_absolute()
                && survey.refusal.is_none()
        };
        if let Some(driver) = self.drivers.iter().find(is_unused) {
            bail!(
                "{}: the loader did not use this driver; VK_LOADER_DEBUG=driver with --nocapture shows why",
                driver.manifest.display()
            );
        }
        match &survey.refusal {
            Some(refusal @ Refusal::Returned { result, .. })
                if result == "VK_ERROR_LAYER_NOT_PRESENT" =>
            {
                bail!(
                    "a layer does not load: {refusal}; VK_LOADER_DEBUG=layer with --nocapture shows why"
                )
            }
            Some(refusal) => {
                bail!("there is no usable Vulkan device: {refusal}; {NO_DRIVER_REMEDY}")
            }
            None if survey.capabilities.devices.is_empty() => {
                bail!("the stack lists no Vulkan device; {NO_DRIVER_REMEDY}")
            }
            None => Ok(()),
        }
    }

    /// The physical devices to test, by number.
    pub(crate) fn select_devices(&self, survey: &Survey) -> Result<Vec<usize>> {
        let devices = &survey.capabilities.devices;
        let Some(wanted) = self.options.device.as_ref().filter(|_| !devices.is_empty()) else {
            return Ok((0..devices.len()).collect());
        };
        let text = wanted.trim().to_lowercase();
        let selected: Vec<_> = match text.parse::<usize>() {
            // A longer number is a model, such as 4090.
            Ok(number) if text.len() < 3 => (number < devices.len())
                .then_some(number)
                .into_iter()
                .collect(),
            _ => (0..devices.len())
                .filter(|&index| devices[index].name.to_lowercase().contains(&text))
                .collect(),
        };
        if selected.is_empty() {
            let list: Vec<_> = devices
                .iter()
                .enumerate()
                .map(|(index, d)| format!("\n  {index}: {}", d.name))
                .collect();
            bail!(
                "--device {wanted:?} matches no device; give a number or a part of a name from:{}",
                list.concat()
            );
        }
        Ok(selected)
    }
}
