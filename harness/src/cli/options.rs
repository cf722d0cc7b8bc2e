//! The options that several commands share. Each has a variable, since cargo passes no flags of ours.

use crate::{files, text};
use anyhow::Result;
use clap::{ArgAction::SetTrue, Args, builder::FalseyValueParser};
use std::{borrow::Cow, path::PathBuf, time::Duration};
use vkproc_registry::{Registry, Version};

const PATH_SEPARATOR: char = if cfg!(windows) { ';' } else { ':' };

#[derive(Args, Debug, Clone, Default)]
pub(crate) struct StackOptions {
    /// The loader library [default: the machine's own]
    #[arg(long, env = "VKPROC_LOADER", value_name = "LIB")]
    pub loader: Option<PathBuf>,
    /// A driver's manifest or library, or a folder of manifests
    #[arg(long, env = "VKPROC_DRIVER", value_name = "PATH", value_delimiter = PATH_SEPARATOR)]
    pub driver: Vec<PathBuf>,
    /// A layer to enable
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
    /// Your own known deviations
    #[arg(long, env = "VKPROC_EXPECTATIONS", value_name = "FILE", value_delimiter = PATH_SEPARATOR)]
    pub expectations: Vec<PathBuf>,
    /// Ignore all expectations
    #[arg(long, env = "VKPROC_STRICT", action = SetTrue, value_parser = FalseyValueParser::new())]
    pub strict: bool,
    /// Every command and row, on a few configurations
    #[arg(long, env = "VKPROC_QUICK", action = SetTrue, value_parser = FalseyValueParser::new())]
    pub quick: bool,
}

#[derive(Args, Debug, Clone, Default)]
pub(crate) struct ReportOptions {
    #[arg(long, env = "VKPROC_JSON")]
    pub json: Option<PathBuf>,
    #[arg(long, env = "VKPROC_JUNIT")]
    pub junit: Option<PathBuf>,
    #[arg(long, env = "VKPROC_HTML")]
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

fn specification(text: &str) -> Result<Version, String> {
    let version: Version = text.parse()?;
    if version.major == 1 {
        Ok(version)
    } else {
        Err("Vulkan's specifications are numbered 1.Y.Z".into())
    }
}

impl StackOptions {
    pub(crate) fn load_registry(&self) -> Result<Cow<'static, Registry>> {
        let Some(path) = &self.registry else {
            return Ok(Cow::Borrowed(Registry::builtin()));
        };
        let text = files::read_text(path, files::Limit::Large)?;
        Registry::from_xml(&text)
            .map(Cow::Owned)
            .map_err(|error| files::located(path, error))
    }

    pub(crate) fn names_a_stack(&self) -> bool {
        self.loader.is_some()
            || !self.driver.is_empty()
            || !self.layer.is_empty()
            || self.device.is_some()
    }

    /// The arguments that select this stack again, from any folder.
    pub(crate) fn arguments(&self) -> Vec<String> {
        let path = |path: &PathBuf| {
            let absolute = std::path::absolute(path)
                .ok()
                .filter(|absolute| absolute.exists());
            absolute.as_ref().unwrap_or(path).display().to_string()
        };
        let valued: [(_, Vec<_>); 7] = [
            ("--loader", self.loader.iter().map(path).collect()),
            ("--driver", self.driver.iter().map(path).collect()),
            ("--layer", self.layer.clone()),
            ("--device", self.device.iter().cloned().collect()),
            ("--registry", self.registry.iter().map(path).collect()),
            ("--spec", self.spec.iter().map(Version::to_string).collect()),
            (
                "--timeout",
                self.timeout
                    .iter()
                    .map(|t| t.as_secs_f64().to_string())
                    .collect(),
            ),
        ];
        let switches = [
            ("--implicit-layers", self.implicit_layers),
            ("--direct", self.direct),
        ];
        let valued = valued.iter().flat_map(|(flag, values)| {
            values
                .iter()
                .flat_map(|v| [flag.to_string(), text::one_line(v)])
        });
        valued
            .chain(
                switches
                    .iter()
                    .filter(|(_, on)| *on)
                    .map(|(flag, _)| flag.to_string()),
            )
            .collect()
    }
}
