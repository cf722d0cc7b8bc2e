//! Derives smaller legal configurations from one.

use super::builder::{Builder, api_versions};
use super::enabler::Set;
use crate::{Configuration, DeviceConfiguration, Neighbour, Support};
use vkproc_registry::{Command, Version};

fn builder<'a>(support: Support<'a>, configuration: &Configuration) -> Option<Builder<'a>> {
    let device = configuration
        .device
        .as_ref()
        .map(|device| device.physical_device);
    Some(Builder::new(
        support,
        configuration.instance.as_ref()?.api_version,
        device,
    ))
}

/// The configuration `made`, with those of the features that it allows.
fn with_features_of(
    original: &Configuration,
    builder: &Builder,
    mut made: Configuration,
    keep: impl Fn(&str) -> bool,
) -> Configuration {
    let features = original.device.iter().flat_map(|device| &device.features);
    let features = features
        .filter(|feature| keep(feature.name()) && builder.allows(&made, feature))
        .cloned()
        .collect();
    made.device = made
        .device
        .zip(original.device.as_ref())
        .map(|(device, original)| {
            DeviceConfiguration { features, ..device }.with_ways_of(original)
        });
    made
}

/// The configuration with only the extensions and features to keep. One that then lacks a dependency is dropped too.
pub fn restricted(
    support: Support,
    configuration: &Configuration,
    keep: &dyn Fn(&str) -> bool,
) -> Configuration {
    let Some(builder) = builder(support, configuration) else {
        return configuration.clone();
    };
    let (kept, banned): (Set, Set) = builder
        .offered()
        .map(String::as_str)
        .partition(|name| configuration.enables(name) && keep(name));
    let enabler = builder.enabler.without(banned);
    let legal = kept
        .into_iter()
        .filter(|name| enabler.enable(name).is_some())
        .collect();
    let Some(made) = builder.finish(legal) else {
        return configuration.clone();
    };
    let mut made = with_features_of(configuration, &builder, made, keep);
    made.neighbour = configuration.neighbour.as_ref().map(|neighbour| {
        let whole = Configuration {
            instance: neighbour.instance.clone().or(made.instance.clone()),
            device: neighbour.device.clone(),
            neighbour: None,
        };
        // A neighbour on the same instance loses what that has lost.
        let other = restricted(support, &whole, &|name| {
            keep(name)
                || neighbour.instance.is_none()
                    && made
                        .instance
                        .iter()
                        .any(|instance| instance.extensions.contains(name))
        });
        Neighbour {
            instance: other.instance.filter(|_| neighbour.instance.is_some()),
            device: other.device,
            ..*neighbour
        }
    });
    made
}

/// The configuration with no extensions but those that provide the command, and what they depend on: without features, and with them.
pub fn only_providers(
    support: Support,
    configuration: &Configuration,
    command: &Command,
) -> Vec<Configuration> {
    let Some(builder) = builder(support, configuration) else {
        return Vec::new();
    };
    let providers = command
        .providers
        .iter()
        .map(|provider| &support.registry.extensions()[provider.extension].name);
    let needed: Set = providers
        .filter_map(|name| builder.enabler.enable(name))
        .flatten()
        .collect();
    let with = |features: bool| {
        restricted(support, configuration, &|name| {
            needed.contains(name) || features && !name.starts_with("VK_")
        })
    };
    vec![with(false), with(true)]
}

/// Takes away extensions and features for as long as `shows` holds.
pub fn shrunk(
    support: Support,
    configuration: &Configuration,
    mut shows: impl FnMut(&Configuration) -> bool,
) -> Configuration {
    let mut smallest = configuration.clone();
    fewest(Vec::from_iter(configuration.enabled_names()), |kept| {
        let smaller = restricted(support, &smallest, &|name| kept.contains(&name));
        let is_enough = smaller == smallest || shows(&smaller);
        if is_enough {
            smallest = smaller;
        }
        is_enough
    });
    smallest
}

/// Takes away items for as long as the rest is enough: all of them first, then halves, and at last each alone.
pub(super) fn fewest<T: Clone>(
    mut items: Vec<T>,
    mut is_enough: impl FnMut(&[T]) -> bool,
) -> Vec<T> {
    let mut size = items.len();
    while size > 0 {
        let mut start = 0;
        while start < items.len() {
            let rest = [&items[..start], &items[items.len().min(start + size)..]].concat();
            if is_enough(&rest) {
                items = rest;
            } else {
                start += size;
            }
        }
        size = size.min(items.len()).div_ceil(2).min(size - 1);
    }
    items
}

/// The same extensions and features at each other form of `apiVersion`, with what they need there.
pub fn at_every_version(support: Support, configuration: &Configuration) -> Vec<Configuration> {
    let at = |api_version| {
        let mut moved = configuration.clone();
        moved.instance.as_mut()?.api_version = api_version;
        let requested = moved.requested()?;
        let builder = builder(support, &moved)
            .filter(|_| support.capabilities.usable_request(requested) == requested)?;
        let needs = configuration
            .extensions()
            .map(|name| builder.enabler.enable(name))
            .collect::<Option<Vec<_>>>()?;
        if configuration
            .devices()
            .any(|device| device.from_group || device.only_queue2)
            && requested < Version::V1_1
        {
            return None;
        }
        Some(with_features_of(
            configuration,
            &builder,
            builder.finish(needs.into_iter().flatten().collect())?,
            |_| true,
        ))
    };
    let others = api_versions(support.registry)
        .into_iter()
        .filter(|_| configuration.neighbour.is_none())
        .filter_map(at);
    others.filter(|other| other != configuration).collect()
}
