//! The trials in which a stack says what it supports.

use crate::observe::TrialRun;
use anyhow::Result;
use std::sync::Arc;
use vkproc_registry::Version;
use vkproc_suite::{
    Capabilities, Configuration, Gap, GapVerdict, Inspection, InstanceConfiguration, Libraries,
    Names, Outcome, Profile, Reason, Scenario, Trial, TrialStack, survey_instances,
};

/// The commands at which a driver without its hardware may give up, with any error.
const BEFORE_A_DEVICE: [&str; 5] = [
    "vk_icdNegotiateLoaderICDInterfaceVersion",
    "vkEnumerateInstanceVersion",
    "vkEnumerateInstanceExtensionProperties",
    "vkCreateInstance",
    "vkEnumeratePhysicalDevices",
];

#[derive(Default)]
pub(crate) struct Survey {
    pub profile: Arc<Profile>,
    /// What a bare driver answered to the newest offer.
    pub interface: Option<u32>,
    pub installed_layers: Vec<String>,
    pub active_layers: Vec<(String, Version)>,
    pub libraries: Libraries,
    /// The harmless oddities in the stack's answers, in words.
    pub oddities: Vec<String>,
    /// The failure that kept the survey from finding devices.
    pub gap: Option<Gap>,
    pub runs: Vec<Arc<TrialRun>>,
}

impl Survey {
    pub(crate) fn capabilities(&self) -> &Capabilities {
        &self.profile.capabilities
    }

    /// Whether the survey failed only as a sound driver does that finds no hardware of its own.
    pub(crate) fn is_idle(&self) -> bool {
        self.gap
            .as_ref()
            .is_some_and(|Gap { failure, .. }| match failure.reason {
                Reason::NoDevice => true,
                Reason::Returned(_) => BEFORE_A_DEVICE.contains(&failure.command.as_str()),
                _ => false,
            })
    }

    /// Whether the stack died or lacked a pointer, which no mistake of the user explains.
    pub(crate) fn is_broken(&self) -> bool {
        self.gap.as_ref().is_some_and(|gap| {
            gap.verdict == GapVerdict::AfterDeath
                || matches!(gap.failure.reason, Reason::NoPointer(_))
        })
    }

    fn take_in(&mut self, run: TrialRun, spec: Option<Version>) {
        let profile = Arc::make_mut(&mut self.profile);
        // What another stack says must not pass for this one's.
        let has_builtin_parts = run.judgement.gap_verdict() != Some(GapVerdict::BuiltinPartMissing);
        for outcome in run
            .trace()
            .iter()
            .filter(|outcome| has_builtin_parts || matches!(outcome, Outcome::Libraries(_)))
            .cloned()
        {
            match outcome {
                Outcome::Loaded(interface) => self.interface = interface,
                Outcome::InstanceVersion(version) => {
                    profile.capabilities.instance_version = version
                }
                Outcome::InstanceExtensions {
                    extensions,
                    installed_layers,
                } => {
                    (
                        profile.capabilities.instance_extensions,
                        self.installed_layers,
                    ) = (extensions, installed_layers);
                }
                Outcome::Devices { devices, layers } => {
                    (profile.capabilities.devices, self.active_layers) = (devices, layers)
                }
                Outcome::Libraries(libraries) => self.libraries = libraries,
                _ => {}
            }
        }
        profile.spec = spec.unwrap_or(profile.capabilities.instance_version);
        profile.tested = (0..profile.capabilities.devices.len()).collect();
        self.oddities.extend(run.trace().oddities.iter().cloned());
        self.oddities.sort();
        self.oddities.dedup();
        self.gap = run
            .judgement
            .gap
            .clone()
            .filter(|_| profile.tested.is_empty());
        self.runs.push(run.condensed());
    }
}

/// Asks the stack what it supports. `spec` overrides the specification that its version implies.
pub(super) fn survey(
    names: &Names,
    stack: &TrialStack,
    spec: Option<Version>,
    mut run: impl FnMut(&Trial) -> Result<TrialRun>,
) -> Result<Survey> {
    // If vkEnumerateInstanceVersion dies or fails, it exists, so the stack must not be judged as Vulkan 1.0.
    let capabilities = Capabilities {
        instance_version: Version::V1_1,
        ..Capabilities::default()
    };
    let profile = Profile {
        capabilities,
        spec: Version::V1_1,
        is_direct: !stack.has_loader(),
        ..Profile::default()
    };
    let mut survey = Survey {
        profile: Arc::new(profile),
        ..Survey::default()
    };
    let mut ask = |survey: &mut Survey,
                   instance: Option<&InstanceConfiguration>,
                   inspections: &[Inspection]|
     -> Result<bool> {
        let scenario =
            Scenario::inspecting(Configuration::of_instance(instance.cloned()), inspections);
        let made = run(&Trial::new(stack, &survey.profile, scenario))?;
        survey.take_in(made, spec);
        Ok(survey.gap.is_none())
    };
    if !ask(
        &mut survey,
        None,
        &[Inspection::InstanceVersion, Inspection::InstanceExtensions],
    )? {
        // Without its version, no extension of the stack can be judged.
        Arc::make_mut(&mut survey.profile)
            .capabilities
            .instance_extensions
            .clear();
        let gap = survey.gap.take();
        ask(&mut survey, None, &[Inspection::Libraries])?;
        return Ok(Survey { gap, ..survey });
    }
    let instances = survey_instances(names.registry, survey.capabilities());
    let mut works = |survey: &mut Survey, instance| {
        ask(
            survey,
            Some(instance),
            &[Inspection::Devices, Inspection::Libraries],
        )
    };
    if works(&mut survey, &instances[0])? {
        return Ok(survey);
    }
    // Most often nothing works, which the plainest instances show sooner. After a hang, one must do.
    let has_hung = survey.runs.iter().any(|run| run.has_hang());
    let plainest = instances[1..]
        .iter()
        .rev()
        .take_while(|instance| instance.requested() == Version::V1_0);
    for instance in plainest.take(if has_hung { 1 } else { 3 }) {
        if works(&mut survey, instance)? {
            // A better instance tells more, and a failure there leaves what is known.
            for better in instances[1..]
                .iter()
                .take_while(|better| *better != instance && !has_hung)
            {
                works(&mut survey, better)?;
                if survey
                    .runs
                    .last()
                    .is_some_and(|run| run.judgement.gap.is_none())
                {
                    break;
                }
            }
            break;
        }
    }
    Ok(survey)
}
