//! For each command, a function of its type that does nothing but note its call.

use super::function::{Passed, erased};
use ash::vk;
use std::sync::{LazyLock, Mutex};
use vkproc_registry::{Registry, Types};

static COMMANDS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    Types::builtin()
        .signatures
        .keys()
        .map(String::as_str)
        .collect()
});
static ARRIVALS: Mutex<Vec<(&str, u64)>> = Mutex::new(Vec::new());

/// An alias shares its command's.
pub(super) fn stub(name: &str) -> vk::PFN_vkVoidFunction {
    let command = COMMANDS
        .binary_search(&Registry::builtin().command(name)?.canonical_name())
        .ok()?;
    erased(include!(concat!(env!("OUT_DIR"), "/stubs.rs")))
}

fn arrive(command: usize, handle: u64) {
    note_arrival(COMMANDS[command], handle);
}

pub(super) fn note_arrival(command: &'static str, handle: u64) {
    if let Ok(mut arrivals) = ARRIVALS.lock() {
        arrivals.push((command, handle));
    }
}

/// The commands that were called since the last time, each with its first argument.
pub(super) fn take_arrivals() -> Vec<(&'static str, u64)> {
    ARRIVALS
        .lock()
        .map(|mut arrivals| std::mem::take(&mut *arrivals))
        .unwrap_or_default()
}
