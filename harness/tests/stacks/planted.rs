//! One test for each kind of fault, with the built-in expectations on.

use crate::draw::{Drawn, Pool, Pool::*, draw};
use crate::support::*;
use serde_json::{Value, json};
use vkproc_registry::Level::{Device, Instance, PhysicalDevice};

/// A run must find this fault and nothing else, and its reproducer must show it and its cure.
/// Round 1 runs only the tests of its command. In the others, the unfiltered run must find the same.
/// From round 2 on, what is accepted from the quick run must also cover a full one.
fn check(
    kind: &str,
    pool: Pool,
    query: &str,
    plant: impl Fn(&Drawn) -> Value,
    wanted: &str,
    round: u32,
) {
    let driver_name = if matches!(pool, SeveralProviders) || kind.contains("maintenance5") {
        "mesa25"
    } else {
        "mesa22"
    };
    let drawn = draw(pool, kind, driver_name, round);
    let mut plant = plant(&drawn);
    (plant["query"], plant["name"]) = (json!(query), json!(drawn.name));
    println!("planted: {plant}");
    let sandbox = planted(&plant, driver_name);
    let struck = match plant["matching"].as_str() {
        None => drawn.name.to_owned(),
        Some("any_case") => drawn.name.to_lowercase(),
        Some("longer") => format!("{}x", drawn.name),
        Some("shorter") => drawn.name[..drawn.name.len() - 1].into(),
        Some(_) => format!("{}KHR", drawn.name),
    };
    let mut expected = vec![format!("{struck} {query} {wanted} loader")];
    if plant["matching"] == "longer" {
        expected.insert(0, format!("{}  {query} {wanted} loader", drawn.name));
    }
    // One configuration takes its device from the groups.
    if kind == "enumeration_skips_the_array" {
        expected.insert(
            0,
            format!("{struck} {query} device_missing no_output loader"),
        );
    }
    let test = format!("command::{struck}");
    let filter: &[&str] = match pool {
        _ if struck != drawn.name => &["no_command::"],
        InstanceExtension | DeviceExtension | PromotedAlias => &["--exact", drawn.extension],
        _ => &["--exact", &test],
    };
    let runs = match round {
        1 => vec![[&SHORT, filter].concat()],
        _ => vec![[depth(round), filter].concat(), depth(round).into()],
    };
    for arguments in runs {
        let (results, _) = sandbox.suite(&arguments, 1);
        assert_eq!(results.new_in_brief(), expected, "{arguments:?}");
        assert_eq!(results.0["unshrunk"], 0);
    }

    sandbox.check_planted_reproducer(&[&struck, "--query", query], driver_name);

    // A hang is not narrowed down, and `accept` says so.
    if round > 1 && !wanted.ends_with("timeout") {
        sandbox.vkproc(&["accept", "results.json"]).exits(0);
        sandbox.suite(&["--expectations", "vkproc-expectations.toml"], 0);
    }
}

/// Round 0 is a full run. The later ones are quick, each on another draw.
fn depth(round: u32) -> &'static [&'static str] {
    if round == 0 { &[] } else { &["--quick"] }
}

/// `PLANTED_ROUNDS=0,1,2` chooses the rounds.
fn rounds() -> Vec<u32> {
    let list = std::env::var("PLANTED_ROUNDS").unwrap_or("1".into());
    list.split(',')
        .map(|round| round.parse().unwrap())
        .collect()
}

macro_rules! kinds {
    ($($kind:ident: $pool:expr, $query:literal, |$drawn:pat_param| $plant:tt => $wanted:literal;)*) => {
        $(#[test]
        fn $kind() {
            for round in rounds() {
                check(stringify!($kind), $pool, $query, |$drawn| json!($plant), $wanted, round);
            }
        })*
    };
}

