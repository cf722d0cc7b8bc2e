//! One test for each kind of fault, with the built-in expectations on. docs/detection.md lists them.

use crate::draw::{Drawn, Pool, Pool::*, draw};
use crate::support::*;
use serde_json::{Value, json};
use vkproc_registry::Level::{Device, Instance, PhysicalDevice};

const CAUGHT: bool = true;
const MISSED: bool = false;

/// The run must find this fault and nothing else, and its reproducer must show it and its cure.
fn check(
    kind: &str,
    pool: Pool,
    query: &str,
    plant: impl Fn(&Drawn) -> Value,
    wanted: &str,
    quick: bool,
) {
    let driver_name = if matches!(pool, SeveralProviders) || kind.contains("maintenance5") {
        "mesa25"
    } else {
        "mesa22"
    };
    let drawn = draw(pool, kind, driver_name);
    let mut plant = plant(&drawn);
    (plant["query"], plant["name"]) = (json!(query), json!(drawn.name));
    println!("planted: {plant}");
    let sandbox = planted(&plant, driver_name).with("VKPROC_TIMEOUT", "4");
    let (results, _) = sandbox.suite(&[], 1);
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
    assert_eq!(results.new_in_brief(), expected);

    sandbox.check_planted_reproducer(&[&struck, "--query", query], driver_name);
    sandbox.suite(&["--quick"], quick.into());
}

macro_rules! kinds {
    ($($kind:ident: $pool:expr, $query:literal, |$drawn:pat_param| $plant:tt => $wanted:literal, $quick:ident;)*) => {
        $(#[test]
        fn $kind() {
            check(stringify!($kind), $pool, $query, |$drawn| json!($plant), $wanted, $quick);
        })*
    };
}

