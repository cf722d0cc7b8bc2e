//! Draws the command that a fault strikes. `PLANTED_SEED` gives another draw.

use crate::support::on;
use std::hash::{DefaultHasher, Hash, Hasher};
use vkproc_registry::{Command, Extension, ExtensionKind, Level, Registry, Version};
use vkproc_suite::{Capabilities, NameKind, Names, Shape, optional_with};

/// Without these, a stack cannot be set up at all; `deaths` strikes them.
const OF_SET_UP: &str = "vkGetInstanceProcAddr vkGetDeviceProcAddr vkCreateDevice vkDestroyDevice vkDestroyInstance \
    vkEnumeratePhysicalDevices vkEnumerateDeviceExtensionProperties vkEnumerateDeviceLayerProperties \
    vkGetPhysicalDeviceProperties vkGetPhysicalDeviceProperties2 vkGetPhysicalDeviceFeatures2 \
    vkGetPhysicalDeviceQueueFamilyProperties vkGetDeviceQueue vkCreateCommandPool vkDestroyCommandPool \
    vkAllocateCommandBuffers vkBeginCommandBuffer";

#[derive(Clone, Copy)]
pub(crate) enum Pool {
    Named(&'static str),
    Global,
    /// Of this level and minor version.
    Core(Level, u32),
    InstanceExtension,
    DebugUtils,
    DeviceExtension,
    DeviceExtensionOfPhysicalDevice,
    SeveralProviders,
    PromotedAlias,
    CalledOnDevice,
    QueryOfPhysicalDevice,
}

pub(crate) struct Drawn {
    pub name: &'static str,
    /// The first that provides it.
    pub extension: &'static str,
    /// The minor version to which that was promoted.
    pub promoted: u32,
}

pub(crate) fn draw(pool: Pool, kind: &str, driver: &str) -> Drawn {
    let registry = Registry::builtin();
    let (results, _) = on("new", driver).suite(&["--quick", "self_with_instance"], 0);
    let stack: Capabilities =
        serde_json::from_value(results.0["stack"]["capabilities"].clone()).unwrap();
    let providers = |command: &Command| {
        Vec::from_iter(
            command
                .providers
                .iter()
                .map(|p| &registry.extensions()[p.extension]),
        )
    };
    let is_plainly_offered = |command: &Command, kind, count| {
        let is_offered =
            |e: &&Extension| e.kind == kind && stack.advertised().any(|name| *name == e.name);
        command.providers.len() == count
            && command.providers.iter().all(|p| p.depends.is_none())
            && providers(command).iter().all(is_offered)
    };
    let promoted = |command: &Command| {
        providers(command)
            .first()
            .and_then(|extension| extension.promoted_to_core())
    };
    let names = Names::new(registry);
    let candidates = names.all().iter().filter_map(|name| {
        let NameKind::Command(command) = name.kind else {
            return None;
        };
        let (level, shape) = (
            command.level,
            name.recipe.as_ref().map(|recipe| &recipe.shape),
        );
        let of_device_extension = is_plainly_offered(command, ExtensionKind::Device, 1);
        let fits = match pool {
            Pool::Named(wanted) => return (command.name == wanted).then_some(command),
            Pool::Global => level == Level::Global,
            Pool::Core(wanted, minor) => {
                level == wanted && command.core == Some(Version::new(1, minor, 0))
            }
            Pool::InstanceExtension => is_plainly_offered(command, ExtensionKind::Instance, 1),
            Pool::DebugUtils => {
                level == Level::Device && is_plainly_offered(command, ExtensionKind::Instance, 1)
            }
            Pool::DeviceExtension => level == Level::Device && of_device_extension,
            Pool::DeviceExtensionOfPhysicalDevice => {
                level == Level::PhysicalDevice && of_device_extension
            }
            Pool::SeveralProviders => is_plainly_offered(command, ExtensionKind::Device, 2),
            Pool::PromotedAlias => {
                level == Level::Device
                    && of_device_extension
                    && promoted(command).is_some_and(|v| v <= Version::V1_3)
            }
            Pool::CalledOnDevice => {
                level == Level::Device
                    && command.core.is_some_and(|v| v <= Version::V1_3)
                    && shape.is_some()
            }
            Pool::QueryOfPhysicalDevice => {
                level == Level::PhysicalDevice
                    && command.core.is_some()
                    && matches!(shape, Some(Shape::Prepared(_) | Shape::Count { .. }))
            }
        };
        (fits
            && optional_with(&command.name).is_none()
            && registry.history().of(&command.name).is_empty()
            && !OF_SET_UP
                .split_whitespace()
                .any(|name| name == command.name))
        .then_some(command)
    });
    let mut seed = DefaultHasher::new();
    (kind, std::env::var("PLANTED_SEED").ok()).hash(&mut seed);
    let command = fastrand::Rng::with_seed(seed.finish())
        .choice(candidates.collect::<Vec<_>>())
        .expect("the pool is not empty");
    Drawn {
        name: &command.name,
        extension: providers(command)
            .first()
            .map_or("", |extension| &extension.name),
        promoted: promoted(command).map_or(0, |version| version.minor),
    }
}
