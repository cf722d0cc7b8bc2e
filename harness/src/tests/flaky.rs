//! What happens only once is a finding all the same, and is marked.

use super::scripted_stack::{At, Misdeed};
use super::support::*;
use crate::output::junit;
use crate::results::Verdict;
use rstest::rstest;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use vkproc_suite::{Action, Observed, ResultCode};

const ENTRY: &str = "component = 'driver'; query = 'instance'; rule = 'setup_died'; commands = ['vkCreateDevice']; observed = ['crash', 'timeout']";

fn once(action: Action, name: &'static str, misdeed: Misdeed) -> impl Fn(&At) -> Option<Misdeed> {
    let has_struck = AtomicBool::new(false);
    move |at| (at.is(action, name) && !has_struck.swap(true, Relaxed)).then(|| misdeed.clone())
}

#[rstest]
#[case(
    Action::SetUp,
    "vkCreateDevice",
    Misdeed::Dies(Observed::Crash),
    "setup_died crash"
)]
#[case(
    Action::SetUp,
    "vkCreateDevice",
    Misdeed::Dies(Observed::Timeout),
    "setup_died timeout"
)]
#[case(Action::SetUp, "vkCreateDevice", returns(ResultCode(-13)), "setup_failed error")]
#[case(
    Action::SetUp,
    "vkDestroyDevice",
    Misdeed::Dies(Observed::Exit),
    "setup_died exit"
)]
#[case(
    Action::Call,
    "vkCreateFence",
    Misdeed::Dies(Observed::Crash),
    "call_died crash"
)]
fn it_fails_the_run_and_is_marked_everywhere(
    #[case] action: Action,
    #[case] name: &'static str,
    #[case] misdeed: Misdeed,
    #[case] wanted: &str,
) {
    let results = run(&quick(), once(action, name, misdeed));
    assert_eq!(
        (results.verdict, in_brief(&results)),
        (Verdict::Fail, vec![format!("{name} {wanted} unknown")])
    );
    assert!(
        summary(&results).contains("(flaky")
            && results.to_json().unwrap().contains("\"flaky\": true")
    );
    let report = junit::render(&results, Default::default(), Default::default()).unwrap();
    assert!(report.contains(r#"<property name="flaky" value="true"/>"#));
    let entries = accepted_entries(&results);
    assert!(entries[0].flaky && entries[0].when == Default::default());
}

#[rstest]
fn an_entry_covers_each_of_its_outcomes(
    #[values(Observed::Crash, Observed::Timeout, Observed::Exit)] death: Observed,
) {
    let results = run_expecting(
        &[ENTRY],
        once(Action::SetUp, "vkCreateDevice", Misdeed::Dies(death)),
    );
    assert_eq!(results.findings[0].known, death != Observed::Exit);
}

#[test]
fn only_the_absence_of_a_flaky_entry_is_no_unexpected_pass() {
    let verdict = |entry: &str| run_expecting(&[entry], |_| None).verdict;
    assert_eq!(
        [verdict(ENTRY), verdict(&format!("{ENTRY}; flaky = true"))],
        [Verdict::Fail, Verdict::Pass]
    );
}

/// With one worker at a time, the first instances of a run are those of discovery and planning.
#[rstest]
fn no_stage_drops_a_crash(#[values(0, 1, 2, 3, 4, 5, 6, 7, 8)] struck: usize) {
    let settings = crate::settings::Settings {
        jobs: Some(1),
        ..with_layer()
    };
    let instances = std::sync::atomic::AtomicUsize::new(0);
    let (results, _) = try_run_of(
        |name| name == "instance_table::core_command",
        &settings,
        move |at| {
            let is_struck = at.is(Action::SetUp, "vkCreateInstance")
                && instances.fetch_add(1, Relaxed) == struck;
            is_struck.then_some(Misdeed::Dies(Observed::Crash))
        },
    )
    .unwrap();
    assert_eq!(results.verdict, Verdict::Fail);
    let [finding] = &results.findings[..] else {
        panic!("{:?}", in_brief(&results))
    };
    assert!(finding.flaky && finding.command == "vkCreateInstance");
}

/// The run has a known fault, so its last instances are those of blame.
#[test]
fn blame_drops_no_crash() {
    let (_file, settings) = expecting(&[&super::expectations::entry("driver")]);
    let settings = crate::settings::Settings {
        jobs: Some(1),
        no_calls: true,
        ..settings
    };
    let run_striking = |struck: usize| {
        let instances = std::sync::Arc::new(std::sync::atomic::AtomicUsize::new(0));
        let counted = instances.clone();
        let (results, _) = try_run_of(
            |name| name == "device_table::requested_core_version",
            &settings,
            move |at| match at.is(Action::SetUp, "vkCreateInstance")
                && counted.fetch_add(1, Relaxed) == struck
            {
                true => Some(Misdeed::Dies(Observed::Crash)),
                false => super::expectations::hides_draw(at, at.has("driver")),
            },
        )
        .unwrap();
        (results.verdict, instances.load(Relaxed))
    };
    let (verdict, instances) = run_striking(usize::MAX);
    assert_eq!(verdict, Verdict::Pass);
    for struck in instances - 8..instances {
        assert_eq!(
            run_striking(struck).0,
            Verdict::Fail,
            "{struck} of {instances}"
        );
    }
}
