//! Loads a loader, a driver through the loader and driver interface, or the parts of our host.

use super::function::{cast, erased};
use super::layer_interface::EntryPoints;
use super::progress::Progress;
use super::system_loader::{LOADER_NAMES, LOADER_REMEDY};
use super::{builtin_layers, host, platform, reference};
use crate::protocol::Entry;
use anyhow::{Result, anyhow, bail};
use ash::vk;
use std::ffi::{CStr, CString, OsStr};
use std::mem::ManuallyDrop;
use std::path::Path;
use vkproc_suite::{
    Action, Drivers, Failure, HostedLayer, LayerLibrary, Libraries, Query, Reason, ResultCode,
    TrialStack,
};

const NEGOTIATION: &CStr = c"vk_icdNegotiateLoaderICDInterfaceVersion";
const PHYSICAL_DEVICE_ENTRY: &CStr = c"vk_icdGetPhysicalDeviceProcAddr";
const LOADER_ENTRY: &CStr = c"vkGetInstanceProcAddr";
const DRIVER_ENTRY: &CStr = c"vk_icdGetInstanceProcAddr";

pub(super) struct Library {
    /// The library lives as long as the worker, so every address in it stays valid. Our host has none.
    handle: Option<libloading::Library>,
    pub get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    /// A driver's physical-device look-up. A loader asks it only for names that the loader does not know.
    pub get_physical_device_proc_addr: Option<vk::PFN_vkGetInstanceProcAddr>,
    /// The version of the loader and driver interface that a driver answered. `None` for a loader.
    pub interface: Option<u32>,
}

impl Library {
    pub(super) fn load(
        entry: &Entry,
        stack: &TrialStack,
        progress: &Progress,
    ) -> Result<Self, Failure> {
        let loader = || {
            let mut attempts = entry
                .loaders
                .iter()
                .map(|path| Self::loader(path, stack.is_linked));
            let first = attempts
                .next()
                .unwrap_or_else(|| Err(anyhow!("no loader is named")));
            first
                .or_else(|error| attempts.find_map(Result::ok).ok_or(error))
                .map_err(Failure::cannot_load)
        };
        // A program that is linked with the loader has it before any driver or layer is loaded.
        std::mem::forget(stack.is_linked.then(loader).transpose()?);
        for (number, (path, description)) in entry.shims.iter().enumerate() {
            connect_shim(
                path,
                "reference driver",
                reference::connect(number, description, path.as_ref()),
            )?;
        }
        for (path, name) in &entry.builtin_layers {
            connect_shim(path, "built-in layer", builtin_layers::negotiation_of(name))?;
        }
        if let Some(layers) = &stack.host {
            return Self::host(stack, layers, progress);
        }
        if let Drivers::Alone { library, interface } = &stack.drivers {
            return Self::driver(library.as_ref(), *interface, progress);
        }
        // A loader skips a bad driver in silence, and hangs when it is given another loader.
        // Each is unloaded again, so that the modules show what the loader itself uses.
        let mut required = entry.required_drivers.iter();
        required
            .try_for_each(|path| open_driver(path).map(drop))
            .map_err(Failure::cannot_load)?;

        loader()
    }

    pub(super) fn is_driver(&self) -> bool {
        self.interface.is_some()
    }

    pub(super) fn is_host(&self) -> bool {
        self.handle.is_none()
    }

    fn loader(path: &OsStr, is_linked: bool) -> Result<Self> {
        let name = Path::new(path).display();
        let handle = open(path, is_linked).map_err(|cause| {
            anyhow!("cannot load the Vulkan loader {name}: {cause}; {}, or give one for {} with --loader", LOADER_REMEDY, std::env::consts::ARCH)
        })?;
        // A driver that applications may link, as MoltenVK is, exports the loader's entry point too.
        let owner = |name| {
            symbol::<usize>(&handle, name)
                .map(|address| platform::code_region(address).map(|(_, path)| path))
        };
        if owner(DRIVER_ENTRY).is_some() && owner(DRIVER_ENTRY) != owner(LOADER_ENTRY) {
            bail!(
                "{name} is a driver, not a loader; give it with --driver, and add --direct to test it alone"
            );
        }
        let Some(get_instance_proc_addr) = symbol(&handle, LOADER_ENTRY) else {
            bail!(
                "{name} is no Vulkan loader: it has no vkGetInstanceProcAddr; give --loader a library such as {}",
                LOADER_NAMES[0]
            );
        };
        Ok(Self {
            handle: Some(handle),
            get_instance_proc_addr,
            get_physical_device_proc_addr: None,
            interface: None,
        })
    }

