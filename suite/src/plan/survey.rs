//! The instances on which a survey may ask for the devices.

use crate::facts::{PORTABILITY_ENUMERATION, PROPERTIES_2};
use crate::{Capabilities, InstanceConfiguration};
use vkproc_registry::{Registry, Version};

/// The instances to try, from the most telling to the plainest. So the survey needs no particular version or extension.
pub fn survey_instances(
    registry: &Registry,
    capabilities: &Capabilities,
) -> Vec<InstanceConfiguration> {
    let wanted = [PORTABILITY_ENUMERATION, PROPERTIES_2];
    let mut instances = Vec::new();
    for version in registry.core_versions().into_iter().rev() {
        for set in [&wanted[..], &wanted[..1], &wanted[1..], &[]] {
            let offered = set
                .iter()
                .filter(|name| capabilities.instance_extensions.contains_key(**name));
            let instance = InstanceConfiguration {
                api_version: Some(capabilities.usable_request(version).max(Version::V1_0)),
                extensions: offered.map(|&name| name.into()).collect(),
            };
            if !instances.contains(&instance) {
                instances.push(instance);
            }
        }
    }
    instances
}
