//! The driver's entry points: negotiation and its three look-ups.

use super::commands;
use super::state::{DRIVERS, Driver, Enabled, state};
use crate::function::{Function, erased};
use crate::stubs::{OF_DRIVERS, stub};
use ash::vk;
use std::ffi::{CStr, c_char};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use vkproc_registry::{Command, ExtensionKind, Level, Registry, Signature, Term};
use vkproc_suite::Description;

static WAS_FOUND: AtomicBool = AtomicBool::new(false);

pub(crate) fn was_found() -> bool {
    WAS_FOUND.load(Relaxed)
}

/// Makes the driver with this number, and gives its `vk_icdGetInstanceProcAddr`.
pub(crate) fn connect(number: usize, description: &Description, path: &Path) -> Option<Function> {
    OF_DRIVERS.get_or_init(|| handle);
    DRIVERS.get(number)?.get_or_init(|| Driver {
        description: description.clone(),
        instance_extensions: description.extensions(ExtensionKind::Instance),
        device_extensions: description.extensions(ExtensionKind::Device),
        path: path.into(),
    });
    stub(
        Registry::builtin().command("vkGetInstanceProcAddr")?,
        number,
    )
}

/// # Safety
/// The arguments are valid for the command.
unsafe fn handle(driver: Option<usize>, signature: &'static Signature, arguments: &[u64]) -> u64 {
    // SAFETY: the caller vouches for the arguments.
    let pointer = unsafe {
        match (signature.name.as_str(), driver) {
            ("vkGetInstanceProcAddr", Some(driver)) => {
                of_instance(driver, arguments[0], arguments[1] as _)
            }
            ("vkGetDeviceProcAddr", Some(driver)) => {
                of_device(driver, arguments[0], arguments[1] as _)
            }
            _ => return commands::run(driver, signature, arguments),
        }
    };
    pointer.map_or(0, |function| function as usize as u64)
}

extern "system" fn negotiate<const DRIVER: usize>(version: &mut u32) -> vk::Result {
    WAS_FOUND.store(true, Relaxed);
    *version = DRIVERS[DRIVER]
        .get()
        .map_or(0, |driver| driver.description.interface)
        .min(*version);
    if *version == 0 {
        vk::Result::ERROR_INCOMPATIBLE_DRIVER
    } else {
        vk::Result::SUCCESS
    }
}

unsafe extern "system" fn of_physical_device<const DRIVER: usize>(
    instance: usize,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string.
    unsafe {
        command(name).filter(|command| command.level == Level::PhysicalDevice)?;
        of_instance(DRIVER, instance as u64, name)
    }
}

/// # Safety
/// The name is a C string. The same holds for the unsafe functions that follow.
unsafe fn command(name: *const c_char) -> Option<&'static Command> {
    // SAFETY: the caller vouches for the name.
    Registry::builtin().command(unsafe { CStr::from_ptr(name) }.to_str().ok()?)
}

unsafe fn of_instance(number: usize, instance: u64, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the name.
    let command = match unsafe { CStr::from_ptr(name) }.to_bytes() {
        b"vk_icdNegotiateLoaderICDInterfaceVersion" => {
            return erased([negotiate::<0>, negotiate::<1>, negotiate::<2>][number] as _);
        }
        b"vk_icdGetPhysicalDeviceProcAddr" => {
            return erased(
                [
                    of_physical_device::<0>,
                    of_physical_device::<1>,
                    of_physical_device::<2>,
                ][number] as _,
            );
        }
        // SAFETY: as above.
        _ => unsafe { command(name) }?,
    };
    let driver = DRIVERS[number].get()?;
    let is_core = command
        .core
        .is_some_and(|core| core <= driver.description.version);
    let enabled = state()
        .objects
        .get(&instance)
        .map(|object| object.enabled.clone());
    let is_there = match enabled {
        _ if command.name == "vkGetInstanceProcAddr" => true,
        None => command.level == Level::Global && is_core,
        Some(enabled) => {
            let mut providers = command
                .providers
                .iter()
                .map(|provider| &Registry::builtin().extensions()[provider.extension].name);
            command.level != Level::Global
                && (is_core
                    || providers.any(|name| {
                        enabled.extensions.contains(name)
                            || driver.device_extensions.contains_key(name)
                    }))
        }
    };
    is_there.then(|| stub(command, number))?
}

unsafe fn of_device(number: usize, device: u64, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for the name.
    let command = unsafe { command(name) }.filter(|command| command.level == Level::Device)?;
    let enabled = state().objects.get(&device)?.enabled.clone();
    let Enabled {
        requested,
        extensions,
    } = &*enabled;
    let version = DRIVERS[number].get()?.description.version.min(*requested);
    let holds = &mut |term: &Term| match term {
        Term::Version(needed) => *needed <= version,
        Term::Extension(name) => extensions.contains(name),
        Term::Feature(_) => true,
    };
    let is_provided = command.providers.iter().any(|provider| {
        extensions.contains(&Registry::builtin().extensions()[provider.extension].name)
            && provider
                .depends
                .as_ref()
                .is_none_or(|depends| depends.is_met(holds))
    });
    let is_there = is_provided || command.core.is_some_and(|core| core <= version);
    is_there.then(|| stub(command, number))?
}