    fn driver(path: &OsStr, offered: u32, progress: &Progress) -> Result<Self, Failure> {
        let (handle, get_instance_proc_addr) = open_driver(path).map_err(Failure::cannot_load)?;
        progress.require(Action::Negotiate, Query::NullInstance, NEGOTIATION)?;
        // From interface version 7, a driver need not export the interface's other functions.
        let interface_function = |name: &CStr| {
            // SAFETY: the interface allows this look-up with a null instance.
            symbol(&handle, name)
                .or_else(|| unsafe { get_instance_proc_addr(vk::Instance::null(), name.as_ptr()) })
        };
        let mut version = 1;
        if let Some(negotiate) = interface_function(NEGOTIATION) {
            version = offered;
            // SAFETY: the interface gives the function this type.
            let result = unsafe {
                cast::<unsafe extern "system" fn(*mut u32) -> vk::Result>(negotiate)(&mut version)
            };
            if result != vk::Result::SUCCESS {
                let reason = Reason::Returned(ResultCode(result.as_raw()));
                return Err(Failure::new(
                    &NEGOTIATION.to_string_lossy(),
                    Query::NullInstance,
                    reason,
                ));
            }
        }
        let of_physical_device = (version >= 4)
            .then(|| interface_function(PHYSICAL_DEVICE_ENTRY))
            .flatten();
        // SAFETY: the interface gives the function this type.
        let get_physical_device_proc_addr =
            of_physical_device.map(|function| unsafe { cast(function) });
        Ok(Self {
            handle: Some(handle),
            get_instance_proc_addr,
            get_physical_device_proc_addr,
            interface: Some(version),
        })
    }

    fn host(
        stack: &TrialStack,
        known: &[HostedLayer],
        progress: &Progress,
    ) -> Result<Self, Failure> {
        let mut layers = Vec::new();
        for name in stack.layers.iter().flat_map(|choice| &choice.on) {
            layers.push(
                match known.iter().find(|layer| layer.library.name == *name) {
                    Some(layer) => (layer.clone(), open_layer(&layer.library)?),
                    None => builtin_layer(name)?,
                },
            );
        }
        let driver = match &stack.drivers {
            Drivers::Alone { library, interface } => {
                let driver =
                    ManuallyDrop::new(Self::driver(library.as_ref(), *interface, progress)?);
                erased(driver.get_instance_proc_addr as _)
            }
            Drivers::Reference(all) => all
                .first()
                .and_then(|description| reference::connect(0, description, Path::new(""))),
            Drivers::Given | Drivers::Only(_) => None,
        };
        let driver =
            driver.ok_or_else(|| Failure::builtin_part_missing("vkproc's host has no driver"))?;
        Ok(Self {
            handle: None,
            // SAFETY: both kinds of driver gave their vk_icdGetInstanceProcAddr.
            get_instance_proc_addr: unsafe { host::start(layers, cast(driver)) },
            get_physical_device_proc_addr: None,
            interface: None,
        })
    }

    fn symbol<T: Copy>(&self, name: &CStr) -> Option<T> {
        symbol(self.handle.as_ref()?, name)
    }

    /// The functions of the interface that a driver exports, and does not resolve without an instance.
    pub(super) fn unresolved_interface_functions(&self) -> Vec<String> {
        let is_unresolved = |name: &&CStr| {
            // SAFETY: the interface allows this look-up with a null instance.
            self.symbol::<usize>(name).is_some()
                && unsafe { (self.get_instance_proc_addr)(vk::Instance::null(), name.as_ptr()) }
                    .is_none()
        };
        [NEGOTIATION, PHYSICAL_DEVICE_ENTRY]
            .into_iter()
            .filter(is_unresolved)
            .map(|name| name.to_string_lossy().into())
            .collect()
    }

    /// The function that the library exports under this name, which an application that links against the loader would
    /// call.
    pub(super) fn export(&self, name: &CStr) -> vk::PFN_vkVoidFunction {
        self.symbol(name).filter(|_| !self.is_driver())
    }

