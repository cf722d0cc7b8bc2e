//! Checks that the stack which answered is the one that was asked for.

use super::roll_call::Absence;
use super::session::Attempt;
use crate::protocol::{Refusal, Survey};
use crate::{results::Stack, text};
use anyhow::{Result, bail};
use vkproc_expectations::suggestion;

const NO_DRIVER_REMEDY: &str = "install your GPU's Vulkan driver or a software one (mesa-vulkan-drivers), name one with --driver or VKPROC_DRIVER, or run ci/suite in a checkout to fetch a software stack";

/// A stack that dies or lacks a pointer passes: that is a finding, and no mistake of the user.
pub(super) fn verify(
    attempt: &Attempt<Survey>,
    layers: &[String],
    absent: &[Absence],
) -> Result<()> {
    let survey = &attempt.outcome;
    if attempt.shows_fault() && survey.refusal.is_some() {
        return Ok(());
    }
    if let Some(layer) = layers
        .iter()
        .find(|layer| !survey.available_layers.contains(layer) && !attempt.shows_fault())
    {
        let remedy = suggestion(layer, survey.available_layers.iter().map(String::as_str));
        bail!(
            "the loader has no layer {layer} (it has: {}); {}",
            text::joined_or_none(&survey.available_layers, ", "),
            remedy
                .as_deref()
                .unwrap_or("give --layer the path of its manifest")
        );
    }
    let reasons: String = absent
        .iter()
        .map(|absence| format!("\n  {}", absence.message))
        .collect();
    match (
        &survey.refusal,
        absent.iter().find(|absence| absence.was_named),
    ) {
        (Some(refusal @ Refusal::Returned { result, .. }), _)
            if result == "VK_ERROR_LAYER_NOT_PRESENT" =>
        {
            bail!(
                "a layer does not load: {refusal}; VK_LOADER_DEBUG=layer with --nocapture shows why"
            )
        }
        (Some(refusal), _) => {
            bail!("there is no usable Vulkan device: {refusal}; {NO_DRIVER_REMEDY}{reasons}")
        }
        _ if survey.capabilities.devices.is_empty() => {
            bail!("the stack lists no Vulkan device; {NO_DRIVER_REMEDY}{reasons}")
        }
        (None, Some(absence)) => bail!("{}; repair it, or leave it out", absence.message),
        (None, None) => Ok(()),
    }
}

pub(super) fn require_gpu(stack: &Stack, absent: &[Absence]) -> Result<()> {
    if stack.tests_only_cpus() {
        let names: Vec<_> = stack
            .tested_devices
            .iter()
            .map(|&index| &stack.capabilities.devices[index].name)
            .collect();
        let reasons: String = absent
            .iter()
            .map(|absence| format!("\n  {}", absence.message))
            .collect();
        bail!(
            "--require-gpu is set, and only CPU devices would be tested ({}); check that the GPU's driver is installed and may open its device{reasons}",
            text::joined_or_none(&names, ", ")
        );
    }
    Ok(())
}

/// The physical devices to test, by number.
pub(super) fn select_devices(wanted: Option<&str>, survey: &Survey) -> Result<Vec<usize>> {
    let devices = &survey.capabilities.devices;
    let Some(wanted) = wanted.filter(|_| !devices.is_empty()) else {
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