kinds! {
    global_from_instance_at_1_3: Global, "instance", |_| { "effect": "leak", "when": [{ "minor_at_least": 3 }] } => "global_with_instance pointer", CAUGHT;
    global_missing: Named("vkEnumerateInstanceLayerProperties"), "null-instance", |_| { "effect": "hide" } => "global_command null", CAUGHT;
    self_missing_without_instance: Named("vkGetInstanceProcAddr"), "null-instance", |_| { "effect": "hide" } => "self_without_instance null", CAUGHT;
    self_missing_with_instance: Named("vkGetInstanceProcAddr"), "instance", |_| { "effect": "hide" } => "self_with_instance null", CAUGHT;
    null_instance_yields_core: Core(Device, 0), "null-instance", |_| { "effect": "leak" } => "needs_instance pointer", CAUGHT;
    null_instance_yields_extension: InstanceExtension, "null-instance", |_| { "effect": "leak" } => "needs_instance pointer", CAUGHT;
    instance_yields_extension_that_is_off: InstanceExtension, "instance", |_| { "effect": "leak" } => "extension_not_enabled pointer", CAUGHT;
    known_leak_grows: Named("vkGetPhysicalDeviceSurfaceFormats2KHR"), "instance", |_| { "effect": "leak" } => "extension_not_enabled pointer", CAUGHT;
    instance_lacks_enabled_extension: InstanceExtension, "instance", |_| { "effect": "hide" } => "enabled_instance_extension null", CAUGHT;
    instance_lacks_available_device_level: DeviceExtension, "instance", |_| { "effect": "hide" } => "available_device_extension null", CAUGHT;
    instance_lacks_available_physical_level: DeviceExtensionOfPhysicalDevice, "instance", |_| { "effect": "hide" } => "available_device_extension null", CAUGHT;
    device_yields_extension_that_is_off: DeviceExtension, "device", |_| { "effect": "leak" } => "extension_not_enabled pointer", CAUGHT;
    device_gates_on_wrong_extension: DeviceExtension, "device", |d| { "effect": "leak", "when": [{ "enabled": if d.extension == "VK_KHR_maintenance1" { "VK_KHR_bind_memory2" } else { "VK_KHR_maintenance1" } }] } => "extension_not_enabled pointer", MISSED;
    device_lacks_enabled_extension: DeviceExtension, "device", |_| { "effect": "hide" } => "enabled_extension null", CAUGHT;
    device_yields_global: Global, "device", |_| { "effect": "leak" } => "not_device_level pointer", CAUGHT;
    device_yields_instance_level: Core(Instance, 1), "device", |_| { "effect": "leak" } => "not_device_level pointer", CAUGHT;
    device_yields_physical_level: Core(PhysicalDevice, 0), "device", |_| { "effect": "leak" } => "not_device_level pointer", CAUGHT;
    device_yields_physical_level_once_enabled: DeviceExtensionOfPhysicalDevice, "device", |d| { "effect": "leak", "when": [{ "enabled": d.extension }] } => "not_device_level pointer", CAUGHT;
    core_missing_from_instance: Core(PhysicalDevice, 1), "instance", |_| { "effect": "hide" } => "core_command null", CAUGHT;
    core_missing_from_device: Core(Device, 3), "device", |_| { "effect": "hide" } => "requested_core_version null", CAUGHT;
    core_missing_at_one_version: Core(Device, 1), "device", |_| { "effect": "hide", "when": [{ "api_version": (1 << 22) | (2 << 12) }] } => "requested_core_version null", MISSED;
    core_missing_at_version_zero: Core(Device, 0), "device", |_| { "effect": "hide", "when": [{ "api_version": 0 }] } => "requested_core_version null", MISSED;
    core_missing_with_a_patch_number: Core(Device, 1), "device", |_| { "effect": "hide", "when": ["has_patch"] } => "requested_core_version null", MISSED;
    core_missing_without_application_info: Core(Device, 0), "instance", |_| { "effect": "hide", "when": ["no_application_info"] } => "core_command null", MISSED;
    device_lacks_debug_utils: DebugUtils, "device", |_| { "effect": "hide" } => "enabled_extension null", CAUGHT;
    device_yields_debug_utils_that_is_off: DebugUtils, "device", |_| { "effect": "leak" } => "extension_not_enabled pointer", CAUGHT;
    maintenance5_ignored: Core(Device, 3), "device", |_| { "effect": "leak", "when": ["maintenance5"] } => "maintenance5 pointer", CAUGHT;
    one_provider_of_several_works: SeveralProviders, "device", |d| { "effect": "hide", "when": [{ "disabled": d.extension }] } => "enabled_extension null", MISSED;
    alias_leaks_once_promoted: PromotedAlias, "device", |d| { "effect": "leak", "when": [{ "minor_at_least": d.promoted }] } => "extension_not_enabled pointer", CAUGHT;
    alias_missing_once_promoted: PromotedAlias, "device", |d| { "effect": "hide", "when": [{ "minor_at_least": d.promoted }] } => "enabled_extension null", CAUGHT;
    another_device_shows_through: DeviceExtension, "device", |d| { "effect": "leak", "when": [{ "enabled_elsewhere": d.extension }] } => "extension_not_enabled pointer", MISSED;
    another_instance_shows_through: InstanceExtension, "instance", |d| { "effect": "leak", "when": [{ "enabled_elsewhere": d.extension }] } => "extension_not_enabled pointer", MISSED;
    longer_name_matches: Core(Device, 0), "device", |_| { "effect": "leak", "matching": "longer" } => "not_a_command pointer", CAUGHT;
    shorter_name_matches: DeviceExtension, "instance", |_| { "effect": "leak", "matching": "shorter" } => "not_a_command pointer", CAUGHT;
    any_case_matches: Global, "null-instance", |_| { "effect": "leak", "matching": "any_case" } => "not_a_command pointer", CAUGHT;
    any_suffix_matches: Global, "null-instance", |_| { "effect": "leak", "matching": "any_suffix" } => "not_a_command pointer", CAUGHT;
    pointer_is_not_code: Core(Device, 0), "device", |_| { "effect": "not_code" } => "not_executable not_code", CAUGHT;
    pointer_crashes: CalledOnDevice, "device", |_| { "effect": { "die_in_call": "crash" } } => "call_died crash", CAUGHT;
    pointer_does_nothing: QueryOfPhysicalDevice, "instance", |_| { "effect": "do_nothing" } => "output_not_written no_output", CAUGHT;
    alias_gives_another_answer: Named("vkGetPhysicalDeviceQueueFamilyProperties2KHR"), "instance", |_| { "effect": "wrong_count" } => "aliases_disagree wrong_output", CAUGHT;
    pointer_reaches_another_implementation: Named("vkGetDeviceQueue"), "instance", |_| { "effect": "wrong_queue" } => "wrong_implementation wrong_output", CAUGHT;
    look_up_crashes: Core(Device, 0), "device", |_| { "effect": { "die_in_look_up": "crash" } } => "lookup_died crash", CAUGHT;
    look_up_aborts: InstanceExtension, "null-instance", |_| { "effect": { "die_in_look_up": "abort" } } => "lookup_died crash", CAUGHT;
    look_up_exits: Core(PhysicalDevice, 0), "instance", |_| { "effect": { "die_in_look_up": "exit" } } => "lookup_died exit", CAUGHT;
    look_up_hangs: Core(Device, 0), "device", |_| { "effect": { "die_in_look_up": "hang" } } => "lookup_died timeout", CAUGHT;
}

#[rstest::rstest]
fn no_fault_no_finding(#[values("mesa22", "mesa25", "swiftshader")] driver: &str) {
    assert_eq!(
        planted(&json!({}), driver).suite(&[], 0).0.new_in_brief(),
        [""; 0]
    );
}