    /// Tells what the loaded libraries are, and keeps them loaded: a loader would otherwise unload
    /// the driver with each instance.
    pub(super) fn pin_modules(&self) -> Libraries {
        let owner = |address| platform::code_region(address).map(|(_, path)| path);
        let entry = owner(self.get_instance_proc_addr as usize).unwrap_or_default();
        let mut modules = Libraries {
            platform: platform::name(&entry).into(),
            loader_is_driver: !self.is_driver() && self.symbol::<usize>(DRIVER_ENTRY).is_some(),
            entry,

            ..Libraries::default()
        };
        for handle in platform::loaded_modules()
            .iter()
            .filter_map(|path| platform::open_loaded(path))
        {
            let exporter = |name| owner(symbol(&handle, name)?);
            // Wine's loader exports the driver's entry point as well.
            let driver =
                exporter(DRIVER_ENTRY).filter(|path| self.is_driver() || *path != modules.entry);
            let dispatcher = || {
                exporter(LOADER_ENTRY)
                    .or_else(|| exporter(c"vkNegotiateLoaderLayerInterfaceVersion"))
            };
            let (list, path) = match driver {
                Some(path) => (&mut modules.drivers, Some(path)),
                None => (&mut modules.dispatchers, dispatcher()),
            };
            list.extend(path.filter(|path| !list.contains(path)));
            std::mem::forget(handle);
        }
        modules
    }
}

fn connect_shim(path: &OsStr, part: &str, function: vk::PFN_vkVoidFunction) -> Result<(), Failure> {
    let shim = open(path, false).map_err(|cause| {
        Failure::builtin_part_missing(format!("vkproc's {part} cannot be loaded: {cause}; set TMPDIR to a folder from which libraries may be loaded"))
    })?;
    if let Some(connect) = symbol::<extern "C" fn(vk::PFN_vkVoidFunction)>(&shim, c"vkproc_connect")
    {
        connect(function);
    }
    std::mem::forget(shim);
    Ok(())
}

/// Opens a layer's library, which then stays loaded.
pub(super) fn open_layer(layer: &LayerLibrary) -> Result<EntryPoints, Failure> {
    let library =
        ManuallyDrop::new(open(layer.path.as_ref(), false).map_err(Failure::cannot_load)?);
    EntryPoints::negotiated(|name| symbol(&library, &CString::new(layer.symbol(name)).ok()?))
        .ok_or_else(|| Failure::cannot_load(format!("{} has no vkGetInstanceProcAddr", layer.path)))
}

fn builtin_layer(name: &str) -> Result<(HostedLayer, EntryPoints), Failure> {
    let mut layer = HostedLayer::default();
    layer.library.name = name.into();
    EntryPoints::negotiated(|_| builtin_layers::negotiation_of(name))
        .map(|entry_points| (layer, entry_points))
        .ok_or_else(|| Failure::builtin_part_missing(format!("vkproc's host has no layer {name}")))
}

fn open_driver(path: &OsStr) -> Result<(libloading::Library, vk::PFN_vkGetInstanceProcAddr)> {
    let name = Path::new(path).display();
    let handle = open(path, false).map_err(|cause| {
            anyhow!("cannot load the driver {name}: {cause}; give one for {} whose own libraries are installed", std::env::consts::ARCH)
        })?;
    let Some(get_instance_proc_addr) =
        symbol::<vk::PFN_vkGetInstanceProcAddr>(&handle, DRIVER_ENTRY)
    else {
        bail!(
            "{name} is no Vulkan driver: it has no vk_icdGetInstanceProcAddr; give --driver a driver's manifest or library"
        );
    };
    Ok((handle, get_instance_proc_addr))
}

fn open(path: &OsStr, is_global: bool) -> Result<libloading::Library, String> {
    // SAFETY: running a library's initialisers is what a worker is for; the parent survives them.
    match unsafe { platform::open_library(path, is_global) } {
        Ok(_) if is_replaced(path.as_ref()) => Err(format!(
            "the system loaded another file in its place; look at {}",
            platform::REDIRECTING_VARIABLES
        )),
        Ok(library) => Ok(library),
        Err(error) => {
            Err(std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string))
        }
    }
}

/// Whether a file that was opened by its whole path is not in the process.
fn is_replaced(path: &Path) -> bool {
    let is_loaded = |file| {
        platform::loaded_modules()
            .iter()
            .any(|module| std::fs::canonicalize(module).is_ok_and(|module| module == file))
    };
    path.is_absolute() && std::fs::canonicalize(path).is_ok_and(|file| !is_loaded(file))
}

/// The library's symbol of this name. `T` is a function pointer or an address.
fn symbol<T: Copy>(library: &libloading::Library, name: &CStr) -> Option<T> {
    // SAFETY: callers name the type that Vulkan gives the symbol, and keep the library loaded.
    unsafe { library.get::<T>(name.to_bytes_with_nul()) }
        .ok()
        .map(|symbol| *symbol)
}
