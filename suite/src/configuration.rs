//! The instances and devices in which names are looked up.

use crate::facts::QUEUE_FLAG_FEATURES;
use crate::{Feature, Query};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeSet, fmt};
use vkproc_registry::Version;

/// The instance and the device that a trial creates. The default has no instance at all.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Configuration {
    pub instance: Option<InstanceConfiguration>,
    pub device: Option<DeviceConfiguration>,
    pub neighbour: Option<Neighbour>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct InstanceConfiguration {
    /// The requested `apiVersion`. `None` leaves `pApplicationInfo` null.
    pub api_version: Option<Version>,
    pub extensions: BTreeSet<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct DeviceConfiguration {
    /// An index into `Capabilities::devices`.
    pub physical_device: usize,
    pub extensions: BTreeSet<String>,
    pub features: BTreeSet<Feature>,
    /// The physical device comes from vkEnumeratePhysicalDeviceGroups alone.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub from_group: bool,
    /// The device has queues of every family, with the flags that its features allow. Otherwise it has one queue.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub every_queue: bool,
    /// Look-ups and calls are made on another thread than the one that created the device.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub on_other_thread: bool,
    /// The device's queues come from vkGetDeviceQueue2 alone.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub only_queue2: bool,
}

/// Objects that are alive beside the ones being asked.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Neighbour {
    /// The neighbour's instance. `None` if it shares the instance that is asked.
    pub instance: Option<InstanceConfiguration>,
    pub device: Option<DeviceConfiguration>,
    pub created_first: bool,
    #[serde(rename = "fate", default, skip_serializing_if = "Lifetime::is_alive")]
    pub lifetime: Lifetime,
}

/// How long a neighbour lives.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "snake_case")]
pub enum Lifetime {
    #[default]
    Alive,
    /// The neighbour is destroyed before the look-ups, once both exist.
    Destroyed,
    /// Another thread creates and destroys the neighbour over and over, during the look-ups.
    #[serde(rename = "churning")]
    OnAnotherThread,
}

impl Lifetime {
    fn is_alive(&self) -> bool {
        *self == Self::Alive
    }
}

impl InstanceConfiguration {
    pub fn requested(&self) -> Version {
        self.api_version
            .unwrap_or_default()
            .without_patch()
            .max(Version::V1_0)
    }
}

impl DeviceConfiguration {
    /// The `VkDeviceQueueCreateFlags` of the device's queues. Only a family that can be protected gets that flag.
    pub fn queue_creation_flags(&self) -> u32 {
        let flags = QUEUE_FLAG_FEATURES.iter().filter(|(feature, _)| {
            self.every_queue
                && self
                    .features
                    .iter()
                    .any(|enabled| enabled.name() == *feature)
        });
        flags.map(|(_, flag)| flag).sum()
    }

    /// Whether the device is made or used in each unusual way that the other is.
    pub fn has_ways_of(&self, other: &Self) -> bool {
        self.ways()
            .into_iter()
            .zip(other.ways())
            .all(|(way, other)| way >= other)
    }

    fn ways(&self) -> [bool; 4] {
        [
            self.from_group,
            self.every_queue,
            self.on_other_thread,
            self.only_queue2,
        ]
    }

    /// This device, made and used in the ways of the other.
    pub(crate) fn with_ways_of(self, other: &Self) -> Self {
        Self {
            from_group: other.from_group,
            every_queue: other.every_queue,
            on_other_thread: other.on_other_thread,
            only_queue2: other.only_queue2,
            ..self
        }
    }
}

impl Configuration {
    pub fn requested(&self) -> Option<Version> {
        self.instance.as_ref().map(InstanceConfiguration::requested)
    }

    pub fn extensions(&self) -> impl Iterator<Item = &String> {
        let of_instance = self.instance.iter().flat_map(|i| &i.extensions);
        of_instance.chain(self.device.iter().flat_map(|d| &d.extensions))
    }

    /// The configuration's extensions and features, and those of its neighbour.
    pub fn enabled_names(&self) -> BTreeSet<&str> {
        let instances = self.neighbour.iter().flat_map(|other| &other.instance);
        let of_instances = instances
            .chain(&self.instance)
            .flat_map(|instance| &instance.extensions);
        let features = self.devices().flat_map(|device| &device.features);
        of_instances
            .chain(self.devices().flat_map(|device| &device.extensions))
            .map(String::as_str)
            .chain(features.map(Feature::name))
            .collect()
    }

