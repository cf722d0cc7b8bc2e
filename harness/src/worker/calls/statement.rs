//! Makes the one call of a statement.

use super::enumeration::Enumeration;
use super::memory::{Block, Memory, Variables, blank, size, to_bytes, to_number};
use super::output::{POISON, shown};
use crate::worker::function::{Function, invoke};
use crate::worker::probe::result_name;
use ash::vk;
use vkproc_registry::Types;
use vkproc_suite::{CallOutcome, Statement, Value};

/// The outcome, and the value of the statement's variable if it has a usable one. `Err` says why no call was made.
///
/// # Safety
/// `function` must be the statement's command, and the handles among the variables alive.
pub(crate) unsafe fn perform(
    function: Function,
    statement: &Statement,
    variables: &Variables,
    is_subject: bool,
) -> Result<(CallOutcome, Option<Vec<u8>>), String> {
    let (signature, types) = (statement.signature, Types::builtin());
    types
        .passing(signature)
        .ok_or("it takes a type of a window system")?;
    let mut memory = Memory::new(variables);
    let pairs = signature.parameters.iter().zip(&statement.arguments);
    let mut arguments = pairs
        .map(|(parameter, value)| memory.argument(parameter, value))
        .collect::<Result<Vec<_>, _>>()?;
    let position = |is_it: fn(&Value) -> bool| statement.arguments.iter().position(is_it);
    let as_result = |returned: u64| {
        (signature.returns == "VkResult").then(|| vk::Result::from_raw(returned as i32))
    };
    // SAFETY: the caller vouches for the function, and `memory` holds all that the arguments point to.
    let call =
        |arguments: &[u64]| unsafe { invoke(function, signature, arguments) }.unwrap_or_default();
    let of = statement.output.as_ref().map(|variable| variable.of);

    if let (Some(count), Some(items), Some(of)) = (
        position(|value| matches!(value, Value::Count)),
        position(|value| matches!(value, Value::Items)),
        of,
    ) {
        let call = &mut |count_address, items_address| {
            (arguments[count], arguments[items]) = (count_address, items_address);
            as_result(call(&arguments))
        };
        return Ok(Enumeration {
            call,
            count_size: size(types.of(&signature.parameters[count])),
            of,
        }
        .run(is_subject));
    }

    let written = position(|value| matches!(value, Value::Output))
        .zip(of)
        .map(|(index, of)| {
            let block = Block::of(&blank(of, POISON));
            arguments[index] = block.address();
            block
        });
    let returned = call(&arguments);
    let result = as_result(returned).unwrap_or(vk::Result::SUCCESS);
    let (Some(of), 0..) = (of, result.as_raw()) else {
        let outcome = if result.as_raw() < 0 {
            CallOutcome::Failed(result_name(result))
        } else {
            CallOutcome::Returned(String::new())
        };
        return Ok((outcome, None));
    };
    let bytes = written.as_ref().map_or_else(
        || to_bytes(returned, size(of)),
        |block| block.bytes().into(),
    );
    let is_unwritten = written.is_some()
        && (bytes == blank(of, POISON) || of.is_handle() && to_number(&bytes) == 0);
    Ok(match is_unwritten {
        true if result == vk::Result::SUCCESS => (CallOutcome::Unwritten, None),
        // A timeout, say, leaves the output alone.
        true => (CallOutcome::Returned(result_name(result)), None),
        false => (CallOutcome::Returned(shown(of, &bytes)), Some(bytes)),
    })
}
