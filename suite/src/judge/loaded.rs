//! A trace says something about a stack only if that stack was the one in its process.

use crate::{BuiltinLayer, Failure, Loaded, Outcome, Reason, ResultCode, Trace, TrialStack};

const REMEDY: &str =
    "run without raised privileges, and without a loader settings file or filter that keeps it out";

/// Why the process did not have the built-in drivers and layers that the stack names.
pub(super) fn missing_part(stack: &TrialStack, trace: &Trace) -> Option<Failure> {
    // Our host calls its parts directly.
    if stack.host.is_some() {
        return None;
    }
    let Loaded {
        had_instance,
        drivers,
        has_reference,
        builtin_layers,
        ..
    } = &trace.loaded;
    // This is how a loader says that it lacks a driver or a layer.
    let shows = |result| {
        *had_instance || trace.iter().any(|outcome| matches!(outcome, Outcome::Failed(failure) if failure.reason == Reason::Returned(result)))
    };
    let mut layers = stack.layers.iter().flat_map(|choice| &choice.on);
    let missing_layer =
        layers.find(|name| BuiltinLayer::named(name).is_some() && !builtin_layers.contains(name));
    let what = match (stack.is_over_reference(), drivers.first(), missing_layer) {
        (true, Some(other), _) => {
            format!("the loader used {other} where it was given only vkproc's reference driver")
        }
        (true, None, _) if !has_reference && shows(ResultCode::INCOMPATIBLE_DRIVER) => {
            "the loader did not load vkproc's reference driver".into()
        }
        (.., Some(layer)) if shows(ResultCode::LAYER_NOT_PRESENT) => {
            format!("the loader did not load vkproc's own layer {layer}")
        }
        _ => return None,
    };
    Some(Failure::builtin_part_missing(format!("{what}; {REMEDY}")))
}
