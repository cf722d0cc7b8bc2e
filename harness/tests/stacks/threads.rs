//! The timeout and the marker hold for one call on one thread of the worker itself.

use crate::results::over_reference;
use crate::support::*;
use rstest::rstest;
use serde_json::json;

#[test]
fn the_creations_of_a_race_do_not_share_a_timeout() {
    // A race makes three creations at least.
    let sandbox = over_reference(json!({ "device_milliseconds": 3500, "device_extensions": {} }));
    let (results, _) = sandbox.short_suite(
        &[
            "--no-calls",
            "--timeout",
            TIMEOUT_FOR_HANGS,
            "--jobs",
            "1",
            "lifetime::threads",
        ],
        0,
    );
    assert_eq!(results.test("lifetime::threads")["status"], "pass");
}

#[rstest]
#[case("crash", "crash")]
#[case("exit", "exit")]
#[case("hang", "timeout")]
fn a_death_of_the_other_thread_names_its_own_call(#[case] death: &str, #[case] observed: &str) {
    let plant = json!({ "dies_creating": death, "when": ["on_another_thread"] });
    let sandbox = planted_in("driver", &plant);
    let (results, _) = sandbox.short_suite(&["lifetime::threads"], 1);
    assert_eq!(
        results.new_in_brief(),
        [format!(
            "vkCreateDevice instance setup_died {observed} driver"
        )]
    );
    sandbox.check_printed_reproducer(&["vkCreateDevice", "--rule", "setup_died"], &plant);
}

#[test]
fn the_program_for_a_race_says_how_often_it_tried() {
    let plant = json!({ "query": "device", "name": "vkCmdDraw", "effect": "hide", "when": ["while_creating"] });
    let sandbox = planted(&plant, "mesa22");
    sandbox.short_suite(&["--no-calls", "vkCmdDraw"], 1);
    sandbox.build_reproducer(&["vkCmdDraw"]);
    let sound = sandbox
        .run_reproducer(&loader("new"), &driver("mesa22"), &[])
        .exits(0)
        .text;
    let tries = sound
        .split_once("not seen in ")
        .unwrap()
        .1
        .split(' ')
        .next()
        .unwrap();
    assert!(
        (1..=2000).contains(&tries.parse::<u32>().unwrap()),
        "{sound}"
    );
}

#[test]
fn the_death_of_a_child_that_a_driver_forks_is_not_the_workers() {
    let plant = json!({ "flaw": "forks_a_child_that_dies", "when": ["no_application_info"] });
    planted_in("driver", &plant).short_suite(&["instance_table::core_command"], 0);
}

#[test]
fn a_look_up_that_keeps_a_mutex_is_named_and_the_rest_is_tested() {
    let plant =
        json!({ "query": "instance", "name": "vkCmdDrawMultiEXT", "effect": "keeps_mutex" });
    let sandbox = planted(&plant, "mesa22");
    let (results, finished) = sandbox.short_suite(&[], 1);
    finished.says("After a look-up of vkCmdDrawMultiEXT, the stack hangs");
    assert_eq!(
        results.new_in_brief(),
        ["vkCmdDrawMultiEXT instance lookup_died timeout loader"]
    );
    assert!(results.count("commands_called") > 300);
    sandbox.check_planted_reproducer(&["vkCmdDrawMultiEXT", "--rule", "lookup_died"], "mesa22");
}
