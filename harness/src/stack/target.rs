//! Turns the settings into stacks that workers can load: the one under test, and changed ones.

use super::driver::{self, Candidate, Naming};
use super::environment::Environment;
use super::launch::{Launch, Variables};
use super::{
    layers, loader_settings,
    manifest::{self, LayerManifest},
    scratch::Scratch,
};
use super::{poison, reference, sanitizer, working_folder};
use crate::settings::{DEFAULT_TIMEOUT, Settings};
use crate::{files, machine};
use anyhow::{Result, anyhow, bail, ensure};
use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};
use vkproc_suite::{
    BuiltinLayer, COPIED_LAYER, Drivers, LayerChoice, MOST_REFERENCE_DRIVERS, Names, TrialStack,
};
use vkproc_worker::protocol::Entry;

pub(crate) struct Target {
    /// The stack under test.
    pub launch: Launch,
    /// The drivers that the flag or the loader's variables name.
    pub drivers: Vec<Candidate>,
    /// The launch with the drivers' variables, but nothing about layers.
    base: Launch,
    /// The layer manifests that the flag names.
    pub layer_manifests: Vec<PathBuf>,
    /// The folders in which the loader finds explicit layers by itself, once its log has told them.
    pub layer_folders: OnceLock<Vec<PathBuf>>,
    /// Freed memory is overwritten wherever a component runs by itself.
    pub poisons_freed_memory: bool,
    scratch: Scratch,
    /// The launches of the changed stacks whose files have been written.
    launches: Mutex<HashMap<TrialStack, Launch>>,
}

impl Target {
    pub(crate) fn new(settings: &Settings, names: &Names, show_output: bool) -> Result<Self> {
        ensure!(
            machine::HAS_MANIFESTS || settings.direct || settings.drivers.is_empty(),
            "this system's loader reads no manifest; drop --driver, or add --direct"
        );
        let (mut drivers, scratch) = (Vec::new(), Scratch::default());
        for path in &settings.drivers {
            match reference::chosen(path) {
                Some(description) => drivers.push(reference::write(&description?, &scratch)?),
                None => drivers.extend(driver::of_flag(path, &scratch)?),
            }
        }
        let mut environment = if drivers.is_empty() {
            Variables::new()
        } else {
            only_drivers(drivers.iter().map(|driver| &driver.path))?
        };
        let manifests = settings
            .layers
            .iter()
            .flat_map(|given| manifests_of(given).unwrap_or_default());
        let of_layers = Vec::from_iter(
            manifests
                .flat_map(|path| LayerManifest::read(&path).unwrap_or_default())
                .filter_map(|layer| layer.library),
        );
        let of_others = drivers
            .iter()
            .filter_map(Candidate::library)
            .chain(settings.loader.as_deref());
        environment.extend(sanitizer::variables(
            of_others.chain(of_layers.iter().map(PathBuf::as_path)),
        ));
        let base = Launch {
            stack: users_stack(settings, &drivers)?,
            entry: entry(settings, &drivers)?,
            layers: Vec::new(),
            environment,
            working_folder: working_folder::create(&scratch)?,
            scratch_folder: scratch.root()?,
            names: String::from_iter(names.all().iter().flat_map(|name| [&name.text, "\0"])).into(),
            timeout: settings.timeout.unwrap_or(DEFAULT_TIMEOUT),
            show_output,
        };
        if drivers.is_empty() && machine::HAS_MANIFESTS {
            drivers = driver::of_variables();
        }
        let (mut launch, mut layer_manifests) = (base.clone(), Vec::new());
        for given in &settings.layers {
            let (manifests, mut names) = (manifests_of(given)?, Vec::new());
            for path in &manifests {
                names.extend(layers_in(path)?);
                layer_manifests.push(std::path::absolute(path)?);
            }
            names.extend(manifests.is_empty().then(|| given.clone()));
            for name in names {
                launch
                    .layers
                    .extend((!launch.layers.contains(&name)).then_some(name));
            }
        }
        launch
            .environment
            .extend(layers::finding(&layer_manifests, &[])?);
        if !settings.implicit_layers {
            let choice = LayerChoice {
                on: launch.layers.clone(),
                ..LayerChoice::default()
            };
            launch.environment.extend(layers::switching_off(&choice));
        }
        Ok(Self {
            launch,
            drivers,
            base,
            layer_manifests,
            layer_folders: OnceLock::new(),
            poisons_freed_memory: !settings.under_test.is_empty(),
            scratch,
            launches: Mutex::default(),
        })
    }

    /// The launch with the user's drivers, and none of our variables about layers.
    pub(crate) fn without_layers(&self) -> Launch {
        self.base.clone()
    }

    /// Lets the user's stack keep these folders beside the manifests that the flag names.
    pub(crate) fn keep_layer_folders(&mut self, folders: Vec<PathBuf>) -> Result<()> {
        self.launch
            .environment
            .extend(layers::finding(&self.layer_manifests, &folders)?);
        self.layer_folders = folders.into();
        Ok(())
    }