kinds! {
    global_from_instance_at_1_3: Global, "instance", |_| { "effect": "leak", "when": [{ "minor_at_least": 3 }] } => "global_with_instance pointer";
    global_missing: Named("vkEnumerateInstanceLayerProperties"), "null-instance", |_| { "effect": "hide" } => "global_command null";
    self_missing_without_instance: Named("vkGetInstanceProcAddr"), "null-instance", |_| { "effect": "hide" } => "self_without_instance null";
    self_missing_with_instance: Named("vkGetInstanceProcAddr"), "instance", |_| { "effect": "hide" } => "self_with_instance null";
    null_instance_yields_core: Core(Device, 0), "null-instance", |_| { "effect": "leak" } => "needs_instance pointer";
    null_instance_yields_extension: InstanceExtension, "null-instance", |_| { "effect": "leak" } => "needs_instance pointer";
    instance_yields_extension_that_is_off: InstanceExtension, "instance", |_| { "effect": "leak" } => "extension_not_enabled pointer";
    known_leak_grows: Named("vkGetPhysicalDeviceSurfaceFormats2KHR"), "instance", |_| { "effect": "leak" } => "extension_not_enabled pointer";
    instance_lacks_enabled_extension: InstanceExtension, "instance", |_| { "effect": "hide" } => "enabled_instance_extension null";
    instance_lacks_available_device_level: DeviceExtension, "instance", |_| { "effect": "hide" } => "available_device_extension null";
    instance_lacks_available_physical_level: DeviceExtensionOfPhysicalDevice, "instance", |_| { "effect": "hide" } => "available_device_extension null";
    device_yields_extension_that_is_off: DeviceExtension, "device", |_| { "effect": "leak" } => "extension_not_enabled pointer";
    device_gates_on_wrong_extension: DeviceExtension, "device", |d| { "effect": "leak", "when": [{ "enabled": if d.extension == "VK_KHR_maintenance1" { "VK_KHR_bind_memory2" } else { "VK_KHR_maintenance1" } }] } => "extension_not_enabled pointer";
    device_lacks_enabled_extension: DeviceExtension, "device", |_| { "effect": "hide" } => "enabled_extension null";
    device_yields_global: Global, "device", |_| { "effect": "leak" } => "not_device_level pointer";
    device_yields_instance_level: Core(Instance, 1), "device", |_| { "effect": "leak" } => "not_device_level pointer";
    device_yields_physical_level: Core(PhysicalDevice, 0), "device", |_| { "effect": "leak" } => "not_device_level pointer";
    device_yields_physical_level_once_enabled: DeviceExtensionOfPhysicalDevice, "device", |d| { "effect": "leak", "when": [{ "enabled": d.extension }] } => "not_device_level pointer";
    core_missing_from_instance: Core(PhysicalDevice, 1), "instance", |_| { "effect": "hide" } => "core_command null";
    core_missing_from_device: Core(Device, 3), "device", |_| { "effect": "hide" } => "requested_core_version null";
    core_missing_at_one_version: Core(Device, 1), "device", |_| { "effect": "hide", "when": [{ "api_version": (1 << 22) | (2 << 12) }] } => "requested_core_version null";
    core_missing_at_version_zero: Core(Device, 0), "device", |_| { "effect": "hide", "when": [{ "api_version": 0 }] } => "requested_core_version null";
    core_missing_with_a_patch_number: Core(Device, 1), "device", |_| { "effect": "hide", "when": ["has_patch"] } => "requested_core_version null";
    core_missing_without_application_info: Core(Device, 0), "instance", |_| { "effect": "hide", "when": ["no_application_info"] } => "core_command null";
    device_lacks_debug_utils: DebugUtils, "device", |_| { "effect": "hide" } => "enabled_extension null";
    device_yields_debug_utils_that_is_off: DebugUtils, "device", |_| { "effect": "leak" } => "extension_not_enabled pointer";
    maintenance5_ignored: Core(Device, 3), "device", |_| { "effect": "leak", "when": ["maintenance5"] } => "maintenance5 pointer";
    one_provider_of_several_works: SeveralProviders, "device", |d| { "effect": "hide", "when": [{ "disabled": d.extension }] } => "enabled_extension null";
    alias_leaks_once_promoted: PromotedAlias, "device", |d| { "effect": "leak", "when": [{ "minor_at_least": d.promoted }] } => "extension_not_enabled pointer";
    alias_missing_once_promoted: PromotedAlias, "device", |d| { "effect": "hide", "when": [{ "minor_at_least": d.promoted }] } => "enabled_extension null";
    another_device_shows_through: DeviceExtension, "device", |d| { "effect": "leak", "when": [{ "enabled_elsewhere": d.extension }] } => "extension_not_enabled pointer";
    another_instance_shows_through: InstanceExtension, "instance", |d| { "effect": "leak", "when": [{ "enabled_elsewhere": d.extension }] } => "extension_not_enabled pointer";
    longer_name_matches: Core(Device, 0), "device", |_| { "effect": "leak", "matching": "longer" } => "not_a_command pointer";
    shorter_name_matches: DeviceExtension, "instance", |_| { "effect": "leak", "matching": "shorter" } => "not_a_command pointer";
    any_case_matches: Global, "null-instance", |_| { "effect": "leak", "matching": "any_case" } => "not_a_command pointer";
    any_suffix_matches: Global, "null-instance", |_| { "effect": "leak", "matching": "any_suffix" } => "not_a_command pointer";
    pointer_is_not_code: Core(Device, 0), "device", |_| { "effect": "not_code" } => "not_executable not_code";
    pointer_crashes: CalledOnDevice, "device", |_| { "effect": { "die_in_call": "crash" } } => "call_died crash";
    pointer_does_nothing: QueryOfPhysicalDevice, "instance", |_| { "effect": "do_nothing" } => "output_not_written no_output";
    alias_gives_another_answer: Named("vkGetPhysicalDeviceQueueFamilyProperties2KHR"), "instance", |_| { "effect": "wrong_count" } => "aliases_disagree wrong_output";
    pointer_reaches_another_implementation: Named("vkGetDeviceQueue"), "instance", |_| { "effect": "wrong_queue" } => "wrong_implementation wrong_output";
    pointer_that_needs_an_object_crashes: NeedsObject, "device", |_| { "effect": { "die_in_call": "crash" } } => "call_died crash";
    extension_setter_crashes: ExtensionSetter, "instance", |_| { "effect": { "die_in_call": "crash" } } => "call_died crash";
    pointer_that_needs_an_object_does_nothing: Named("vkGetImageMemoryRequirements2KHR"), "device", |_| { "effect": "do_nothing" } => "output_not_written no_output";
    setter_has_no_effect: Named("vkSetEvent"), "instance", |_| { "effect": "do_nothing" } => "no_effect wrong_output";
    handle_in_structure_stays_wrapped: Named("vkSetDebugUtilsObjectNameEXT"), "device", |_| { "effect": { "cannot_name": 2 } } => "call_died crash";
    enumeration_skips_the_array: Named("vkEnumeratePhysicalDeviceGroups"), "instance", |_| { "effect": { "skips_array": 1 } } => "enumeration_broken wrong_output";
    enumeration_overruns_a_short_array: Named("vkEnumerateDeviceExtensionProperties"), "instance", |_| { "effect": { "overruns_array": 2 } } => "enumeration_broken wrong_output";
    older_device_takes_pointers_along: Core(Device, 0), "device", |_| { "effect": "hide", "when": ["outlived_older"] } => "requested_core_version null";
    younger_device_takes_pointers_along: CalledOnDevice, "device", |_| { "effect": "hide", "when": ["outlived_younger"] } => "requested_core_version null";
    older_instance_takes_pointers_along: Core(PhysicalDevice, 0), "instance", |_| { "effect": "hide", "when": ["outlived_older"] } => "core_command null";
    younger_instance_breaks_a_call: Named("vkGetPhysicalDeviceMemoryProperties"), "instance", |_| { "effect": { "die_in_call": "crash" }, "when": ["outlived_younger"] } => "call_died crash";
    look_up_races_with_creation: Core(Device, 0), "device", |_| { "effect": "hide", "when": ["while_creating"] } => "requested_core_version null";
    look_up_crashes: Core(Device, 0), "device", |_| { "effect": { "die_in_look_up": "crash" } } => "lookup_died crash";
    look_up_aborts: InstanceExtension, "null-instance", |_| { "effect": { "die_in_look_up": "abort" } } => "lookup_died crash";
    look_up_exits: Core(PhysicalDevice, 0), "instance", |_| { "effect": { "die_in_look_up": "exit" } } => "lookup_died exit";
    look_up_hangs: Core(Device, 0), "device", |_| { "effect": { "die_in_look_up": "hang" } } => "lookup_died timeout";
}

