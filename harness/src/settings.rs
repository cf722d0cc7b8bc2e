//! What the user asked for, as plain values.

use crate::{files, text};
use anyhow::Result;
use std::sync::LazyLock;
use std::{
    borrow::Cow,
    path::{Path, PathBuf},
    time::Duration,
};
use vkproc_registry::{Registry, Version};
use vkproc_suite::{Rule, Severity};

pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
pub(crate) const EVERY_WARNING: &str = "warnings";
/// More devices at once than this strain a GPU without saving time.
const MOST_JOBS_BY_DEFAULT: usize = 8;

#[derive(Debug, Clone, Default)]
pub(crate) struct Settings {
    pub loader: Option<PathBuf>,
    pub drivers: Vec<PathBuf>,
    /// The layers to enable, by name or by the path of a manifest.
    pub layers: Vec<String>,
    pub implicit_layers: bool,
    pub device: Option<String>,
    pub direct: bool,
    pub require_gpu: bool,
    pub registry: Option<PathBuf>,
    pub spec: Option<Version>,
    pub timeout: Option<Duration>,
    pub jobs: Option<usize>,
    pub expectations: Vec<PathBuf>,
    pub strict: bool,
    /// The words of `--under-test`: kinds of component, or their names.
    pub under_test: Vec<String>,
    /// Rules whose warnings are errors, or `EVERY_WARNING`.
    pub denied: Vec<String>,
    pub quick: bool,
    pub no_calls: bool,
}

/// Where a run's reports go.
#[derive(Debug, Clone, Default)]
pub(crate) struct Reports {
    pub json: Option<PathBuf>,
    pub junit: Option<PathBuf>,
    pub html: Option<PathBuf>,
}

impl Reports {
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        [&self.json, &self.junit, &self.html]
            .into_iter()
            .filter_map(Option::as_deref)
    }

    pub(crate) fn only(&self, is_kept: impl Fn(&Path) -> bool) -> Self {
        let [json, junit, html] = [&self.json, &self.junit, &self.html]
            .map(|path| path.clone().filter(|path| is_kept(path)));
        Self { json, junit, html }
    }
}

impl Settings {
    pub(crate) fn jobs(&self) -> usize {
        // Counting the cores reads several files, and this is called after every batch.
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        self.jobs.unwrap_or(MOST_JOBS_BY_DEFAULT.min(*CORES))
    }

    pub(crate) fn load_registry(&self) -> Result<Cow<'static, Registry>> {
        let Some(path) = &self.registry else {
            return Ok(Cow::Borrowed(Registry::builtin()));
        };
        let text = files::read_text(path, files::Limit::Large)?;
        Registry::from_xml(&text)
            .map(Cow::Owned)
            .map_err(|error| files::located(path, error))
    }

    pub(crate) fn severity_of(&self, rule: Rule) -> Severity {
        let is_denied = self
            .denied
            .iter()
            .any(|name| name == EVERY_WARNING || name == rule.name());
        if is_denied {
            Severity::Error
        } else {
            rule.severity()
        }
    }

    pub(crate) fn names_a_stack(&self) -> bool {
        self.loader.is_some()
            || !self.drivers.is_empty()
            || !self.layers.is_empty()
            || self.device.is_some()
    }

    /// The arguments that select this stack again, from any folder.
    pub(crate) fn arguments(&self) -> Vec<String> {
        fn path(path: impl AsRef<Path>) -> String {
            let absolute = std::path::absolute(&path)
                .ok()
                .filter(|absolute| absolute.exists());
            absolute
                .as_deref()
                .unwrap_or(path.as_ref())
                .display()
                .to_string()
        }
        let driver = |given: &PathBuf| match given
            .to_str()
            .and_then(|text| text.strip_prefix("reference="))
        {
            Some(description) if !given.exists() => format!("reference={}", path(description)),
            _ => path(given),
        };
        let layer = |layer: &String| {
            if files::is_json(layer.as_ref()) || Path::new(layer).is_dir() {
                path(layer)
            } else {
                layer.clone()
            }
        };
        let valued: [(_, Vec<_>); 7] = [
            ("--loader", self.loader.iter().map(path).collect()),
            ("--driver", self.drivers.iter().map(driver).collect()),
            ("--layer", self.layers.iter().map(layer).collect()),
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
            ("--no-calls", self.no_calls),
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
