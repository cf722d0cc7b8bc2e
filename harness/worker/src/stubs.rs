//! For each command, a function of its type that hands its arguments to the handler of a driver or a layer of ours.

use super::function::{Passed, erased};
use ash::vk;
use std::sync::{LazyLock, OnceLock};
use vkproc_registry::{Command, Registry, Signature, Types};
use vkproc_suite::{DISPATCHABLE, MOST_REFERENCE_DRIVERS};

/// Handles the calls of stubs. Its first argument is the number of the driver that was called, or for a layer the
/// number of the name.
pub(super) type Handler = unsafe fn(Option<usize>, &'static Signature, &[u64]) -> u64;

/// The handler of the drivers' stubs. While it is not set, they do nothing.
pub(super) static OF_DRIVERS: OnceLock<Handler> = OnceLock::new();
/// The handler of the intercepting stubs. One is enough, since only one built-in layer, or the chain end, intercepts
/// every command in a process.
static OF_LAYER: OnceLock<Handler> = OnceLock::new();

/// The number of the stubs that all drivers share. The numbers below it are those of single drivers.
const ANY_DRIVER: usize = MOST_REFERENCE_DRIVERS;
/// The first number of the intercepting stubs. Each name of a command has one, since each may lead to another function.
const LAYER: usize = ANY_DRIVER + 1;

static SIGNATURES: LazyLock<Vec<&Signature>> =
    LazyLock::new(|| Types::builtin().signatures.values().collect());

/// The driver's stub of a command. All drivers share the stubs of most device-level commands.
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
