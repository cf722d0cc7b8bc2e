//! Whichever step of a sound run fails, in whatever way, the run fails or cannot judge, unless a rule allows it.

use super::scripted_stack::{At, Misdeed};
use super::support::*;
use crate::results::Verdict;
use crate::run::require_conclusion;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex};
use vkproc_suite::{Action, Answer, Observed, Reason, ResultCode, Step};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    /// Of the stack and the script.
    trial: u64,
    step: usize,
    name: String,
    is_second_device: bool,
    is_old_interface: bool,
}

fn place(at: &At) -> Place {
    let mut hasher = DefaultHasher::new();
    let creations = at
        .script
        .steps
        .iter()
        .filter(|step| matches!(step, Step::CreateInstance(..) | Step::CreateDevice(..)));
    (
        &at.launch.stack,
        at.script.steps.len(),
        format!("{:?}", Vec::from_iter(creations)),
    )
        .hash(&mut hasher);
    let is_device = |step: &Step| matches!(step, Step::CreateDevice(..));
    Place {
        trial: hasher.finish(),
        step: at.step,
        name: at.name.into(),
        is_second_device: at.script.steps[..at.step].iter().any(is_device)
            && matches!(
                at.script.steps[at.step],
                Step::CreateDevice(..) | Step::Race(..)
            ),
        is_old_interface: at.action == Action::Negotiate
            && at.launch.stack != at.launch.stack.plain(),
    }
}

/// One name stands for all look-ups, and one for all calls. The worker that only collects the loader's log is not judged.
fn is_candidate(at: &At) -> bool {
    let is_for_log = at
        .launch
        .environment
        .iter()
        .any(|(name, _)| name == "VK_LOADER_DEBUG");
    !is_for_log
        && (!matches!(at.action, Action::LookUp | Action::Call) || at.name == "vkDeviceWaitIdle")
}

fn ways_to_fail(action: Action, name: &str) -> Vec<Misdeed> {
    let mut ways =
        Vec::from([Observed::Crash, Observed::Exit, Observed::Timeout].map(Misdeed::Dies));
    if matches!(
        action,
        Action::SetUp | Action::Negotiate | Action::Call | Action::Race
    ) && !name.starts_with("vkDestroy")
    {
        ways.extend(
            [
                -1,
                -2,
                -3,
                -4,
                -6,
                -7,
                -8,
                -9,
                -10,
                -13,
                -1_000_174_001,
                -77,
                12345,
            ]
            .map(|code| returns(ResultCode(code))),
        );
    }
    if action == Action::SetUp {
        ways.extend(
            [
                Reason::NoHandle,
                Reason::NoDevice,
                Reason::NoPointer(Answer::Null),
                Reason::NoPointer(Answer::NotCode),
            ]
            .map(Misdeed::Fails),
        );
    }
    ways
}

/// Each round makes one step of each kind fail. `PLANTED_SEED` picks other steps.
#[rstest::rstest]
fn no_failure_is_a_plain_pass(#[values(0, 1, 2)] round: u64) {
    let kinds = Arc::new(Mutex::new(BTreeMap::<_, BTreeSet<Place>>::new()));
    let noted = kinds.clone();
    run(&quick(), move |at| {
        if is_candidate(at) {
            let kind = (
                at.action,
                at.name.to_owned(),
                at.has("loader"),
                at.has("driver"),
            );
            noted
                .lock()
                .unwrap()
                .entry(kind)
                .or_default()
                .insert(place(at));
        }
        None
    });
    let kinds = kinds.lock().unwrap();
    assert!(kinds.len() > 25, "{}", kinds.len());
    let seed = std::env::var("PLANTED_SEED").map_or(1, |seed| seed.bytes().map(u64::from).sum());
    let mut random = fastrand::Rng::with_seed(seed * 10 + round);
    for (&(action, ref name, ..), places) in kinds.iter() {
        let (chosen, misdeed) = (
            random.choice(places).unwrap().clone(),
            random.choice(ways_to_fail(action, name)).unwrap(),
        );
        let is_allowed = chosen.is_second_device
            && misdeed == returns(ResultCode::TOO_MANY_OBJECTS)
            || chosen.is_old_interface && misdeed == returns(ResultCode::INCOMPATIBLE_DRIVER);
        let code = match misdeed {
            Misdeed::Fails(Reason::Returned(code)) => Some(code),
            _ => None,
        };
        let is_of_machine = code.is_some_and(ResultCode::is_of_machine);
        // Only the output of that one call goes unchecked.
        let is_mere_warning = action == Action::Call
            && matches!(
                code,
                Some(ResultCode::OUT_OF_HOST_MEMORY | ResultCode::OUT_OF_DEVICE_MEMORY)
            );
        let case = format!("{misdeed:?} in {action:?} at {chosen:?}");
        let outcome = try_run(&quick(), move |at| {
            (at.step == chosen.step
                && at.action == action
                && at.name == chosen.name
                && is_candidate(at)
                && place(at) == chosen)
                .then(|| misdeed.clone())
        });
        match outcome.and_then(|(results, _)| require_conclusion(&results).map(|()| results)) {
            Ok(results) if results.verdict == Verdict::Pass => {
                let rules =
                    Vec::from_iter(results.findings.iter().map(|finding| finding.rule.as_str()));
                assert!(
                    is_allowed && rules.is_empty()
                        || is_mere_warning && rules.contains(&"call_failed"),
                    "{case}"
                );
            }
            // A call may also return a code that it does not list, and a routed one may not arrive.
            Ok(results) => assert!(
                !is_allowed
                    && (!is_of_machine || action == Action::Call)
                    && results
                        .findings
                        .iter()
                        .any(|finding| finding.is_new_error()),
                "{case}"
            ),
            Err(error) => assert!(
                is_of_machine && !is_allowed && error.to_string().contains("free the GPU's memory"),
                "{case}: {error}"
            ),
        }
    }
}
