//! For each command, a function of its type that hands its arguments to one handler.

use super::state::is_connected;
use crate::worker::function::{Passed, erased};
use ash::vk;
use std::sync::{LazyLock, OnceLock};
use vkproc_registry::{Command, Registry, Signature, Types};
use vkproc_suite::MOST_REFERENCE_DRIVERS;

/// It gets the driver whose function was called, where that can be told.
pub(super) type Handler = unsafe fn(Option<usize>, &'static Signature, &[u64]) -> u64;

pub(super) static HANDLER: OnceLock<Handler> = OnceLock::new();
static SIGNATURES: LazyLock<Vec<&Signature>> =
    LazyLock::new(|| Types::builtin().signatures.values().collect());

/// An alias shares its command's. All drivers share those of most device-level commands.
pub(super) fn stub(command: &Command, driver: usize) -> vk::PFN_vkVoidFunction {
    let name = command.canonical_name();
    let command = SIGNATURES
        .binary_search_by_key(&name, |signature| &signature.name)
        .ok()?;
    erased(include!(concat!(env!("OUT_DIR"), "/stubs.rs")))
}

/// A function that does nothing, in a process without a reference driver.
pub(crate) fn idle_stub(name: &str) -> vk::PFN_vkVoidFunction {
    stub(Registry::builtin().command(name)?, 0)
}

#[inline(never)]
fn arrive(driver: usize, command: usize, arguments: &[u64]) -> u64 {
    let handler = HANDLER.get().filter(|_| is_connected());
    // SAFETY: whoever calls a Vulkan command vouches for its arguments.
    handler.map_or(0, |handler| unsafe {
        handler(
            (driver < MOST_REFERENCE_DRIVERS).then_some(driver),
            SIGNATURES[command],
            arguments,
        )
    })
}
