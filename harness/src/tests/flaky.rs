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
