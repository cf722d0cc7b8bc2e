//! Finds the earlier look-up or call that makes a later one hang, as one does that keeps a mutex.

use crate::text;
use anyhow::Result;
use vkproc_suite::{Action, Death, Names, Observed, Operation, Part};
use vkproc_worker::protocol::Request;

/// Charges a hang to the earlier operation that causes it, and gives that operation's step. `None` if the operation
/// hangs by itself.
/// `hangs` tells whether a request hangs in a fresh process.
pub(super) fn earlier_cause(
    names: &Names,
    request: &Request,
    (step, death): (usize, &Death),
    mut hangs: impl FnMut(&Request) -> Result<bool>,
) -> Result<Option<(usize, Death)>> {
    let hanging = &death.operation;
    if death.observed != Observed::Timeout
        || matches!(hanging.action, Action::Race | Action::OtherThread)
    {
        return Ok(None);
    }
    let operation = |part: &Part| {
        Operation::new(
            part.action,
            part.query.unwrap_or(hanging.query),
            &names[part.name].text,
        )
    };
    let parts = request.script.parts();
    let is_hanging = |part: &&Part| match death.call {
        Some(call) => (part.step, part.index) == (step, call),
        None => {
            part.step == step
                && (operation(part).query, operation(part).name)
                    == (hanging.query, hanging.name.clone())
        }
    };
    let hanging_part = parts.iter().find(is_hanging).copied();
    let is_earlier = |part: &&Part| {
        (part.step, part.index)
            < (
                step,
                hanging_part.map_or(0, |hanging_part| hanging_part.index),
            )
            && !request.avoid.contains(&operation(part))
    };
    let earlier: Vec<_> = parts.iter().filter(is_earlier).copied().collect();
    let mut hangs_after = |count: usize| {
        let kept: Vec<_> = earlier[..count]
            .iter()
            .copied()
            .chain(hanging_part)
            .collect();
        hangs(&Request {
            script: request.script.with_only(&kept),
            avoid: request.avoid.clone(),
            expected_to_hang: Some(hanging.clone()),
        })
    };
    if earlier.is_empty() || hangs_after(0)? || !hangs_after(earlier.len())? {
        return Ok(None);
    }
    // Most often it is the one just before.
    let (mut too_few, mut enough, mut count) = (0, earlier.len(), earlier.len() - 1);
    while count > too_few {
        *(if hangs_after(count)? {
            &mut enough
        } else {
            &mut too_few
        }) = count;
        count = too_few.midpoint(enough);
    }
    let (cause, later) = (
        earlier[enough - 1],
        text::name(hanging.name.as_deref().unwrap_or_default()),
    );
    let kind = if matches!(hanging.action, Action::LookUp | Action::Inspect) {
        "look-up"
    } else {
        "call"
    };
    let charged = Death {
        operation: operation(&cause),
        how: format!(
            "it returned, and then the {kind} of {later} made {}",
            death.how
        ),
        call: Some(cause.index).filter(|_| cause.action == Action::Call),
        blocks: Some(hanging.clone()),
        ..death.clone()
    };
    Ok(Some((cause.step, charged)))
}
