//! Draws the command that a fault strikes. `PLANTED_SEED` gives another draw.

use crate::support::on;
use serde_json::Value;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::OnceLock;
use vkproc_registry::{Command, Extension, ExtensionKind, Level, Registry, Version};
use vkproc_suite::{Capabilities, NameKind, Names, Recipes, Role, optional_with};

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
    /// Called, and it takes an object that is not dispatchable.
    NeedsObject,
    /// Of a device extension, and called.
    ExtensionSetter,
    /// No driver here has it.
    NotOffered,
}

pub(crate) struct Drawn {
    pub name: &'static str,
    /// The first that provides it.
    pub extension: &'static str,
    /// The minor version to which that was promoted.
    pub promoted: u32,
}

fn sound_results(driver: &str) -> &'static Value {
    static RESULTS: [OnceLock<Value>; 2] = [const { OnceLock::new() }; 2];
    RESULTS[usize::from(driver == "mesa25")]
        .get_or_init(|| on("new", driver).suite(&["--quick"], 0).0.0)
}

/// Another `round` gives another draw.
pub(crate) fn draw(pool: Pool, kind: &str, driver: &str, round: u32) -> Drawn {
    let (registry, results) = (Registry::builtin(), sound_results(driver));
    let subjects = Recipes::builtin().of_calls.iter().flat_map(|recipe| {
        let subjects = recipe
            .statements()
            .filter(|(_, statement)| statement.role == Role::Subject);
        subjects.map(move |(_, statement)| (recipe, statement))
    });
    let subjects = Vec::from_iter(subjects);
    let stack: Capabilities =
        serde_json::from_value(results["stack"]["capabilities"].clone()).unwrap();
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
        let level = command.level;
        let call = subjects
            .iter()
            .find(|(_, statement)| statement.signature.name == command.name);
        let call = call.filter(|_| results["calls"][&command.name]["called"] == true);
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
                    && call.is_some()
            }
            Pool::QueryOfPhysicalDevice => {
                level == Level::PhysicalDevice
                    && command.core.is_some()
                    && call.is_some_and(|(_, statement)| {
                        statement.is_comparable && !statement.is_enumeration()
                    })
                    && !command.name.contains("Sparse")
            }
            Pool::NeedsObject => {
                command.core.is_some() && call.is_some_and(|(recipe, _)| recipe.objects.len() > 3)
            }
            Pool::ExtensionSetter => {
                command.core.is_none() && command.name.starts_with("vkCmdSet") && call.is_some()
            }
            Pool::NotOffered => {
                command.core.is_none()
                    && command.alias_of.is_none()
                    && command.name.starts_with("vkCmd")
                    && command.name.ends_with("NV")
                    && !providers(command)
                        .iter()
                        .any(|e| stack.advertised().any(|name| *name == e.name))
                    && results["commands"][&command.name]["instance"]["all"]
                        .as_str()
                        .is_some_and(|answers| answers.contains('p'))
            }
        };
        (fits
            && optional_with(&command.name).is_none()
            && command.changes.is_empty()
            && !OF_SET_UP
                .split_whitespace()
                .any(|name| name == command.name))
        .then_some(command)
    });
    let mut seed = DefaultHasher::new();
    (kind, round, std::env::var("PLANTED_SEED").ok()).hash(&mut seed);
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
