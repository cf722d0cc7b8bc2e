use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use std::collections::HashMap;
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
        ..Default::default()
    }
}

fn support(stack: &Capabilities) -> Support<'_> {
    Support {
        registry: Registry::builtin(),
        capabilities: stack,
        spec: stack.instance_version,
        direct: false,
    }
}

/// Whether `on` can be enabled with `off` left off, worked out apart from the planner.
fn can_enable(stack: &Capabilities, version: Version, on: &str, off: &str) -> bool {
    let registry = Registry::builtin();
    let mut holds = |term: &Term| match term {
        Term::Version(needed) => *needed <= version,
        Term::Extension(name) => {
            registry
                .extension(name)
                .and_then(|e| e.promoted_to_core())
                .is_some_and(|core| core <= version)
                || can_enable(stack, version, name, off)
        }
        Term::Feature(_) => false,
    };
    let is_barred = on == "VK_AMD_negative_viewport_height" && version > Version::V1_0
        || (on, off) == ("VK_EXT_device_generated_commands", "VK_KHR_maintenance5");
    on != off
        && !is_barred
        && stack.advertised().any(|name| name == on)
        && registry
            .extension(on)
            .unwrap()
            .depends
            .iter()
            .all(|depends| depends.is_met(&mut holds))
}

fn configurations(stack: &Capabilities, depth: Depth) -> Vec<Configuration> {
    plan(support(stack), &[0], depth)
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
        for configuration in [Depth::Full, Depth::Quick].map(|depth| configurations(&stack, depth)).concat() {
            check_legal(&stack, &configuration);
            if let Some(Neighbour { instance, device, .. }) = configuration.neighbour {
                check_legal(&stack, &Configuration { instance: instance.or(configuration.instance), device, neighbour: None });
            }
        }
    }

    #[test]
    fn a_quick_plan_covers_every_legal_ordered_pair(
        minor in 0..5u32,
        density in 20..=50u8,
        draws in prop::collection::vec(0..100u8, Registry::builtin().extensions().len()),
    ) {
        let stack = stack(4, minor, |index, name| draws[index] < density && !name.contains("portability"));
        let at_newest = |c: &Configuration| c.device.is_some() && c.requested() == Some(Version::new(1, minor, 0));
        let quick: Vec<_> = configurations(&stack, Depth::Quick).into_iter().filter(at_newest).collect();
        let sets_with: HashMap<_, _> = stack.advertised().map(|name| (name, quick.iter().enumerate().fold(0u128, |bits, (n, c)| bits | u128::from(c.enables(name)) << n))).collect();
        for (on, off) in sets_with.keys().flat_map(|on| sets_with.keys().map(move |off| (on, off))) {
            let is_covered = sets_with[on] & !sets_with[off] != 0;
            prop_assert!(is_covered || !can_enable(&stack, Version::new(1, minor, 0), on, off), "{on} without {off}");
        }
    }

    #[test]
    fn shrinking_ends_in_the_least_that_is_legal(choice: prop::sample::Index) {
        let stack = stack(4, 3, |index, _| index % 2 == 0);
        let [_, Some(full)] = plainest(support(&stack), Some(0)) else { panic!() };
        let culprit = choice.get(&Vec::from_iter(full.extensions())).to_string();
        let shows = |configuration: &Configuration| {
            check_legal(&stack, configuration);
            configuration.enables(&culprit)
        };
        let smallest = shrunk(support(&stack), &full, shows);
        prop_assert!(shows(&smallest) && smallest.extensions().count() < 12);
        for name in smallest.extensions().filter(|name| !name.contains("portability")) {
            prop_assert!(!shows(&restricted(support(&stack), &smallest, &|other| other != name)));
        }
        prop_assert!(at_every_version(support(&stack), &smallest).iter().all(shows));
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
                .filter(|configuration| configuration
                    .contains(&format!("created {order} it and still alive")))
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
    let devices = |depth, counts: fn(&Case) -> bool| {
        let cases = plan(support(&stack), &[0], depth);
        cases
            .iter()
            .filter(|case| case.configuration.device.is_some() && counts(case))
            .count()
    };
    assert!(devices(Depth::Quick, |_| true) * 10 < devices(Depth::Full, |_| true));
    assert_eq!(devices(Depth::Quick, |case| case.is_in_snapshot), 5);
}

#[test]
fn an_extension_that_only_surfaces_bring_out_is_planned_and_stays_out_of_snapshots() {
    let mut stack = small_stack();
    let device = &mut stack.devices[0];
    device
        .extensions_with_surfaces
        .extend(device.extensions.remove_entry("VK_KHR_swapchain"));
    let mut cases = plan(support(&stack), &[0], Depth::Full);
    cases.retain(|case| case.configuration.enables("VK_KHR_swapchain"));
    assert!(!cases.is_empty() && cases.iter().all(|case| !case.is_in_snapshot));
}

#[test]
fn valid_usage_goes_by_the_effective_version() {
    let flips_at_1_1 = |device_minor| {
        let stack = stack(4, device_minor, |_, name| {
            name == "VK_AMD_negative_viewport_height"
        });
        configurations(&stack, Depth::Full)
            .iter()
            .any(|c| c.requested() == Some(Version::V1_1) && c.extensions().count() == 1)
    };
    assert_eq!([0, 1].map(flips_at_1_1), [true, false]);
}

#[test]
fn the_plan_over_the_reference_driver_is_spread_over_many_workers() {
    let (capabilities, names) = (stack(4, 4, |_, _| true), Names::new(Registry::builtin()));
    let cases = plan(support(&capabilities), &[0], Depth::Full);
    let profile = std::sync::Arc::new(Profile {
        spec: capabilities.instance_version,
        capabilities,
        is_direct: false,
        tested: vec![0],
        slots: Slots::Plenty,
    });
    let over_reference = TrialStack {
        drivers: Drivers::Reference(vec![Description::default()]),
        ..TrialStack::default()
    };
    let commands = names.every_command();
    let trial = |case| trial_of_case(&names, &over_reference, &profile, case, &commands);
    let all = batches(&names, cases.iter().map(trial).collect());
    assert_eq!(all.iter().map(Vec::len).sum::<usize>(), cases.len());
    assert!(all.iter().all(|batch| batch.len() * 20 < cases.len()));
    assert!(all.iter().any(|batch| batch[0].scenario.keeps_instance));
}
