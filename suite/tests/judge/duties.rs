//! A layer's duties toward the chain below it, and a loader's toward a layer.

use crate::support::{self, *};
use std::cell::Cell;
use vkproc_suite::Query::Instance;
use vkproc_suite::*;

fn with_end(end: ChainEnd) -> Trial {
    trial(device(3, &[]), &[Check::ChainEnd(end)], &["vkCmdDraw"])
}

fn witnessing(checks: &[Check], witness: Witness) -> Judgement {
    let trial = trial(device(3, &[]), checks, &["vkCmdDraw"]);
    let mut trace = trace(&trial, |_| None);
    let last = trace.outcomes.len() - 1;
    trace.outcomes.push((last, Outcome::Witnessed(witness)));
    judge_attempts(&trial, &[&trace])
}

fn breach(command: &str, breach: Breach) -> Judgement {
    let command = command.into();
    witnessing(
        &[Check::ChainEnd(ChainEnd::Watches)],
        Witness::Breach { command, breach },
    )
}

/// vkCreateDevice fails once the chain end behaves as `from` says.
fn failing_from(from: ChainEnd, end: ChainEnd) -> Judgement {
    let has_begun = Cell::new(false);
    judged(&with_end(end), |step| {
        has_begun.set(has_begun.get() || matches!(step, Step::ChainEnd(now) if *now == from));
        (has_begun.get() && matches!(step, Step::CreateDevice(..)))
            .then(|| failed("vkCreateDevice", Instance, returned(-3)))
    })
}

#[rustfmt::skip]
pub(crate) fn rows() -> Vec<support::Row> {
    use ChainEnd::*;
    let failing = |end| failing_from(end, end);
    let (command, handle) = (String::from("vkQueueSubmit"), String::from("VkQueue"));
    vec![
        row(judged(&with_end(FailsDevice), |_| None), ""),
        row(breach("vkDestroyDevice", Breach::KeptObject), "vkDestroyDevice device layer_keeps_object wrong_output"),
        row(breach("vkCreateFence", Breach::KeptCreation), "vkCreateFence device layer_keeps_creation wrong_output"),
        row(breach("vkDestroyFence", Breach::DestroyedUnknown), "vkDestroyFence device layer_destroys_unknown wrong_output"),
        row(breach("vkQueueSubmit", Breach::HiddenError), "vkQueueSubmit device layer_mishandles_error wrong_output"),
        row(breach("vkCreateDevice", Breach::LinkNotAdvanced), "vkCreateDevice instance layer_breaks_link wrong_output"),
        row(breach("vkCreateDevice", Breach::LinkBypassed), "vkCreateDevice instance layer_bypasses_link wrong_output"),
        row(breach("vkCreateDevice", Breach::StructureChanged("flags".into())), "vkCreateDevice instance layer_changes_structure wrong_output"),
        row(failing(FailsDevice), "vkCreateDevice instance layer_mishandles_error error"),
        row(failing(IsStrict), "vkCreateDevice instance layer_unavailable_call error"),
        row(failing(HasUnknownNames), "vkCreateDevice instance layer_refuses_unknown_name error"),
        row(failing(ReusesDeviceKey), "vkDestroyDevice device layer_stale_entry wrong_output"),
        // What goes wrong in the control too says nothing about the duty.
        row(failing_from(Watches, IsStrict), "vkCreateDevice instance setup_failed error"),
        row(witnessing(&[], Witness::UnknownHandle { command: command.clone(), handle }), "vkQueueSubmit instance unknown_handle wrong_output"),
        row(witnessing(&[], Witness::ChangeIgnored { command }), "vkQueueSubmit instance layers_change_ignored wrong_output"),
    ]
}

#[test]
fn each_gets_its_verdict() {
    check(rows());
}
