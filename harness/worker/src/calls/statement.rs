//! Makes the one call of a statement.

use super::enumeration::Enumeration;
use super::memory::{Block, Memory, POISON, Variables, blank, size, to_bytes};
use crate::function::{Function, invoke};
use crate::host;
use vkproc_registry::Types;
use vkproc_suite::{Output, ResultCode, Returned, Statement, Value, digest, to_number};

/// Gives `work` the bits of each argument. `None` if they cannot be made.
pub(crate) fn with_arguments<T>(
    statement: &Statement,
    variables: &Variables,
    work: impl FnOnce(&[u64]) -> T,
) -> Option<T> {
    let mut memory = Memory::new(variables);
    Some(work(&memory.arguments(statement).ok()?))
}

/// What the call gave, and the value of the statement's variable if it has a usable one.
/// `Err` says why no call was made.
///
/// # Safety
/// `function` must be the statement's command, and the handles among the variables alive.
pub(super) unsafe fn perform(
    function: Function,
    statement: &Statement,
    variables: &Variables,
    is_subject: bool,
) -> Result<(Returned, Option<Vec<u8>>), String> {
    let (signature, types) = (statement.signature, Types::builtin());
    types
        .passing(signature)
        .ok_or("it takes a type of a window system")?;
    let mut memory = Memory::new(variables);
    let mut arguments = memory.arguments(statement)?;
    let position = |is_it: fn(&Value) -> bool| statement.arguments.iter().position(is_it);
    let as_result =
        |returned: u64| (signature.returns == "VkResult").then_some(ResultCode(returned as i32));
    let call = |arguments: &[u64]| {
        // SAFETY: the caller vouches for the function, and `memory` holds all that the arguments point to.
        let call = || unsafe { invoke(function, signature, arguments) }.unwrap_or_default();
        let returned = host::application_call(&signature.name, call);
        if statement.is_cleanup {
            host::note_destruction(&signature.name);
        }
        returned
    };
    let of = statement.output.as_ref().map(|variable| variable.of);

    let list = position(|value| matches!(value, Value::Count))
        .zip(position(|value| matches!(value, Value::Items)));
    if let Some(((count, items), of)) = list.zip(of) {
        let call = &mut |count_address, items_address| {
            (arguments[count], arguments[items]) = (count_address, items_address);
            as_result(call(&arguments))
        };
        let count_size = size(types.of(&signature.parameters[count]));
        return Ok(Enumeration {
            call,
            count_size,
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
    let result = as_result(returned).unwrap_or(ResultCode::SUCCESS);
    let Some(of) = of.filter(|_| !result.is_error()) else {
        return Ok((
            Returned {
                result,
                output: Output::None,
            },
            None,
        ));
    };
    let bytes = written.as_ref().map_or_else(
        || to_bytes(returned, size(of)),
        |block| block.bytes().into(),
    );
    if written.is_some() && bytes == blank(of, POISON) {
        return Ok((
            Returned {
                result,
                output: Output::Untouched,
            },
            None,
        ));
    }
    if written.is_some() && of.is_handle() && to_number(&bytes) == 0 {
        return Ok((
            Returned {
                result,
                output: Output::NullHandle,
            },
            None,
        ));
    }
    Ok((
        Returned {
            result,
            output: Output::Value(digest(of, &bytes)),
        },
        Some(bytes),
    ))
}
