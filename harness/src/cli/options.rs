//! The options that several commands share. Each has a variable, since cargo passes no flags of ours.

use crate::machine::PATH_SEPARATOR;
use crate::settings::{EVERY_WARNING, Reports, Settings};
use clap::{ArgAction::SetTrue, Args, builder::FalseyValueParser};
use std::{path::PathBuf, time::Duration};
use vkproc_registry::Version;
use vkproc_suite::{Expect, Rule, Severity};

#[derive(Args, Debug, Clone, Default)]
pub(crate) struct StackOptions {
    /// The loader library [default: the machine's own]
    #[arg(long, env = "VKPROC_LOADER", value_name = "LIB")]
    pub loader: Option<PathBuf>,
    /// A driver's manifest or library, a folder of manifests, or `reference` for the built-in driver
    #[arg(long, env = "VKPROC_DRIVER", value_name = "PATH", value_delimiter = PATH_SEPARATOR)]
    pub driver: Vec<PathBuf>,
    /// A layer to enable, by its name, its manifest, or a folder of manifests
    #[arg(long, env = "VKPROC_LAYER", value_name = "NAME", value_delimiter = ',')]
    pub layer: Vec<String>,
    /// Leave implicit layers on
    #[arg(long, env = "VKPROC_IMPLICIT_LAYERS", action = SetTrue, value_parser = FalseyValueParser::new())]
    pub implicit_layers: bool,
    /// Only the physical device with this number, or this text in its name
    #[arg(long, env = "VKPROC_DEVICE", value_name = "N|TEXT")]
    pub device: Option<String>,
    /// Ask the one --driver with no loader in front
    #[arg(long, env = "VKPROC_DIRECT", action = SetTrue, value_parser = FalseyValueParser::new())]
    pub direct: bool,
    /// Exit 2 if only CPU devices would be tested
    #[arg(long, env = "VKPROC_REQUIRE_GPU", action = SetTrue, value_parser = FalseyValueParser::new())]
    pub require_gpu: bool,
    /// A vk.xml to use instead of the built-in registry
    #[arg(long, env = "VKPROC_REGISTRY", value_name = "VK_XML")]
    pub registry: Option<PathBuf>,
    /// The specification to judge by [default: the instance version]
    #[arg(long, env = "VKPROC_SPEC", value_name = "X.Y.Z", value_parser = specification)]
    pub spec: Option<Version>,
    /// How long one Vulkan call may take [default: 30]
    #[arg(long, env = "VKPROC_TIMEOUT", value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// The most worker processes at once [default: the cores, up to 8]
    #[arg(long, env = "VKPROC_JOBS", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    pub jobs: Option<u16>,
}

#[derive(Args, Debug, Clone, Default)]
pub(crate) struct RunOptions {
    #[command(flatten)]
    pub stack: StackOptions,
    /// Your own expectations
    #[arg(long, env = "VKPROC_EXPECTATIONS", value_name = "FILE", value_delimiter = PATH_SEPARATOR)]
    pub expectations: Vec<PathBuf>,
    /// Ignore all expectations
    #[arg(long, env = "VKPROC_STRICT", action = SetTrue, value_parser = FalseyValueParser::new())]
    pub strict: bool,
    #[command(flatten)]
    pub under_test: UnderTestOption,
    /// Make the warnings of a rule errors; `warnings` stands for all
    #[arg(long, env = "VKPROC_DENY", value_name = "RULE", value_delimiter = ',', value_parser = denied_rule)]
    pub deny: Vec<String>,
    /// Look names up, and call nothing through them
    #[arg(long, env = "VKPROC_NO_CALLS", action = SetTrue, value_parser = FalseyValueParser::new())]
    pub no_calls: bool,
    /// A few configurations that cover every pair of extensions
    #[arg(long, env = "VKPROC_QUICK", action = SetTrue, value_parser = FalseyValueParser::new())]
    pub quick: bool,
}

#[derive(Args, Debug, Clone, Default)]
pub(crate) struct UnderTestOption {
    /// Give the verdict on this component alone: loader, driver, layer, or a driver's or layer's name
    #[arg(
        long,
        env = "VKPROC_UNDER_TEST",
        value_name = "COMPONENT",
        value_delimiter = ','
    )]
    under_test: Vec<String>,
}

impl UnderTestOption {
    pub(super) fn words(&self) -> Vec<String> {
        trimmed(&self.under_test)
    }
}

#[derive(Args, Debug, Clone, Default)]
pub(crate) struct ReportOptions {
    /// Write the results as JSON; - is standard output
    #[arg(long, env = "VKPROC_JSON", value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// Write them as JUnit XML
    #[arg(long, env = "VKPROC_JUNIT", value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Write them as one page
    #[arg(long, env = "VKPROC_HTML", value_name = "FILE")]
    pub html: Option<PathBuf>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text
        .trim()
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or("give a number of seconds above 0")
}

fn denied_rule(text: &str) -> Result<String, String> {
    let (name, rules) = (text.trim(), Rule::ALL.iter());
    if ["", EVERY_WARNING].contains(&name)
        || rules
            .clone()
            .any(|rule| rule.name() == name && rule.expect() != Expect::Either)
    {
        return Ok(name.into());
    }
    let warnings = rules
        .filter(|rule| rule.severity() == Severity::Warning)
        .map(|rule| rule.name());
    Err(format!(
        "give `{EVERY_WARNING}`, or one of {}",
        Vec::from_iter(warnings).join(", ")
    ))
}

/// The words of a list, without the spaces and empty items that a variable may hold.
fn trimmed(words: &[String]) -> Vec<String> {
    words
        .iter()
        .map(|word| word.trim().to_owned())
        .filter(|word| !word.is_empty())
        .collect()
}

fn specification(text: &str) -> Result<Version, String> {
    let version: Version = text.parse()?;
    if version.major == 1 {
        Ok(version)
    } else {
        Err("Vulkan's specifications are numbered 1.Y.Z".into())
    }
}

/// The paths of a list, without the empty items that a variable may hold.
fn without_empty(mut paths: Vec<PathBuf>) -> Vec<PathBuf> {
    paths.retain(|path| !path.as_os_str().is_empty());
    paths
}

impl From<StackOptions> for Settings {
    fn from(options: StackOptions) -> Self {
        Self {
            loader: options.loader,
            drivers: without_empty(options.driver),
            layers: trimmed(&options.layer),
            implicit_layers: options.implicit_layers,
            device: options.device,
            direct: options.direct,
            require_gpu: options.require_gpu,
            registry: options.registry,
            spec: options.spec,
            timeout: options.timeout,
            jobs: options.jobs.map(Into::into),
            ..Self::default()
        }
    }
}

impl From<RunOptions> for Settings {
    fn from(options: RunOptions) -> Self {
        Self {
            expectations: without_empty(options.expectations),
            strict: options.strict,
            under_test: options.under_test.words(),
            denied: trimmed(&options.deny),
            quick: options.quick,
            no_calls: options.no_calls,
            ..options.stack.into()
        }
    }
}

impl From<ReportOptions> for Reports {
    fn from(ReportOptions { json, junit, html }: ReportOptions) -> Self {
        Self { json, junit, html }
    }
}
