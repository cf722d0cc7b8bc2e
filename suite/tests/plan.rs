use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use vkproc_registry::{ExtensionKind, Registry, Term, Version};
use vkproc_suite::*;

fn stack(
    instance_minor: u32,
    device_minor: u32,
    offers: impl Fn(usize, &str) -> bool,
) -> Capabilities {
    let of_kind = |kind| {
        let all = Registry::builtin().extensions().iter().enumerate();
        all.filter(|(index, e)| e.kind == kind && offers(*index, &e.name))
            .map(|(_, e)| (e.name.clone(), e.revision))
            .collect()
    };
    let device = DeviceCapabilities {
        api_version: Version::new(1, device_minor, 5),
        extensions: of_kind(ExtensionKind::Device),
        ..Default::default()
    };
    Capabilities {
        instance_version: Version::new(1, instance_minor, 5),
        instance_extensions: of_kind(ExtensionKind::Instance),
        devices: vec![device],
    }
}

fn configurations(stack: &Capabilities, depth: Depth) -> Vec<Configuration> {
    let basis = Basis {
        registry: Registry::builtin(),
        capabilities: stack,
        spec: stack.instance_version,
        direct: false,
    };
    plan(basis, &[0], depth)
        .into_iter()
        .map(|case| case.configuration)
        .collect()
}

/// The valid usage of `VkInstanceCreateInfo` and `VkDeviceCreateInfo`, apart from the planner.
fn check_legal(stack: &Capabilities, configuration: &Configuration) {
    let (registry, physical) = (Registry::builtin(), &stack.devices[0]);
    let Some(requested) = configuration.requested() else {
        return;
    };
    for name in configuration.extensions() {
        let extension = registry.extension(name).unwrap();
        let (listed, supported) = match extension.kind {
            ExtensionKind::Instance => (&stack.instance_extensions, stack.instance_version),
            _ => (&physical.extensions, physical.api_version),
        };
        let version = requested.min(supported);
        let mut holds = |term: &Term| match term {
            Term::Version(needed) => *needed <= version,
            Term::Extension(other) => {
                configuration.enables(other)
                    || registry
                        .extension(other)
                        .and_then(|e| e.promoted_to_core())
                        .is_some_and(|core| core <= version)
            }
            Term::Feature(_) => false,
        };
        assert!(listed.contains_key(name), "{name} is not listed");
        assert!(
            extension
                .depends
                .iter()
                .all(|depends| depends.is_met(&mut holds)),
            "{name} in {configuration:?}"
        );
    }
    let has = |name| configuration.enables(name);
    assert!(!(has("VK_KHR_buffer_device_address") && has("VK_EXT_buffer_device_address")));
    assert!(
        !(has("VK_AMD_negative_viewport_height")
            && (has("VK_KHR_maintenance1")
                || requested.min(physical.api_version) >= Version::V1_1))
    );
    assert!(
        !configuration.has_maintenance5()
            || has("VK_KHR_maintenance5")
            || requested.min(physical.api_version) >= Version::V1_4
    );
    if configuration.device.is_some() {
        assert_eq!(
            has("VK_KHR_portability_subset"),
            physical
                .extensions
                .contains_key("VK_KHR_portability_subset")
        );
    }
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_configuration_is_legal(
        instance_minor in 0..5u32,
        device_minor in 0..5u32,
        density in 30..=100u8,
        draws in prop::collection::vec(0..100u8, Registry::builtin().extensions().len()),
    ) {
        let stack = stack(instance_minor, device_minor, |index, _| draws[index] < density);
        for configuration in configurations(&stack, Depth::Full) {
            check_legal(&stack, &configuration);
            if let Some(Neighbour { instance, device, .. }) = configuration.neighbour {
                check_legal(&stack, &Configuration { instance: instance.or(configuration.instance), device, neighbour: None });
            }
        }
    }
}

fn small_stack() -> Capabilities {
    let offered = [
        "KHR_surface",
        "KHR_swapchain",
        "KHR_device_group",
        "KHR_device_group_creation",
        "KHR_maintenance5",
    ];
    stack(4, 3, |_, name| offered.contains(&&name[3..]))
}

#[test]
fn the_matrix_holds_each_kind_of_configuration() {
    let all: Vec<_> = configurations(&small_stack(), Depth::Full)
        .iter()
        .map(ToString::to_string)
        .collect();
    for wanted in [
        "no instance",
        "instance without application info with no extensions; device 0 with no extensions",
        "instance at apiVersion 0 with no extensions",
        "instance at apiVersion 1.1.77 with no extensions",
        "instance at apiVersion 1.99 with no extensions",
        "instance at apiVersion 1.2 with VK_KHR_surface",
        "instance at apiVersion 1.0 with VK_KHR_device_group_creation; device 0 with VK_KHR_device_group",
        "instance at apiVersion 1.4 with no extensions; device 0 with VK_KHR_device_group",
        "instance at apiVersion 1.0 with VK_KHR_device_group_creation, VK_KHR_surface; device 0 with VK_KHR_device_group",
        "instance at apiVersion 1.3 with no extensions; device 0 with VK_KHR_maintenance5",
        "instance at apiVersion 1.3 with no extensions; device 0 with VK_KHR_maintenance5 + feature maintenance5",
    ] {
        assert!(
            all.iter().any(|configuration| configuration == wanted),
            "{wanted}"
        );
    }
    for order in ["before", "after"] {
        assert_eq!(
            all.iter()
                .filter(|configuration| configuration.contains(&format!("created {order}")))
                .count(),
            6
        );
    }
}

#[test]
fn the_plan_starts_with_the_simplest() {
    let all = configurations(&small_stack(), Depth::Full);
    let first_device = all
        .iter()
        .find(|configuration| configuration.device.is_some())
        .unwrap();
    assert_eq!(
        first_device.to_string(),
        "instance at apiVersion 1.0 with no extensions; device 0 with no extensions"
    );
}

#[test]
fn the_quick_plan_is_a_small_part_of_the_full_one() {
    let stack = stack(4, 4, |_, _| true);
    let (quick, full) = (
        configurations(&stack, Depth::Quick),
        configurations(&stack, Depth::Full),
    );
    assert_eq!(
        quick
            .iter()
            .filter(|configuration| configuration.device.is_some())
            .count(),
        5
    );
    assert!(
        quick
            .iter()
            .all(|configuration| full.contains(configuration))
    );
}
