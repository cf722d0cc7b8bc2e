//! Turns the options into a stack that workers can load, and checks that they really did.

mod driver;
mod layers;
mod verify;

use crate::cli::options::StackOptions;
use crate::vulkan::platform;
use crate::worker::{Launch, protocol::Entry};
use anyhow::{Result, bail};
use driver::Driver;
use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;
use tempfile::TempDir;
use vkproc_suite::Names;

pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
/// More devices at once than this strain a GPU without saving time.
const MOST_JOBS_BY_DEFAULT: usize = 8;

pub(crate) struct Target {
    options: StackOptions,
    drivers: Vec<Driver>,
    /// With the drivers' variables, but nothing about layers yet.
    base: Launch,
    /// Holds the manifests that were written for bare libraries.
    _manifests: Option<TempDir>,
}

impl Target {
    pub(crate) fn new(options: &StackOptions, names: &Names, show_output: bool) -> Result<Self> {
        let (mut drivers, mut manifests) = (Vec::new(), None);
        for path in options
            .driver
            .iter()
            .filter(|path| !path.as_os_str().is_empty())
        {
            drivers.extend(driver::resolve(path, &mut manifests)?);
        }
        let mut environment = Vec::new();
        if !drivers.is_empty() {
            let list = std::env::join_paths(drivers.iter().map(|driver| &driver.manifest))?;
            // Loaders before 1.3.207 read only the second.
            environment.extend(
                ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"]
                    .map(|name| (name.into(), Some(list.clone()))),
            );
            environment.push(("VK_ADD_DRIVER_FILES".into(), None));
        }
        let required = drivers
            .iter()
            .filter(|driver| !driver.is_optional)
            .map(|driver| driver.library.clone().into());
        let with_drivers = |candidates| Entry::Loader {
            candidates,
            drivers: required.collect(),
        };
        let entry = match (&drivers[..], &options.loader) {
            _ if options.direct && (!options.layer.is_empty() || options.implicit_layers) => {
                bail!("layers need a loader; drop --direct, or the layers")
            }
            ([driver], _) if options.direct => Entry::Driver(driver.library.clone().into()),
            _ if options.direct => bail!(
                "--direct tests exactly one driver, and {} are given; name one with --driver",
                drivers.len()
            ),
            (_, Some(path)) => with_drivers(vec![loader(path)?]),
            (_, None) => with_drivers(platform::LOADER_NAMES.iter().map(Into::into).collect()),
        };
        let base = Launch {
            entry,
            layers: Vec::new(),
            environment,
            names: names.all().iter().map(|name| name.text.clone()).collect(),
            timeout: options.timeout.unwrap_or(DEFAULT_TIMEOUT),
            show_output,
        };
        Ok(Self {
            options: options.clone(),
            drivers,
            base,
            _manifests: manifests,
        })
    }

    pub(crate) fn jobs(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        self.options
            .jobs
            .map_or(cores.min(MOST_JOBS_BY_DEFAULT), usize::from)
    }

    pub(crate) fn launch(&self) -> Launch {
        self.launch_without(&[])
    }

    pub(crate) fn launch_without(&self, unwanted_layers: &[String]) -> Launch {
        let mut launch = self.base.clone();
        for layer in self.options.layer.iter().map(|name| name.trim().to_owned()) {
            if !layer.is_empty()
                && !unwanted_layers.contains(&layer)
                && !launch.layers.contains(&layer)
            {
                launch.layers.push(layer);
            }
        }
        launch.environment.extend(layers::environment(
            &launch.layers,
            unwanted_layers,
            self.options.implicit_layers,
        ));
        launch
    }

    pub(crate) fn launch_driver(&self, library: &Path) -> Launch {
        Launch {
            entry: Entry::Driver(library.into()),
            ..self.base.clone()
        }
    }

    /// The libraries of the drivers that were given, or else of those that the loader picked.
    pub(crate) fn driver_libraries<'a>(&'a self, loaded: &'a [String]) -> Vec<&'a Path> {
        match &self.drivers[..] {
            [] => loaded.iter().map(Path::new).collect(),
            given => given
                .iter()
                .map(|driver| driver.library.as_path())
                .collect(),
        }
    }
}

/// A file if there is one, and otherwise a bare name for the system to search for.
fn loader(path: &Path) -> Result<OsString> {
    if path.is_file() {
        Ok(std::path::absolute(path)?.into())
    } else if path.components().count() == 1 && !path.exists() {
        Ok(path.into())
    } else {
        bail!(
            "{}: there is no such library; give --loader a file such as {}",
            path.display(),
            platform::LOADER_NAMES[0]
        )
    }
}
