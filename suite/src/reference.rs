//! The plain description from which our reference driver is made.

use crate::{Capabilities, DeviceCapabilities, Extensions, Feature};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use vkproc_registry::{Extension, ExtensionKind, Registry, Term, Types, Version};

/// The start of every reference driver's name.
pub const REFERENCE_NAME: &str = "vkproc reference";
/// How many reference drivers can be present at once.
pub const MOST_REFERENCE_DRIVERS: usize = 3;

/// The default queue flags: graphics, compute, transfer and sparse binding.
const DEFAULT_QUEUE: u32 = 0b1111;
/// The default memory flags: device-local, host-visible and coherent.
const DEFAULT_MEMORY: u32 = 0b111;
/// The extensions that need a special queue family, each with that family's flags.
const OTHER_QUEUES: [(&str, u32); 4] = [
    ("VK_KHR_video_decode_queue", 0x24),
    ("VK_KHR_video_encode_queue", 0x44),
    ("VK_NV_optical_flow", 0x104),
    ("VK_ARM_data_graph", 0x400),
];

/// What a reference driver claims and does. The default has one device with everything.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Description {
    pub version: Version,
    /// The newest version of the loader and driver interface that the driver has. With 0 it refuses all.
    pub interface: u32,
    pub devices: usize,
    pub vendor_id: u32,
    pub device_id: u32,
    /// The instance extensions. Here and in the next two fields, `None` stands for all that this platform can have.
    pub instance_extensions: Option<BTreeSet<String>>,
    pub device_extensions: Option<Extensions>,
    pub features: Option<BTreeSet<String>>,
    /// The flags of each queue family.
    pub queues: Vec<u32>,
    pub memory_types: Vec<u32>,
    /// Limits, by the member's name. All others are the least that the specification allows.
    pub limits: BTreeMap<String, u64>,
    pub only_required_formats: bool,
    /// Every output that may differ between two calls does differ.
    pub varies: bool,
    /// The `VkResult` that a command returns in place of doing its work.
    pub results: BTreeMap<String, i32>,
    /// How long it takes to create an instance. All processes together create one at a time.
    pub instance_milliseconds: u64,
    pub device_milliseconds: u64,
    /// How long a submission, an acquire or a presentation takes. The driver aborts if their objects are destroyed before a wait.
    pub work_milliseconds: u64,
    /// The results that come by chance, in one of `one_in` calls of each command that lists them.
    pub chance_results: BTreeSet<i32>,
    pub one_in: u64,
    /// The last device goes away once all processes together have created this many devices.
    pub unplugged_after: Option<u64>,
}

impl Default for Description {
    fn default() -> Self {
        Self {
            version: Registry::builtin().header(),
            interface: crate::NEWEST_INTERFACE,
            devices: 1,
            vendor_id: 0,
            device_id: 0,
            instance_extensions: None,
            device_extensions: None,
            features: None,
            queues: vec![DEFAULT_QUEUE],
            memory_types: vec![DEFAULT_MEMORY],
            limits: BTreeMap::new(),
            only_required_formats: false,
            varies: false,
            results: BTreeMap::new(),
            instance_milliseconds: 0,
            device_milliseconds: 0,
            work_milliseconds: 0,
            chance_results: BTreeSet::new(),
            one_in: 4,
            unplugged_after: None,
        }
    }
}

impl Description {
    /// A reference driver that claims what a real driver claims in `capabilities`.
    pub fn imitating(capabilities: &Capabilities) -> Self {
        let device = capabilities.devices.first().cloned().unwrap_or_default();
        let features = device
            .features
            .iter()
            .chain([&Feature::Maintenance5])
            .map(Feature::to_string);
        Self {
            version: device.api_version.max(capabilities.instance_version),
            devices: capabilities.devices.len().min(1),
            vendor_id: device.vendor_id,
            device_id: device.device_id,
            instance_extensions: Some(capabilities.instance_extensions.keys().cloned().collect()),
            features: Some(features.collect()),
            device_extensions: Some(device.extensions),
            ..Self::default()
        }
    }