/// The nightly does this for every kind.
#[test]
fn what_is_accepted_from_a_quick_run_covers_a_full_one() {
    let plant = |_: &Drawn| json!({ "effect": "leak" });
    check(
        "accepted",
        DeviceExtension,
        "device",
        plant,
        "extension_not_enabled pointer",
        2,
    );
}

#[rstest::rstest]
fn no_fault_no_finding(#[values("mesa22", "mesa25", "swiftshader")] driver: &str) {
    assert_eq!(
        planted(&json!({}), driver).suite(&[], 0).0.new_in_brief(),
        [""; 0]
    );
}

#[rstest::rstest]
fn a_pointer_that_leads_to_another_command_is_misrouted(
    #[values("instance", "device")] query: &str,
) {
    for round in rounds() {
        let name = draw(NotOffered, query, "mesa22", round).name;
        let plant = json!({ "query": query, "name": name, "effect": "leads_to_other", "other": "vkCmdSetLineWidth" });
        let sandbox = planted(&plant, "mesa22");
        for arguments in [&["pointer::routing"], &["--quick", name][..], depth(round)] {
            assert_eq!(
                sandbox.suite(arguments, 1).0.new_in_brief(),
                [format!("{name} {query} misrouted wrong_output loader")]
            );
        }
        sandbox.check_planted_reproducer(&[name, "--rule", "misrouted"], "mesa22");
    }
}

