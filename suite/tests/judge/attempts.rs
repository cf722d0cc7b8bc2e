//! Several attempts at one trial.

use crate::set_up::failing_device;
use crate::support::*;
use vkproc_suite::{Action, Query::Instance, Reason, Slot, Trace};

#[test]
#[rustfmt::skip]
fn only_the_codes_of_a_busy_gpu_are_forgiven() {
    let plain = &trial(device(3, &[]), &[], &[]);
    let (works, fails) = (&trace(plain, |_| None), |result| failing_device(plain, Slot::Main, returned(result)));
    let mut crashes = failing_device(plain, Slot::Main, Reason::Avoided);
    crashes.outcomes.insert(0, (2, death(Action::SetUp, Instance, "vkCreateDevice")));
    let of = |attempts: &[&Trace]| judge_attempts(plain, attempts);
    check(vec![
        row(of(&[&fails(-2), works]), "forgiven"),
        row(of(&[&fails(-3), works]), "forgiven"),
        row(of(&[&fails(-4), works, works]), "forgiven"),
        row(of(&[&fails(-2), &fails(-2)]), "Resources"),
        row(of(&[&fails(-3), &fails(-3)]), "vkCreateDevice instance setup_failed error"),
        row(of(&[&fails(-3), works, &fails(-3)]), "vkCreateDevice instance setup_failed error"),
        row(of(&[&fails(-13), works]), "vkCreateDevice instance setup_failed error flaky"),
        row(of(&[&fails(-7), works]), "vkCreateDevice instance advertised_but_refused error flaky"),
        row(of(&[&crashes, works]), "vkCreateDevice instance setup_died crash flaky"),
        row(of(&[&crashes, &fails(-2)]), "vkCreateDevice instance setup_died crash; Resources"),
        row(of(&[&fails(-2), &crashes]), "vkCreateDevice instance setup_died crash; AfterDeath"),
    ]);
    let explained = [of(&[&crashes]).faults[0].0];
    let wants = |attempts: &[&Trace], explained| of(attempts).wants_second_attempt(explained);
    assert_eq!(
        [wants(&[works], &[]), wants(&[&crashes], &[]), wants(&[&crashes], &explained), wants(&[&crashes, works], &[]), wants(&[&fails(-2)], &[])],
        [false, true, false, false, true]
    );
}