    /// The extensions that are listed, or else all that this platform can have and whose dependencies it has too.
    pub fn extensions(&self, kind: ExtensionKind) -> Extensions {
        let registry = Registry::builtin();
        let is_listed = |extension: &Extension| match extension.kind {
            ExtensionKind::Instance => {
                Some(self.instance_extensions.as_ref()?.contains(&extension.name))
            }
            ExtensionKind::Device => Some(
                self.device_extensions
                    .as_ref()?
                    .contains_key(&extension.name),
            ),
            ExtensionKind::NotVulkan => Some(false),
        };
        let mut offered = Vec::from_iter(registry.extensions().iter().map(|extension| {
            is_listed(extension).unwrap_or_else(|| is_of_this_platform(&extension.name))
                && !WITH_FOREIGN_TYPES.contains(extension.name.as_str())
        }));
        // To leave one out may take away what an earlier one depends on.
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (index, extension) in registry.extensions().iter().enumerate() {
                if offered[index]
                    && is_listed(extension).is_none()
                    && !self.has_dependencies(extension, &offered)
                {
                    (offered[index], has_changed) = (false, true);
                }
            }
        }
        let revision = |extension: &Extension| {
            let listed = self.device_extensions.as_ref();
            listed
                .and_then(|listed| listed.get(&extension.name))
                .copied()
                .unwrap_or(extension.revision)
        };
        let all = registry.extensions().iter().zip(offered);
        all.filter(|(extension, is_offered)| *is_offered && extension.kind == kind)
            .map(|(extension, _)| (extension.name.clone(), revision(extension)))
            .collect()
    }

    /// Whether the extension's dependencies are offered. `offered` is indexed like the registry's extensions.
    fn has_dependencies(&self, extension: &Extension, offered: &[bool]) -> bool {
        let registry = Registry::builtin();
        let holds = &mut |term: &Term| match term {
            Term::Version(needed) => *needed <= self.version,
            Term::Extension(name) => registry.extension_index(name).is_some_and(|index| {
                let core = registry.extensions()[index].promoted_to_core();
                offered[index] || core.is_some_and(|core| core <= self.version)
            }),
            Term::Feature(_) => true,
        };
        extension
            .depends
            .as_ref()
            .is_none_or(|depends| depends.is_met(holds))
    }

    pub fn has_feature(&self, name: &str) -> bool {
        self.features
            .as_ref()
            .is_none_or(|features| features.contains(name))
    }

    /// The queue families that are described, or by default those that its features and extensions need.
    pub fn queue_families(&self) -> Vec<u32> {
        const SPARSE: u32 = 0x8;
        const PROTECTED: u32 = 0x10;
        if self.queues != [DEFAULT_QUEUE] {
            return self.queues.clone();
        }
        let flag = |is_on: bool, flag: u32| if is_on { flag } else { 0 };
        let first = DEFAULT_QUEUE & !flag(!self.has_feature("sparseBinding"), SPARSE)
            | flag(self.has_protected_memory(), PROTECTED);
        let is_offered = |name: &str| {
            self.device_extensions
                .as_ref()
                .is_none_or(|listed| listed.contains_key(name))
        };
        let others = OTHER_QUEUES
            .into_iter()
            .filter(|(extension, _)| is_offered(extension));
        [first]
            .into_iter()
            .chain(others.map(|(_, flags)| flags))
            .collect()
    }

    /// The memory types that are described, and a protected one if a feature needs it. No ordinary resource can have the type that this adds.
    pub fn all_memory_types(&self) -> Vec<u32> {
        const LOCAL_AND_PROTECTED: u32 = 0x21;
        let is_needed = self.memory_types == [DEFAULT_MEMORY] && self.has_protected_memory();
        self.memory_types
            .iter()
            .copied()
            .chain(is_needed.then_some(LOCAL_AND_PROTECTED))
            .collect()
    }

    fn has_protected_memory(&self) -> bool {
        self.version >= Version::V1_1 && self.has_feature("protectedMemory")
    }

    /// What a survey would say of one of the driver's devices, but for the features.
    pub fn device(&self) -> DeviceCapabilities {
        DeviceCapabilities {
            name: REFERENCE_NAME.into(),
            driver_name: REFERENCE_NAME.into(),
            vendor_id: self.vendor_id,
            device_id: self.device_id,
            api_version: self.version,
            extensions: self.extensions(ExtensionKind::Device),
            ..DeviceCapabilities::default()
        }
    }
}

/// Whether the driver can have the extension on this platform. Direct driver loading is the loader's, and portability
/// must be described explicitly.
fn is_of_this_platform(extension: &str) -> bool {
    let foreign = [
        ("direct_driver_loading portability", false),
        (
            "win32 winrt keyed_mutex full_screen_exclusive",
            cfg!(windows),
        ),
        (
            "xlib xcb wayland",
            cfg!(all(unix, not(target_os = "macos"))),
        ),
        ("metal macos", cfg!(target_os = "macos")),
        ("ANDROID android", cfg!(target_os = "android")),
        (
            "FUCHSIA QNX GGP OHOS NN_vi _ios_ directfb _ubm_ _sci_",
            false,
        ),
    ];
    let is_foreign = foreign
        .iter()
        .any(|(words, is_here)| !is_here && words.split(' ').any(|word| extension.contains(word)));
    !is_foreign
}

/// The extensions with a command that takes a type which only a platform's header defines. We can make no function for
/// such a command.
static WITH_FOREIGN_TYPES: std::sync::LazyLock<BTreeSet<&str>> = std::sync::LazyLock::new(|| {
    let (registry, types) = (Registry::builtin(), Types::builtin());
    let commands = registry.commands().iter().filter(|command| {
        types
            .signatures
            .get(command.canonical_name())
            .is_some_and(|signature| types.passing(signature).is_none())
    });
    let providers = commands.flat_map(|command| &command.providers);
    providers
        .map(|provider| registry.extensions()[provider.extension].name.as_str())
        .collect()
});
