//! The stand-in loader gets one command wrong at a time. docs/detection.md has the figure.

use crate::support::{Results, on, planted, text};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use vkproc_registry::{Command, Registry, Scalar, Types};

/// One mutation of each kind that the command can have, through a pointer that must be there.
fn mutations_of(
    command: &Command,
    sound: &Value,
    random: &mut fastrand::Rng,
) -> Vec<(&'static str, Value)> {
    let is_required = |query: &&str| sound["commands"][&command.name][query]["owner"].is_string();
    let queries: Vec<_> = ["instance", "device"]
        .into_iter()
        .filter(is_required)
        .collect();
    let plant = |query: &str, effect: Value| {
        let other = if command.name == "vkCmdSetLineWidth" {
            "vkCmdDraw"
        } else {
            "vkCmdSetLineWidth"
        };
        json!({ "query": query, "name": command.name, "effect": effect, "other": other })
    };
    let mut all: Vec<_> = queries
        .iter()
        .map(|query| ("gives null", plant(query, json!("hide"))))
        .collect();
    let types = Types::builtin();
    let passing = types
        .signatures
        .get(command.canonical_name())
        .and_then(|signature| types.passing(signature));
    if let Some((query, (returns, parameters))) = random.choice(queries).zip(passing) {
        let lost = random.usize(..parameters.len());
        let is_float = |scalar: &Scalar| *scalar == Scalar::F32;
        let position = parameters[..lost]
            .iter()
            .filter(|other| is_float(other) == is_float(&parameters[lost]))
            .count();
        let effect = if is_float(&parameters[lost]) {
            "loses_float"
        } else {
            "loses_integer"
        };
        all.push((
            "loses an argument",
            plant(query, json!({ effect: position })),
        ));
        all.extend(returns.map(|_| ("loses the result", plant(query, json!("loses_result")))));
        all.push((
            "goes to another command",
            plant(query, json!("leads_to_other")),
        ));
    }
    all
}

/// The machine's driver has few extensions, so nearly all must be caught over the reference driver.
fn is_caught(plant: &Value) -> bool {
    let sandbox = planted(plant, "swiftshader");
    let command_test = format!("command::{}", text(&plant["name"]));
    let tests = [
        "loader::tables",
        "loader::several_drivers",
        "pointer::routing",
        &command_test,
    ];
    sandbox.vkproc(
        &[
            &["--quick", "--exact", "--json", "results.json"],
            &tests[..],
        ]
        .concat(),
    );
    let results = Results(serde_json::from_str(&sandbox.read("results.json")).unwrap());
    results
        .new_errors()
        .any(|finding| finding["command"] == plant["name"])
        && results
            .new_errors()
            .all(|finding| finding["blame"] == "loader")
}

/// `MUTATIONS` is the size of the sample, or `all`.
#[test]
fn at_least_98_in_100_are_caught_and_blamed_on_the_loader() {
    assert!(
        !is_caught(&json!({ "name": "vkCmdDraw" })),
        "a sound loader must pass"
    );
    let (Results(sound), _) = on("new", "mesa22").suite(&["--quick", "--driver", "reference"], 0);
    let mut random = fastrand::Rng::with_seed(1);
    let commands = Registry::builtin().commands().iter();
    let mut all: Vec<_> = commands
        .flat_map(|command| mutations_of(command, &sound, &mut random))
        .collect();
    assert!(all.len() > 3000);
    random.shuffle(&mut all);
    all.truncate(std::env::var("MUTATIONS").map_or(20, |size| size.parse().unwrap_or(usize::MAX)));

    let mut by_kind = BTreeMap::<_, [usize; 2]>::new();
    for (kind, plant) in &all {
        let is_caught = is_caught(plant);
        by_kind.entry(kind).or_default()[usize::from(!is_caught)] += 1;
        if !is_caught {
            println!("missed: {plant}");
        }
    }
    println!("caught and missed: {by_kind:?}");
    let caught: usize = by_kind.values().map(|[caught, _]| caught).sum();
    assert!(caught * 100 >= all.len() * 98, "{caught} of {}", all.len());
}