    /// The device, and its neighbour's.
    pub fn devices(&self) -> impl Iterator<Item = &DeviceConfiguration> {
        let others = self.neighbour.iter().flat_map(|other| &other.device);
        self.device.iter().chain(others)
    }

    pub fn of_instance(instance: Option<InstanceConfiguration>) -> Self {
        Self {
            instance,
            ..Self::default()
        }
    }

    /// The queries that can be made in this configuration.
    pub fn queries(&self) -> &'static [Query] {
        &Query::ALL[..1 + usize::from(self.instance.is_some()) + usize::from(self.device.is_some())]
    }

    pub fn enables(&self, extension: &str) -> bool {
        self.instance
            .as_ref()
            .is_some_and(|i| i.extensions.contains(extension))
            || self
                .device
                .as_ref()
                .is_some_and(|d| d.extensions.contains(extension))
    }

    pub fn has_maintenance5(&self) -> bool {
        self.device
            .as_ref()
            .is_some_and(|d| d.features.contains(&Feature::Maintenance5))
    }

    /// The physical devices of the device and of its neighbour, if both exist.
    pub fn physical_devices(&self) -> Option<(usize, usize)> {
        let neighbour = self.neighbour.as_ref()?.device.as_ref()?;
        Some((
            self.device.as_ref()?.physical_device,
            neighbour.physical_device,
        ))
    }

    pub fn lifetime(&self) -> Option<Lifetime> {
        Some(self.neighbour.as_ref()?.lifetime)
    }

    /// A sort key that is lower for a simpler configuration. Plans are sorted by it, so a fault is first met in its
    /// simplest form.
    pub fn complexity(&self) -> impl Ord + use<> {
        let api_version = self.instance.as_ref().map(|i| i.api_version);
        let is_unusual = api_version.is_some_and(|given| given != self.requested());
        (
            self.lifetime(),
            self.device.as_ref().map(DeviceConfiguration::ways),
            self.extensions().count(),
            self.has_maintenance5(),
            is_unusual,
            api_version,
            self.device.as_ref().map(|device| device.features.len()),
        )
    }
}

fn list(extensions: &BTreeSet<String>) -> String {
    match extensions.len() {
        0 => "no extensions".into(),
        1..=6 => Vec::from_iter(extensions.iter().map(String::as_str)).join(", "),
        count => format!("{count} extensions"),
    }
}

impl fmt::Display for InstanceConfiguration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.api_version {
            None => f.write_str("instance without application info")?,
            Some(version) if version.packed() == 0 => f.write_str("instance at apiVersion 0")?,
            Some(version) => write!(f, "instance at apiVersion {version}")?,
        }
        write!(f, " with {}", list(&self.extensions))
    }
}

impl fmt::Display for DeviceConfiguration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "device {} with {}",
            self.physical_device,
            list(&self.extensions)
        )?;
        if self.from_group {
            f.write_str(", taken from its group")?;
        }
        match self.features.len() {
            ..=4 => self
                .features
                .iter()
                .try_for_each(|feature| write!(f, " + feature {feature}"))?,
            count => write!(f, " + {count} features")?,
        }
        match (self.every_queue, self.queue_creation_flags()) {
            (false, _) => {}
            (true, 0) => f.write_str(", with queues of every family")?,
            (true, flags) => write!(
                f,
                ", with queues of every family, created with flags {flags:#x}"
            )?,
        }
        if self.only_queue2 {
            f.write_str(", with queues from vkGetDeviceQueue2 alone")?;
        }
        if self.on_other_thread {
            f.write_str(", used on another thread")?;
        }
        Ok(())
    }
}

fn describe(
    instance: &Option<InstanceConfiguration>,
    device: &Option<DeviceConfiguration>,
) -> String {
    let parts = instance
        .iter()
        .map(ToString::to_string)
        .chain(device.iter().map(ToString::to_string));
    parts.collect::<Vec<_>>().join("; ")
}

impl fmt::Display for Configuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.instance.is_none() {
            return f.write_str("no instance");
        }
        f.write_str(&describe(&self.instance, &self.device))?;
        if let Some(Neighbour {
            instance,
            device,
            created_first,
            lifetime,
        }) = &self.neighbour
        {
            let order = if *created_first { "before" } else { "after" };
            let lifetime = match lifetime {
                Lifetime::Alive => format!("created {order} it and still alive"),
                Lifetime::Destroyed => format!("created {order} it and destroyed again"),
                Lifetime::OnAnotherThread => "meanwhile another thread creates and destroys".into(),
            };
            write!(f, "; {lifetime}: {}", describe(instance, device))?;
        }
        Ok(())
    }
}