    /// How to start a worker on this stack, or why this machine cannot have the stack.
    pub(crate) fn launch(&self, stack: &TrialStack) -> Result<Launch> {
        let mut launches = self.launches.lock().unwrap_or_else(PoisonError::into_inner);
        if !launches.contains_key(stack) {
            let mut launch = self.prepare(stack)?;
            if self.poisons_freed_memory
                && (stack.plain() != self.launch.stack || !stack.has_loader())
            {
                let unset = poison::variables(stack)
                    .into_iter()
                    .filter(|(name, _)| std::env::var_os(name).is_none());
                launch
                    .environment
                    .extend(unset.map(|(name, value)| (name.into(), Some(value.into()))));
            }
            launches.insert(stack.clone(), launch);
        }
        Ok(launches[stack].clone())
    }

    fn prepare(&self, stack: &TrialStack) -> Result<Launch> {
        if stack.host.is_some() {
            // The host calls our own drivers and layers directly, so it needs no file and no variable.
            let mut launch = self.base.clone();
            launch.entry.shims.retain(|_| !stack.is_over_reference());
            launch.layers = Vec::from_iter(stack.layers.iter().flat_map(LayerChoice::enabled));
            launch.stack = stack.clone();
            return Ok(launch);
        }
        let mut launch = match &stack.layers {
            _ if !stack.has_loader() => self.base.clone(),
            Some(choice) => self.with_layers(choice, stack.drivers != Drivers::Given)?,
            None if stack.drivers == Drivers::Given => self.launch.clone(),
            None => {
                let mut launch = self.launch.clone();
                launch
                    .environment
                    .extend(loader_settings::without(&[], true, &[], &self.scratch)?);
                launch
            }
        };
        let manifests = match &stack.drivers {
            Drivers::Given | Drivers::Alone { .. } => Vec::new(),
            Drivers::Only(manifests) => manifests.iter().map(PathBuf::from).collect(),
            Drivers::Reference(descriptions) => {
                ensure!(
                    machine::HAS_MANIFESTS,
                    "this system's loader reads no manifest"
                );
                let written = descriptions
                    .iter()
                    .map(|description| reference::write(description, &self.scratch));
                let drivers = written.collect::<Result<Vec<_>>>()?;
                launch.entry.shims = shims(&drivers)?;
                launch
                    .environment
                    .extend(driver::FILTERS.map(|name| (name.into(), None)));
                drivers.into_iter().map(|driver| driver.path).collect()
            }
        };
        if !manifests.is_empty() {
            launch.entry.required_drivers.clear();
            launch.environment.extend(only_drivers(&manifests)?);
        }
        Ok(Launch {
            stack: stack.clone(),
            ..launch
        })
    }

    fn with_layers(&self, choice: &LayerChoice, chooses_drivers: bool) -> Result<Launch> {
        let (wanted, unwanted) = (choice.enabled(), &choice.off);
        let mut launch = Launch {
            layers: wanted.clone(),
            ..self.base.clone()
        };
        let mut our_layers = Vec::new();
        for layer in wanted.iter().filter_map(|name| BuiltinLayer::named(name)) {
            let (library, manifest) =
                layers::write_builtin(layer, &choice.supplies, &self.scratch)?;
            launch
                .entry
                .builtin_layers
                .push((library.into(), layer.name().into()));
            our_layers.push((layer.name(), manifest));
        }
        if let Some(original) = &choice.copy {
            our_layers.push((COPIED_LAYER, layers::write_copy(original, &self.scratch)?));
        }
        let manifests: Vec<_> = our_layers
            .iter()
            .map(|(_, path)| path)
            .chain(&self.layer_manifests)
            .cloned()
            .collect();
        launch.environment.extend(layers::finding(
            &manifests,
            self.layer_folders.get().map_or(&[], Vec::as_slice),
        )?);
        launch.environment.extend(layers::switching_off(choice));
        launch.environment.extend(loader_settings::without(
            unwanted,
            chooses_drivers,
            &our_layers,
            &self.scratch,
        )?);
        Ok(launch)
    }

    /// The environment that selects the user's stack. `libraries` are those that were loaded.
    pub(crate) fn environment(&self, libraries: &[PathBuf]) -> Environment {
        Environment::of(&self.launch, &self.drivers, libraries)
    }
}

