use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rstest::rstest;
use std::collections::BTreeSet;
use vkproc_expectations::{StackIdentity, When, builtin};
use vkproc_registry::Version;
use vkproc_suite::Observed::{self, Null, Pointer};
use vkproc_suite::Query::{self, Device, Instance};
use vkproc_suite::{Capabilities, Configuration, InstanceConfiguration};

fn configuration(
    minor: u32,
    extensions: impl IntoIterator<Item = impl Into<String>>,
) -> Configuration {
    let extensions = extensions.into_iter().map(Into::into).collect();
    Configuration {
        instance: Some(InstanceConfiguration {
            api_version: Some(Version::new(1, minor, 0)),
            extensions,
        }),
        ..Default::default()
    }
}

type Fault = (&'static str, Query, &'static str, Observed);

fn is_known(
    (name, query, rule, observed): Fault,
    platform: &str,
    loader: Version,
    configuration: &Configuration,
) -> bool {
    let capabilities = Capabilities {
        instance_version: loader,
        ..Default::default()
    };
    let stack = StackIdentity {
        platform,
        architecture: None,
        has_loader: true,
        capabilities: &capabilities,
        layers: &[],
    };
    let mut all = builtin().into_iter().flat_map(|(_, deviations)| deviations);
    all.any(|deviation| {
        deviation.describes(name, query, rule, observed) && deviation.applies(&stack, configuration)
    })
}

const GLOBAL: Fault = (
    "vkCreateInstance",
    Instance,
    "global_with_instance",
    Pointer,
);
const NAMING: Fault = (
    "vkSetDebugUtilsObjectNameEXT",
    Device,
    "extension_not_enabled",
    Pointer,
);
const LABEL: Fault = (
    "vkCmdEndDebugUtilsLabelEXT",
    Device,
    "extension_not_enabled",
    Pointer,
);
const FORMATS: Fault = (
    "vkGetPhysicalDeviceSurfaceFormats2KHR",
    Instance,
    "extension_not_enabled",
    Pointer,
);
const MODES: Fault = (
    "vkGetDeviceGroupSurfacePresentModesKHR",
    Device,
    "enabled_extension",
    Null,
);
const GROUP: &str = "VK_KHR_device_group VK_KHR_surface";

#[rstest]
#[case(GLOBAL, "1.3.204", 2, "", true)]
#[case::a_newer_loader_stays_green(GLOBAL, "1.5.400", 2, "", true)]
#[case(GLOBAL, "1.4.364", 3, "", false)]
#[case(GLOBAL, "1.2.198", 2, "", true)]
#[case(GLOBAL, "1.2.189", 2, "", false)]
#[case::another_fault_of_the_command(("vkCreateInstance", Device, "not_device_level", Pointer), "1.4.364", 2, "", false)]
#[case(NAMING, "1.3.240", 0, "", true)]
#[case(NAMING, "1.3.241", 0, "", false)]
#[case(LABEL, "1.3.250", 0, "", true)]
#[case(LABEL, "1.3.261", 0, "", false)]
#[case(FORMATS, "1.4.364", 0, "VK_KHR_surface", true)]
#[case(FORMATS, "1.4.364", 0, "", false)]
#[case(MODES, "1.3.224", 0, GROUP, false)]
#[case(MODES, "1.4.319", 0, GROUP, true)]
#[case(MODES, "1.4.321", 0, GROUP, false)]
#[case(
    MODES,
    "1.4.319",
    0,
    "VK_KHR_device_group VK_KHR_surface VK_KHR_swapchain",
    false
)]
fn built_in_entries_are_no_wider_than_their_faults(
    #[case] fault: Fault,
    #[case] loader: Version,
    #[case] minor: u32,
    #[case] enabled: &str,
    #[case] known: bool,
) {
    assert_eq!(
        is_known(
            fault,
            "linux",
            loader,
            &configuration(minor, enabled.split_whitespace())
        ),
        known
    );
}

#[test]
fn wine_does_not_inherit_the_khronos_loaders_entries() {
    assert!(!is_known(
        NAMING,
        "wine",
        Version::new(1, 3, 237),
        &configuration(0, [""; 0])
    ));
}

fn configurations() -> impl Strategy<Value = Vec<Configuration>> {
    let one = (0..5u32, prop::collection::btree_set("[A-C]", 0..4))
        .prop_map(|(minor, extensions)| configuration(minor, extensions));
    prop::collection::vec(one, 1..6)
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn derived_conditions_cover_what_was_seen_and_no_other_version(showing in configurations(), others in configurations()) {
        let versions = |all: &[Configuration]| all.iter().filter_map(Configuration::requested).collect::<BTreeSet<_>>();
        let when = When::around(&Vec::from_iter(&showing), &(&versions(&showing) | &versions(&others)));
        prop_assert!(showing.iter().all(|configuration| when.holds(configuration)));
        for other in others.iter().filter(|other| when.holds(other)) {
            prop_assert!(versions(&showing).contains(&other.requested().unwrap()));
        }
    }

    #[test]
    fn a_further_condition_never_covers_more(all in configurations(), name in "[A-C]", enabled: bool) {
        let wide = When::around(&[&all[0]], &BTreeSet::new());
        let mut narrow = wide.clone();
        (if enabled { &mut narrow.enabled } else { &mut narrow.disabled }).insert(name.clone());
        for configuration in &all {
            prop_assert_eq!(narrow.holds(configuration), wide.holds(configuration) && configuration.enables(&name) == enabled);
        }
    }

    #[test]
    fn a_version_range_includes_its_start_and_not_its_end(minor in 2..4u32, patch in 120..300u32) {
        let known = is_known(NAMING, "windows", Version::new(1, minor, patch), &configuration(0, [""; 0]));
        prop_assert_eq!(known, ((2, 133)..(3, 241)).contains(&(minor, patch)));
    }
}
