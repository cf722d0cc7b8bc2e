//! The table of `decision`, row by row.

use super::decision::{Answers, Binding, Decision, Decision::*, Facts, decide};
use super::question::{Part, Part::*, Question, Question::*, Showing, Way, Way::*};
use rstest::rstest;

const DRIVER: Part = Driver(0);
const LAYER: Part = Layer(0);
const ALL: [Part; 3] = [Loader, LAYER, DRIVER];

fn alone(part: Part) -> Question {
    Shows(part, Alone(0))
}

/// The fault shows for the questions in `showing`, and is absent for all that `others` does not answer.
fn decision(
    change: fn(&mut Facts),
    showing: &[Question],
    others: &[(Question, Showing)],
) -> Decision {
    let mut facts = Facts {
        parts: ALL.into(),
        ways: vec![
            Alone(0),
            Handles,
            PhysicalLookUp,
            WithSoundLayer,
            Way::Routing,
            WithLayersExtensions,
            Alone(1),
            Requests(0),
        ],
        binding: Binding::Everyone,
        crashed_in: None,
        repeats_in_host: false,
        is_of_look_up: false,
    };
    change(&mut facts);
    let mut answers =
        Answers::from_iter(showing.iter().map(|&question| (question, Showing::Shows)));
    answers.extend(others.iter().cloned());
    loop {
        match decide(&facts, &answers) {
            Ok(decision) => return decision,
            Err(question) => assert!(answers.insert(question, Showing::Absent).is_none()),
        }
    }
}

#[rstest]
#[case::one(&[alone(DRIVER)], Culprits(vec![DRIVER], Alone(0)))]
#[case::all(&ALL.map(alone), Culprits(ALL.into(), Alone(0)))]
#[case::only_at_times(&[Shows(LAYER, Alone(1))], Culprits(vec![LAYER], Alone(1)))]
#[case::beneath_the_layer(&[alone(LAYER), Beneath(0), alone(DRIVER)], Culprits(vec![DRIVER], Alone(0)))]
#[case::any_layer_sets_it_off(&[Shows(Loader, WithSoundLayer)], Culprits(vec![Loader], WithSoundLayer))]
#[case::misled_loader(&[Shows(DRIVER, PhysicalLookUp)], Culprits(vec![DRIVER], PhysicalLookUp))]
#[case::lost_argument(&[Shows(Loader, Way::Routing)], Culprits(vec![Loader], Way::Routing))]
#[case::extension_of_a_layer(&[Shows(DRIVER, WithLayersExtensions)], Culprits(vec![DRIVER], WithLayersExtensions))]
#[case::legal_request(&[Shows(Loader, Requests(0))], Culprits(vec![Loader], Requests(0)))]
#[case::nobody(&[], Unknown(ALL.into()))]
#[case::stays_without_the_layer(&[Without(LAYER)], Unknown(vec![Loader, DRIVER]))]
#[case::stays_in_our_host(&[Replacing(Loader)], Unknown(vec![LAYER, DRIVER]))]
#[case::the_last_suspect_is_not_convicted(&[Replacing(Loader), Replacing(DRIVER)], Unknown(vec![LAYER]))]
#[case::any_two_will_do(&ALL.map(Replacing), Unknown(ALL.into()))]
fn only_what_shows_convicts_or_clears(#[case] showing: &[Question], #[case] wanted: Decision) {
    assert_eq!(decision(|_| {}, showing, &[]), wanted);
}

fn in_host(facts: &mut Facts) {
    (facts.parts, facts.repeats_in_host) = (vec![LAYER], true);
}

#[rstest]
#[case::crash_is_not_cleared(|facts: &mut Facts| facts.crashed_in = Some(LAYER), &[Without(LAYER)], Unknown(ALL.into()))]
#[case::crash_is_excused(|facts: &mut Facts| facts.crashed_in = Some(LAYER), &[alone(Loader)], Culprits(vec![Loader], Alone(0)))]
#[case::unknown_name_of_the_loader(|facts: &mut Facts| facts.binding = Binding::OthersFirst, &[alone(Loader)], Culprits(vec![Loader], Alone(0)))]
#[case::unknown_name_of_both(|facts: &mut Facts| facts.binding = Binding::OthersFirst, &[alone(Loader), alone(DRIVER)], Culprits(vec![DRIVER], Alone(0)))]
#[case::call_in_host_alone(in_host, &[alone(LAYER)], OnlyInHost(vec![LAYER]))]
#[case::call_behind_the_loader_too(in_host, &[alone(LAYER), BehindLoader(0)], Culprits(vec![LAYER], Alone(0)))]
#[case::host_without_the_layer(in_host, &[alone(LAYER), Beneath(0), BehindLoader(0)], OnlyInHost(vec![LAYER]))]
#[case::look_up_in_host(|facts: &mut Facts| { in_host(facts); facts.is_of_look_up = true }, &[alone(LAYER)], Culprits(vec![LAYER], Alone(0)))]
fn other_facts(
    #[case] change: fn(&mut Facts),
    #[case] showing: &[Question],
    #[case] wanted: Decision,
) {
    assert_eq!(decision(change, showing, &[]), wanted);
}

#[test]
fn a_layer_is_not_held_to_the_loaders_answer_unless_the_loader_is_known_to_pass_it_on() {
    let change =
        |facts: &mut Facts| (facts.binding, facts.parts) = (Binding::Loader, vec![Loader, LAYER]);
    let unasked = [(alone(Loader), Showing::CannotBeAsked(String::new()))];
    assert_eq!(
        decision(change, &[alone(LAYER)], &unasked),
        Unknown(vec![Loader, LAYER])
    );
    assert_eq!(
        decision(change, &[alone(LAYER)], &[]),
        Culprits(vec![LAYER], Alone(0))
    );
}

#[test]
fn a_bad_handle_convicts_the_layer() {
    let seen = Showing::Recorded(Some(String::new()), [].into());
    assert_eq!(
        decision(|_| {}, &[], &[(Shows(LAYER, Handles), seen)]),
        Culprits(vec![LAYER], Handles)
    );
}

#[test]
fn a_mistreated_request_convicts_the_loader_only_if_the_fault_needs_it() {
    let mistreats = [(Shows(Loader, Requests(0)), Showing::Mistreats)];
    assert_eq!(
        decision(|_| {}, &[], &mistreats),
        Culprits(vec![Loader], Requests(0))
    );
    assert_eq!(
        decision(|_| {}, &[Replacing(Loader)], &mistreats),
        Unknown(vec![LAYER, DRIVER])
    );
}
