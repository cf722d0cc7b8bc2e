//! For each command, a function of its type that hands its arguments to the handler of a driver or a layer of ours.

use super::function::{Passed, erased};
use ash::vk;
use std::sync::{LazyLock, OnceLock};
use vkproc_registry::{Command, Registry, Signature, Types};
use vkproc_suite::{DISPATCHABLE, MOST_REFERENCE_DRIVERS};

/// A stub's handler gets the number of the driver whose function was called, or for a layer the number of the name.
pub(super) type Handler = unsafe fn(Option<usize>, &'static Signature, &[u64]) -> u64;

/// A stub whose handler is not set does nothing.
pub(super) static OF_DRIVERS: OnceLock<Handler> = OnceLock::new();
/// A process has only one part of ours that intercepts every command: one of our layers, or the end of the host's chain.
static OF_LAYER: OnceLock<Handler> = OnceLock::new();

/// The owners of stubs are numbered, and the drivers come first.
const ANY_DRIVER: usize = MOST_REFERENCE_DRIVERS;
/// This number and those after it stand for a command's names, since each may lead to another function.
const LAYER: usize = ANY_DRIVER + 1;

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

/// A function that hands each call under this name to `handler`. `None` unless the first parameter is dispatchable.
pub(super) fn intercepting(command: &Command, handler: Handler) -> vk::PFN_vkVoidFunction {
    OF_LAYER.get_or_init(|| handler);
    let first = &Types::builtin()
        .signatures
        .get(command.canonical_name())?
        .parameters[0];
    let mut names = Registry::builtin().names_of(command.canonical_name());
    let alias = names.position(|other| other.name == command.name)?;
    DISPATCHABLE
        .contains(&first.type_name.as_str())
        .then(|| stub(command, LAYER + alias))?
}

/// The name under which a handler of `intercepting` was called.
pub(super) fn called_name(
    alias: Option<usize>,
    signature: &'static Signature,
) -> Option<&'static Command> {
    Registry::builtin().names_of(&signature.name).nth(alias?)
}

#[inline(never)]
fn arrive(owner: usize, command: usize, arguments: &[u64]) -> u64 {
    let (handler, number) = match owner {
        LAYER.. => (&OF_LAYER, Some(owner - LAYER)),
        _ => (&OF_DRIVERS, (owner < ANY_DRIVER).then_some(owner)),
    };
    // SAFETY: whoever calls a Vulkan command vouches for its arguments.
    let handle = |handler: &Handler| unsafe { handler(number, SIGNATURES[command], arguments) };
    handler.get().map_or(0, handle)
}
