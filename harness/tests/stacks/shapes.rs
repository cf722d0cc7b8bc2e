//! Our calls are valid on devices that are legal, and unlike any real one here.

use crate::support::{on, text};
use crate::{common::Sandbox, drawn_shapes};
use rstest::rstest;

fn description(shape: &str) -> String {
    format!(
        "reference={}/tests/shapes/{shape}.json",
        env!("CARGO_MANIFEST_DIR")
    )
}

#[rstest]
#[case("least-1.0", 140)]
#[case("least-1.4", 220)]
#[case("compute-only", 300)]
#[case("transfer-queue-first", 400)]
#[case("portability", 180)]
#[case("discrete", 450)]
#[case("varying", 450)]
#[case("everything", 450)]
fn there_is_no_validation_error_and_no_finding(#[case] shape: &str, #[case] least_called: u64) {
    check(&description(shape), least_called);
}

/// `SHAPES` is how many are drawn.
#[rstest]
fn nor_is_there_on_a_drawn_shape(#[values(0, 1, 2)] part: usize) {
    let (count, sandbox) = (
        std::env::var("SHAPES").map_or(3, |count| count.parse().unwrap()),
        Sandbox::new(),
    );
    for seed in (0..count).skip(part).step_by(3) {
        let shape = drawn_shapes::shape(seed);
        println!(
            "seed {seed}: version {}, queues {}",
            shape["version"], shape["queues"]
        );
        sandbox.write("shape.json", shape.to_string());
        check(
            &format!("reference={}", sandbox.path("shape.json").display()),
            40,
        );
    }
}

#[rstest]
#[case(r#"{"queues": [4]}"#)]
#[case(r#"{"queues": [32]}"#)]
#[case(r#"{"limits": {"maxTessellationPatchSize": 0}}"#)]
fn nor_where_a_queue_or_a_limit_forbids_a_call(#[case] shape: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("shape.json", shape);
    check(
        &format!("reference={}", sandbox.path("shape.json").display()),
        40,
    );
}

fn check(driver: &str, least_called: u64) {
    // The arguments of a routed call are not valid.
    let flags = [
        "--quick",
        "--nocapture",
        "--skip",
        "pointer::routing",
        "--skip",
        "loader::",
        // These two repeat a call that failed, and the layer has recorded the failed one as done.
        "--skip=layer_interface::errors",
        "--skip=layer_interface::objects",
    ];
    let stack = ["--driver", driver, "--layer", "VK_LAYER_KHRONOS_validation"];
    let (results, finished) = on("new", "mesa22").suite(&[&flags[..], &stack].concat(), 0);
    let errors: Vec<_> = finished
        .text
        .lines()
        .filter(|line| line.contains("Validation Error"))
        .collect();
    assert_eq!(errors, [""; 0]);
    assert_eq!(results.0["untested"], serde_json::json!([]));
    assert!(
        results.count("commands_called") >= least_called,
        "{}",
        results.0["counts"]
    );

    let (direct, _) =
        on("new", "mesa22").suite(&["--quick", "--direct", "--strict", "--driver", driver], 0);
    assert_eq!(direct.0["findings"], serde_json::json!([]));
}

#[test]
fn with_everything_on_each_recipe_is_run() {
    let (results, _) =
        on("new", "mesa22").suite(&["--quick", "--driver", &description("everything")], 0);
    let recipes = vkproc_suite::Recipes::builtin().of_calls.iter();
    for (_, statement) in recipes.flat_map(|recipe| recipe.statements()) {
        let call = &results.0["calls"][statement.name()];
        let is_called = statement.role != vkproc_suite::Role::Subject || call["called"] == true;
        assert!(
            is_called || text(&call["reason"]).contains("no required pointer"),
            "{}: {call}",
            statement.name()
        );
    }
}
