//! Checks that the stack which answered is the one that was asked for.

use super::driver_census::{Absence, Census};
use super::layer_failure;
use super::survey::Survey;
use super::surveys::Surveys;
use crate::observe::Executor;
use crate::results::Stack;
use crate::stack::{FILTERS, Layer, LoaderLog, Naming};
use crate::{files, machine, text};
use anyhow::{Result, bail};
use std::path::Path;
use vkproc_suite::{DeviceCapabilities, Gap, GapVerdict, Reason, ResultCode, Rule, with_printed};

const NO_DRIVER_REMEDY: &str = "install your GPU's Vulkan driver or a software one (mesa-vulkan-drivers), name one with --driver or VKPROC_DRIVER, or run ci/suite in a checkout to fetch a software stack";

/// The machine has no loader, or no device.
#[derive(Debug)]
pub(crate) struct NoVulkan(String);

impl std::fmt::Display for NoVulkan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

pub(super) fn is_loaded(survey: &Survey) -> Result<()> {
    match &survey.gap {
        Some(Gap {
            failure,
            verdict: GapVerdict::Allowed(Rule::NotLoadable),
            ..
        }) => bail!(NoVulkan(failure.to_string())),
        Some(Gap {
            failure,
            verdict: GapVerdict::BuiltinPartMissing,
            ..
        }) => bail!("{failure}"),
        _ => Ok(()),
    }
}

/// A loader that cannot be told which drivers and layers to use would test others in their place.
pub(super) fn can_be_steered(executor: &Executor, survey: &Survey, log: &LoaderLog) -> Result<()> {
    let (settings, target) = (executor.settings, executor.target);
    if survey.libraries.loader_is_driver
        && !(settings.drivers.is_empty() && settings.layers.is_empty())
    {
        bail!(
            "{} is its own driver, and loads no other driver and no layer; drop --driver and --layer",
            survey.libraries.entry
        );
    }
    let is_loaded = |library: &Path| {
        survey
            .libraries
            .drivers
            .iter()
            .any(|loaded| files::is_same_file(library, loaded.as_ref()))
    };
    // A worker loads our reference driver itself, so to be loaded says nothing of that.
    let has_only_named = survey.gap.is_none()
        && target
            .drivers
            .iter()
            .all(|driver| driver.reference.is_none())
        && survey.libraries.drivers.len() == target.drivers.len()
        && target
            .drivers
            .iter()
            .all(|driver| driver.library().is_some_and(is_loaded));
    let has_layers = target
        .launch
        .layers
        .iter()
        .all(|layer| survey.installed_layers.contains(layer));
    // A layer of that name may be registered, and be another build.
    let has_manifests = target.layer_manifests.is_empty();
    if log.is_elevated()
        && !((target.drivers.is_empty() || has_only_named) && has_layers && has_manifests)
    {
        bail!(
            "this process is elevated, so the loader ignores the drivers and layers that you named; run vkproc without \
             administrator rights, or register them under HKLM\\SOFTWARE\\Khronos\\Vulkan and give no path, or use --direct"
        );
    }
    Ok(())
}

/// Fails for a mistake of the user or a lack of the machine. A broken stack passes this check, since it gets findings.
pub(super) fn is_as_asked(
    executor: &Executor,
    surveys: &Surveys,
    survey: &Survey,
    log: &LoaderLog,
    layers: &[Layer],
    census: &Census,
) -> Result<()> {
    if survey.is_broken() {
        return Ok(());
    }
    let has_listed_layers = survey.runs[0].judgement.faults.is_empty();
    if let Some(layer) = executor
        .target
        .launch
        .layers
        .iter()
        .find(|layer| has_listed_layers && !survey.installed_layers.contains(layer))
    {
        bail!(layer_failure::not_listed(
            layer,
            executor.target,
            survey,
            log
        ));
    }
    let Some(Gap {
        failure, verdict, ..
    }) = &survey.gap
    else {
        // A variable or a folder may well list drivers for other hardware.
        let is_wanted = |absence: &&Absence| {
            absence.naming == Naming::Flag && !absence.is_reference
                || absence.naming == Naming::Variable && !absence.is_idle
        };
        return census
            .absent
            .iter()
            .filter(|absence| !absence.is_hidden)
            .find(is_wanted)
            .map_or(Ok(()), |absence| {
                bail!("{}; repair it, or leave it out", absence.message)
            });
    };
    let reasons = reasons(&census.absent);
    match failure.reason {
        // A layer that has loaded and refuses says why itself.
        Reason::Returned(ResultCode::LAYER_NOT_PRESENT) => bail!(with_printed(
            layer_failure::not_loaded(executor.target, log),
            &failure.printed
        )),
        _ if *verdict == GapVerdict::Resources => {
            bail!(
                "{}",
                with_printed(
                    format!(
                        "{failure}, also with no other worker running; {}",
                        machine::GPU_REMEDY
                    ),
                    &failure.printed
                )
            )
        }
        _ if should_have_device(executor, surveys, layers, census)? => Ok(()),
        Reason::NoDevice => bail!(NoVulkan(format!(
            "the stack lists no Vulkan device; {NO_DRIVER_REMEDY}{reasons}"
        ))),
        _ => bail!(NoVulkan(with_printed(
            format!("there is no usable Vulkan device: {failure}; {NO_DRIVER_REMEDY}{reasons}"),
            &failure.printed
        ))),
    }
}

/// Whether the stack ought to have a device: it has one without some component, or a driver fails for another reason
/// than its hardware.
fn should_have_device(
    executor: &Executor,
    surveys: &Surveys,
    layers: &[Layer],
    census: &Census,
) -> Result<bool> {
    let is_filtered = FILTERS
        .iter()
        .any(|name| std::env::var_os(name).is_some_and(|value| !value.is_empty()));
    if census.should_have_device && !is_filtered {
        return Ok(true);
    }
    let present: Vec<_> = layers.iter().map(|layer| layer.name.clone()).collect();
    Ok(!present.is_empty()
        && surveys
            .of(executor, &executor.users_stack().with_layers(&[], &present))?
            .gap
            .is_none())
}

fn reasons(absent: &[Absence]) -> String {
    let notable = absent
        .iter()
        .filter(|absence| !absence.is_idle || absence.naming != Naming::None);
    notable
        .map(|absence| format!("\n  {}", absence.message))
        .collect()
}

pub(super) fn require_gpu(stack: &Stack, absent: &[Absence]) -> Result<()> {
    if stack.tests_no_real_driver() {
        bail!(
            "--require-gpu is set, and only the reference driver would be tested; name a GPU's driver, or drop --require-gpu"
        );
    }
    if stack.tests_only_cpus() {
        let names: Vec<_> = stack
            .tested_devices
            .iter()
            .map(|&index| &stack.capabilities.devices[index].name)
            .collect();
        let reasons = reasons(absent);
        bail!(
            "--require-gpu is set, and only CPU devices would be tested ({}); check that the GPU's driver is installed and may open its device{reasons}",
            text::joined_or_none(&names, ", ")
        );
    }
    Ok(())
}

/// The physical devices to test, by number.
pub(super) fn select_devices(
    wanted: Option<&str>,
    devices: &[DeviceCapabilities],
) -> Result<Vec<usize>> {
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
