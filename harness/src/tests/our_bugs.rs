//! A bug of ours ends the run wherever it strikes, and is never put down to the stack.

use super::scripted_stack::{At, Misdeed};
use super::support::*;
use crate::run::catching_bugs;
use rstest::rstest;
use vkproc_suite::{Action, Answer, Drivers, NameSet, Query};

#[rstest]
#[case::matrix(|at: &At| at.is(Action::Call, "vkCreateFence"))]
#[case::routing(|at: &At| at.launch.stack.is_over_reference())]
#[case::old_interface(|at: &At| matches!(at.launch.stack.drivers, Drivers::Alone { interface: 3, .. }))]
#[case::replay(|at: &At| at.has("loader") && matches!(&at.script.names, NameSet::Only(names) if names.len() == 1))]
#[case::experiment(|at: &At| !at.has("loader") && at.is(Action::LookUp, "vkCmdDraw"))]
fn a_workers_bug_is_an_error(
    #[case] strikes: fn(&At) -> bool,
    #[values(Misdeed::Panics, Misdeed::DropsAStep)] bug: Misdeed,
) {
    let error = try_run(&quick(), move |at| {
        match at.is(Action::LookUp, "vkCmdDraw") && at.query == Query::Device {
            _ if strikes(at) => Some(bug.clone()),
            is_faulty => is_faulty.then_some(Misdeed::Answers(Answer::Null)),
        }
    });
    assert!(
        error
            .err()
            .unwrap()
            .to_string()
            .starts_with("this is a bug in vkproc")
    );
}

#[test]
fn a_panic_of_the_parent_is_an_error() {
    let error = catching_bugs(|| {
        try_run(&quick(), |at| {
            at.is(Action::Call, "vkCreateFence")
                .then(|| panic!("on purpose"))
        })
    });
    assert!(
        error
            .err()
            .unwrap()
            .to_string()
            .starts_with("this is a bug in vkproc")
    );
}
