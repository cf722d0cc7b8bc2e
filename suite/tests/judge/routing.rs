//! What arrives at the reference driver, and what our own drivers and layers see.

use crate::support::{self, *};
use vkproc_suite::Query::{Device, Instance};
use vkproc_suite::*;

/// A call of vkResetCommandBuffer through the device's pointer, changed so.
fn arriving(change: fn(&mut Round)) -> Judgement {
    let received = Received {
        command: "vkResetCommandBuffer".into(),
        arguments: vec![2, 7],
        foreign_handle: None,
    };
    let mut round = Round {
        given: vec![1, 7],
        told: 5,
        returned: 5,
        received: vec![received],
    };
    change(&mut round);
    with_outcome(
        &routing(),
        Outcome::Arrivals(vec![Arrival::NotCalled, Arrival::Rounds(vec![round])]),
    )
}

/// A call of vkBeginCommandBuffer whose structure, at 0x1000, arrives at this address.
fn with_pointer(arrived: u64) -> Judgement {
    let received = Received {
        command: "vkBeginCommandBuffer".into(),
        arguments: vec![2, arrived],
        foreign_handle: None,
    };
    let round = Round {
        given: vec![1, 0x1000],
        told: 0,
        returned: 0,
        received: vec![received],
    };
    let trial = trial(
        device(3, &[]),
        &[Check::Route(Vec::new())],
        &["vkBeginCommandBuffer"],
    )
    .for_tests(&[Test::Routing]);
    with_outcome(
        &trial,
        Outcome::Arrivals(vec![Arrival::NotCalled, Arrival::Rounds(vec![round])]),
    )
}

fn routing() -> Trial {
    trial(
        device(3, &[]),
        &[Check::Route(Vec::new())],
        &["vkResetCommandBuffer"],
    )
    .for_tests(&[Test::Routing])
}

fn bad_handle(is_foreign: bool) -> Witness {
    Witness::BadHandle(BadHandle {
        during: Operation::new(Action::Call, Device, "vkCmdDraw"),
        command: "vkQueueSubmit".into(),
        handle: "VkCommandBuffer".into(),
        is_foreign,
    })
}

fn dying_after(witness: Witness, command: &str) -> Judgement {
    let mut outcome = death(Action::Call, Device, command);
    if let Outcome::Died(death) = &mut outcome {
        death.witnessed.push(witness);
    }
    with_outcome(&routing(), outcome)
}

fn beside_a_copy(outcome: Outcome) -> Judgement {
    let mut trial = routing();
    trial.stack.layers.get_or_insert_default().copy = Some(LayerLibrary {
        name: "VK_LAYER_A".into(),
        path: "a.so".into(),
        functions: Default::default(),
    });
    with_outcome(&trial, outcome)
}

#[rustfmt::skip]
pub(crate) fn rows() -> Vec<support::Row> {
    const MISROUTED: &str = "vkResetCommandBuffer device misrouted wrong_output";
    let (seen, command) = (|witness| with_outcome(&routing(), Outcome::Witnessed(witness)), || String::from("vkCreateDevice"));
    vec![
        row(arriving(|_| {}), ""),
        row(arriving(|round| round.received.clear()), MISROUTED),
        row(arriving(|round| round.received[0].command = "vkCmdDraw".into()), MISROUTED),
        row(arriving(|round| round.received[0].foreign_handle = Some("VkDevice".into())), MISROUTED),
        row(arriving(|round| round.received[0].arguments[1] = 0), "vkResetCommandBuffer device argument_changed wrong_output"),
        row(arriving(|round| round.returned = 0), "vkResetCommandBuffer device result_changed wrong_output"),
        row(with_outcome(&routing(), death(Action::Call, Device, "vkCmdDraw")), "vkCmdDraw device misrouted crash"),
        row(with_outcome(&routing(), death(Action::AskNext, Instance, "vkCmdDraw")), "vkCmdDraw instance next_look_up_died crash"),
        row(seen(Witness::ForeignHandle { command: command(), handle: String::new() }), "vkCreateDevice instance foreign_handle wrong_output"),
        row(seen(Witness::LoadersSurface { command: command() }), "vkCreateDevice instance loaders_surface wrong_output"),
        row(with_pointer(0x9000), "vkBeginCommandBuffer device argument_copied wrong_output"),
        row(with_pointer(0), "vkBeginCommandBuffer device argument_changed wrong_output"),
        row(with_pointer(1), "vkBeginCommandBuffer device argument_changed wrong_output"),
        row(with_pointer(0x1000), ""),
        row(seen(Witness::LedBackToLayer { command: command() }), "vkCreateDevice instance next_look_up_leads_up pointer"),
        row(seen(Witness::UnknownHandle { handle: "VkInstance".into(), command: command() }), "vkCreateDevice instance unknown_instance wrong_output"),
        row(seen(bad_handle(true)), "vkCmdDraw device layer_foreign_handle wrong_output"),
        row(seen(bad_handle(false)), "vkCmdDraw device layer_dispatch_pointer wrong_output"),
        row(dying_after(bad_handle(false), "vkCmdDraw"), "vkCmdDraw device layer_dispatch_pointer wrong_output"),
        row(dying_after(bad_handle(false), "vkCmdDispatch"), "vkCmdDispatch device misrouted crash"),
        row(seen(Witness::Enabled(vec!["VK_KHR_swapchain".into()])), ""),
        row(beside_a_copy(death(Action::Call, Device, "vkCmdDraw")), "vkCmdDraw device layer_beside_copy crash"),
        row(seen(Witness::AskedWithoutInstance { command: command() }), "vkCreateDevice instance layer_asks_without_instance pointer"),
    ]
}

#[test]
fn each_gets_its_verdict() {
    check(rows());
}

#[test]
fn routing_is_judged_only_if_a_call_arrived() {
    let sound = arriving(|_| {});
    assert_eq!(
        (sound.routed, sound.tests),
        (vec![id("vkResetCommandBuffer")], vec![Test::Routing])
    );
    let hidden = with_outcome(&routing(), Outcome::Arrivals(vec![Arrival::Intercepted; 2]));
    assert_eq!((hidden.intercepted.len(), hidden.tests), (2, vec![]));
}