#[rstest::rstest]
#[case::needs_an_earlier_look_up("loader", json!({ "query": "device", "name": "vkCmdPushDescriptorSetKHR", "effect": "hide", "when": [{ "after_look_up_of": "vkCmdDrawMultiEXT" }] }), "enabled_extension")]
#[case::gated_wrongly_at_one_version("loader", json!({ "query": "device", "name": "vkCmdPushDescriptorSetKHR", "effect": "leak", "when": [{ "enabled": "VK_KHR_maintenance1" }, { "minor_below": 1 }] }), "extension_not_enabled")]
#[case::drivers_interface("driver", json!({ "query": "physical-device", "name": "vkCmdPushDescriptorSetKHR", "effect": "leak" }), "driver_physical_look_up_leaks")]
fn a_filter_finds_what_takes_more_than_the_commands_own_look_ups(
    #[case] role: &str,
    #[case] plant: Value,
    #[case] rule: &str,
    #[values("vkCmdPushDescriptorSetKHR", "VK_KHR_push_descriptor")] filter: &str,
) {
    let (results, _) = planted_in(role, &plant).suite(&[&SHORT[1..], &[filter]].concat(), 1);
    assert!(results.new_errors().any(|finding| finding["rule"] == rule));
    assert_eq!(
        results.test("command::vkCmdPushDescriptorSetKHR")["status"],
        "fail"
    );
}

#[test]
fn a_queue_that_the_instances_pointers_cannot_use_is_caught() {
    let plant = json!({ "query": "device", "name": "vkGetDeviceQueue2", "effect": { "leaves_unprepared": 2 } });
    let sandbox = planted(&plant, "mesa22");
    for round in rounds() {
        // The stand-in's queue is another object too, so the two pointers also disagree.
        assert_eq!(
            sandbox.suite(depth(round), 1).0.new_in_brief(),
            [
                "vkGetDeviceQueue2 device call_died crash loader",
                "vkGetDeviceQueue2 instance wrong_implementation wrong_output loader"
            ]
        );
    }
    sandbox.check_planted_reproducer(&["vkGetDeviceQueue2", "--rule", "call_died"], "mesa22");
}
