//! Stacks with drawn faults in the loader, a layer and the driver. docs/detection.md has the figure.

use crate::common::Sandbox;
use crate::support::*;
use fastrand::Rng;
use serde_json::{Value, json};
use std::collections::BTreeMap;

const ROLES: [&str; 3] = ["loader", "layer", "driver"];

/// The real parts beneath the stand-ins are sound in all these commands.
const CALLED: [&str; 6] = [
    "vkCmdSetLineWidth",
    "vkCmdSetStencilReference",
    "vkTrimCommandPool",
    "vkGetBufferMemoryRequirements",
    "vkCreateSampler",
    "vkResetFences",
];
/// Mesa's overlay has a known leak of the last.
const OF_EXTENSIONS: [&str; 3] = [
    "vkCmdPushDescriptorSetKHR",
    "vkCmdSetDepthCompareOpEXT",
    "vkQueuePresentKHR",
];
const OF_PHYSICAL_DEVICE: [&str; 2] = [
    "vkGetPhysicalDeviceFeatures",
    "vkGetPhysicalDeviceFormatProperties",
];

/// A fault, with the rule that it breaks and what is observed.
#[derive(Clone, Debug)]
struct Drawn {
    name: &'static str,
    plant: Value,
    rule: &'static str,
    observed: &'static str,
}

fn draw_fault(random: &mut Rng) -> Drawn {
    let (names, effect, rule, observed): (&[_], _, _, _) = match random.u8(..6) {
        0 => (&CALLED, json!("hide"), "requested_core_version", "null"),
        1 => (
            &OF_EXTENSIONS,
            json!("leak"),
            "extension_not_enabled",
            "pointer",
        ),
        2 => (
            &OF_PHYSICAL_DEVICE,
            json!("leak"),
            "not_device_level",
            "pointer",
        ),
        3 => (
            &CALLED,
            json!({ "die_in_call": "crash" }),
            "call_died",
            "crash",
        ),
        4 => (
            &CALLED,
            json!({ "die_in_look_up": "abort" }),
            "lookup_died",
            "crash",
        ),
        _ => (&["vkCreateDevice"], Value::Null, "setup_failed", "error"),
    };
    let name = *random.choice(names).unwrap();
    let plant = match effect {
        Value::Null => json!({ "fails": [name, -13] }),
        effect => json!({ "query": "device", "name": name, "effect": effect }),
    };
    Drawn {
        name,
        plant,
        rule,
        observed,
    }
}

/// A command is called in too few processes to be sure of meeting one in two.
fn draw_condition(random: &mut Rng, fault: &Drawn, counter: std::path::PathBuf) -> Value {
    match random.u8(..6) {
        0 => json!([{ "enabled": "VK_KHR_maintenance1" }]),
        1 => json!([{ "minor_at_least": 2 }]),
        2 if fault.rule != "call_died" => json!([{ "every_other_process": counter }]),
        _ => json!([]),
    }
}