/// The files that a run reads, as far as they can be told beforehand.
pub(crate) fn inputs(settings: &Settings) -> Vec<PathBuf> {
    let scratch = Scratch::default();
    let of_flag = settings
        .drivers
        .iter()
        .flat_map(|path| driver::of_flag(path, &scratch).unwrap_or_default());
    let drivers: Vec<_> = of_flag.chain(driver::of_variables()).collect();
    let of_drivers = drivers
        .iter()
        .flat_map(|driver| driver.library().into_iter().chain([driver.path.as_path()]));
    let layers = Vec::from_iter(
        settings
            .layers
            .iter()
            .flat_map(|given| manifests_of(given).unwrap_or_default()),
    );
    let given = settings
        .loader
        .iter()
        .chain(&settings.registry)
        .chain(&settings.drivers)
        .chain(&settings.expectations);
    given
        .map(PathBuf::as_path)
        .chain(of_drivers)
        .map(Into::into)
        .chain(layers)
        .chain(
            settings
                .drivers
                .iter()
                .filter_map(|path| Some(path.to_str()?.strip_prefix("reference=")?.into())),
        )
        .chain(loader_settings::find())
        .collect()
}

const LAYER_REMEDY: &str =
    "give --layer a layer's name, its manifest (JSON), or a folder of manifests";

/// The manifests that a value of `--layer` stands for. A name stands for none.
fn manifests_of(given: &str) -> Result<Vec<PathBuf>> {
    let path = Path::new(given);
    // A layer's project may well lie in a folder that has the layer's name.
    let is_name = given.starts_with("VK_LAYER_")
        && path.components().count() == 1
        && !given.ends_with(std::path::is_separator);
    if !path.is_dir() || is_name {
        return Ok(Vec::from_iter(files::is_json(path).then(|| path.into())));
    }
    let mut manifests = files::json_files(path);
    // A build's folder holds other JSON files too, but a broken manifest must not be passed over.
    manifests.retain(|path| {
        files::read_text(path, files::Limit::Small)
            .is_ok_and(|text| text.contains("\"file_format_version\"") && text.contains("\"layer"))
    });
    ensure!(
        !manifests.is_empty(),
        "{given}: this folder holds no layer manifest; {LAYER_REMEDY}"
    );
    Ok(manifests)
}

fn layers_in(path: &Path) -> Result<Vec<String>> {
    let layers = LayerManifest::read(path).map_err(|error| anyhow!("{error}; {LAYER_REMEDY}"))?;
    manifest::check_name(path)?;
    ensure!(
        !layers.is_empty(),
        "{}:1: this manifest has no layer; {LAYER_REMEDY}",
        path.display()
    );
    Ok(layers.into_iter().map(|layer| layer.name).collect())
}

fn only_drivers<'a>(manifests: impl IntoIterator<Item = &'a PathBuf>) -> Result<Variables> {
    let list = std::env::join_paths(manifests)?;
    let lists = driver::LISTS.map(|name| (name.into(), Some(list.clone())));
    Ok(lists
        .into_iter()
        .chain([(driver::ADDED_LIST.into(), None)])
        .collect())
}

fn entry(settings: &Settings, drivers: &[Candidate]) -> Result<Entry> {
    let loaders = match settings.loader.as_ref().filter(|_| !settings.direct) {
        Some(path) => vec![loader(path)?],
        None => machine::loaders(),
    };
    let named = drivers
        .iter()
        .filter(|driver| driver.naming == Naming::Flag);
    let required_drivers = named
        .filter_map(Candidate::library)
        .map(OsString::from)
        .collect();
    Ok(Entry {
        loaders,
        required_drivers,
        shims: shims(drivers)?,
        builtin_layers: Vec::new(),
    })
}

fn shims(drivers: &[Candidate]) -> Result<Vec<(OsString, vkproc_suite::Description)>> {
    let shims: Vec<_> = drivers
        .iter()
        .filter_map(|driver| Some((driver.library()?.into(), driver.reference.clone()?)))
        .collect();
    ensure!(
        shims.len() <= MOST_REFERENCE_DRIVERS,
        "at most {MOST_REFERENCE_DRIVERS} reference drivers can be present at once; leave one out"
    );
    Ok(shims)
}

fn users_stack(settings: &Settings, drivers: &[Candidate]) -> Result<TrialStack> {
    if !settings.direct {
        return Ok(TrialStack::default());
    }
    ensure!(
        settings.layers.is_empty() && !settings.implicit_layers,
        "layers need a loader; drop --direct, or the layers"
    );
    match &Vec::from_iter(drivers.iter().filter_map(Candidate::library))[..] {
        [library] => Ok(TrialStack::driver_alone(&library.to_string_lossy())),
        all => bail!(
            "--direct tests exactly one driver, and {} are given; name one with --driver",
            all.len()
        ),
    }
}

/// The loader that the user named: a file if there is one, and otherwise a bare name for the system to search for.
fn loader(path: &Path) -> Result<OsString> {
    if path.is_file() {
        Ok(std::path::absolute(path)?.into())
    } else if path.components().count() == 1 && !path.exists() {
        Ok(path.into())
    } else {
        bail!(
            "{}: there is no such library; give --loader a file such as {}",
            path.display(),
            machine::LOADER_NAMES[0]
        )
    }
}
