//! For each command, a function of its type that hands its arguments to the handler of a driver or a layer of ours.

use super::function::{Passed, erased};
use ash::vk;
use std::sync::{LazyLock, OnceLock};
use vkproc_registry::{Command, Signature, Types};
use vkproc_suite::MOST_REFERENCE_DRIVERS;

/// It gets the number of the driver, or for the recording layer that of the alias, whose function was called.
pub(super) type Handler = unsafe fn(Option<usize>, &'static Signature, &[u64]) -> u64;

/// A stub whose handler is not set does nothing.
pub(super) static OF_DRIVERS: OnceLock<Handler> = OnceLock::new();
pub(super) static OF_RECORDING_LAYER: OnceLock<Handler> = OnceLock::new();
pub(super) static OF_WRAPPING_LAYER: OnceLock<Handler> = OnceLock::new();

/// Those that have stubs are numbered, and the drivers come first.
const ANY_DRIVER: usize = MOST_REFERENCE_DRIVERS;
/// It has stubs only for the commands of an instance.
pub(super) const WRAPPING_LAYER: usize = ANY_DRIVER + 1;
/// This number and those after it stand for a command's names, since each may lead to another function.
pub(super) const RECORDING_LAYER: usize = ANY_DRIVER + 2;

static SIGNATURES: LazyLock<Vec<&Signature>> =
    LazyLock::new(|| Types::builtin().signatures.values().collect());

/// All drivers share those of most device-level commands.
pub(super) fn stub(command: &Command, owner: usize) -> vk::PFN_vkVoidFunction {
    let name = command.canonical_name();
    let command = SIGNATURES
        .binary_search_by_key(&name, |signature| &signature.name)
        .ok()?;
    erased(include!(concat!(env!("OUT_DIR"), "/stubs.rs")))
}

#[inline(never)]
fn arrive(owner: usize, command: usize, arguments: &[u64]) -> u64 {
    let (handler, number) = match owner {
        RECORDING_LAYER.. => (&OF_RECORDING_LAYER, Some(owner - RECORDING_LAYER)),
        WRAPPING_LAYER => (&OF_WRAPPING_LAYER, None),
        _ => (&OF_DRIVERS, (owner < ANY_DRIVER).then_some(owner)),
    };
    // SAFETY: whoever calls a Vulkan command vouches for its arguments.
    let handle = |handler: &Handler| unsafe { handler(number, SIGNATURES[command], arguments) };
    handler.get().map_or(0, handle)
}