/// The stack, its faults by role, and a component without any.
fn draw_stack(random: &mut Rng) -> (Sandbox, BTreeMap<&'static str, Drawn>, &'static str) {
    let mut roles = ROLES;
    random.shuffle(&mut roles);
    let real_layer = random
        .choice([
            "",
            "",
            "VK_LAYER_MESA_overlay,",
            "VK_LAYER_KHRONOS_validation,",
        ])
        .unwrap();
    let mut sandbox = with_layer_manifest(on("new", "mesa22"), "explicit_layer.d")
        .with("VKPROC_LAYER", format!("{real_layer}{LAYER}"))
        .with("VKPROC_LOADER", stand_in("loader"))
        .with("VKPROC_DRIVER", stand_in("driver"))
        .with("PLANTED_BEHIND_LOADER", loader("new"))
        .with("PLANTED_BEHIND_DRIVER", lavapipe_library());
    let (mut faults, first) = (BTreeMap::new(), draw_fault(random));
    for role in &roles[..random.choice([0, 1, 1, 1, 2, 2, 2]).unwrap()] {
        let mut fault = if faults.is_empty() || random.bool() {
            first.clone()
        } else {
            draw_fault(random)
        };
        fault.plant["when"] = draw_condition(random, &fault, sandbox.path(role));
        sandbox = sandbox.with(
            &format!("PLANTED_{}", role.to_uppercase()),
            fault.plant.to_string(),
        );
        faults.insert(*role, fault);
    }
    // An entry for the sound component must excuse no other.
    if first.rule != "setup_failed" && random.u8(..4) == 0 {
        let Drawn {
            name,
            rule,
            observed,
            ..
        } = first;
        sandbox.write("known.toml", format!(
            "format = 1\n[[deviation]]\nreason = 'drawn'\ncomponent = '{}'\nquery = 'device'\nrule = '{rule}'\n\
             observed = '{observed}'\ncommands = ['{name}']\nflaky = true\n", roles[2]));
        sandbox = sandbox.with("VKPROC_EXPECTATIONS", "known.toml");
    }
    (sandbox, faults, roles[2])
}

/// What became of one component under test.
fn verdict(sandbox: &Sandbox, faults: &BTreeMap<&str, Drawn>, role: &str) -> &'static str {
    for role in ROLES {
        let _ = std::fs::remove_file(sandbox.path(role));
    }
    let names = faults.values().map(|fault| fault.name).chain([CALLED[0]]);
    let tests = Vec::from_iter(names.map(|name| format!("command::{name}")));
    let chosen = if role == "layer" { LAYER } else { role };
    let options = ["--exact", "--json", "results.json", "--under-test", chosen];
    let tests = tests.iter().map(String::as_str);
    let status = sandbox
        .vkproc(&Vec::from_iter(
            SHORT.into_iter().chain(options).chain(tests),
        ))
        .status;
    let results = Results(serde_json::from_str(&sandbox.read("results.json")).unwrap());
    let names_innocent = results
        .new_errors()
        .any(|finding| match text(&finding["blame"]) {
            "unknown" => false,
            "layer" if finding["blamed"] != LAYER => true,
            role => !faults.contains_key(role),
        });
    let is_named = results.new_errors().any(|finding| finding["blame"] == role);
    match (faults.contains_key(role), status) {
        _ if names_innocent => "WRONG: an innocent component is named",
        (true, 1) if is_named => "faulty, fails and is named",
        (true, 1) => "faulty, fails with an unknown culprit",
        (true, _) => "WRONG: faulty, and does not fail",
        (false, 0) => "innocent, passes",
        (false, 1) => "innocent, fails with an unknown culprit",
        (false, _) if results.0["error"].is_string() => "WRONG: the run could not be made",
        (false, _) => "innocent, status 2 since another's fault stops its tests",
    }
}

/// `STACKS` is the number of stacks, or a range of their seeds such as `7..8`.
#[test]
fn no_faulty_component_passes_and_no_innocent_one_is_named() {
    let seeds = std::env::var("STACKS").unwrap_or("4".into());
    let (first, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
    let mut counts = BTreeMap::<_, usize>::new();
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let (sandbox, faults, innocent) = draw_stack(&mut Rng::with_seed(seed));
        for role in faults.keys().chain([&innocent]) {
            let verdict = verdict(&sandbox, &faults, role);
            *counts.entry(verdict).or_default() += 1;
            if verdict.starts_with("WRONG") || verdict.contains("unknown") {
                let errors = Results(serde_json::from_str(&sandbox.read("results.json")).unwrap());
                println!(
                    "seed {seed}, {role}: {verdict}\n  {faults:?}\n  {:?}",
                    errors.new_in_brief()
                );
            }
        }
    }
    println!("{counts:#?}");
    assert!(!counts.is_empty() && counts.keys().all(|verdict| !verdict.starts_with("WRONG")));
}
