//! What the control layer takes over from the layer that it stands in for.

use super::chain::Object;
use crate::stubs::stub;
use ash::vk;
use std::sync::OnceLock;
use vkproc_registry::{Command, Level, Provider, Registry, Term};
use vkproc_suite::{LayerChoice, LayerRequest};

static CHOICE: OnceLock<LayerChoice> = OnceLock::new();

pub(crate) fn configure(choice: LayerChoice) {
    CHOICE.get_or_init(|| choice);
}

pub(super) fn replayed() -> impl Iterator<Item = &'static LayerRequest> {
    CHOICE.get().into_iter().flat_map(|choice| &choice.replays)
}

/// A function that does nothing, for a command of an extension that this layer brings. `level` limits the commands that
/// the look-up serves.
pub(super) fn supplied(
    object: &Object,
    command: &Command,
    level: Option<Level>,
) -> vk::PFN_vkVoidFunction {
    let supplies = &CHOICE.get()?.supplies;
    let is_on = |name: &String| level != Some(Level::Device) || object.enabled.contains(name);
    let is_supplied = |name: &String| match supplies.device.contains_key(name) {
        true => is_on(name),
        false => supplies.instance.contains_key(name) && object.enabled.contains(name),
    };
    let takes_supplied = |provider: &Provider| {
        let extension = &Registry::builtin().extensions()[provider.extension].name;
        let holds_without =
            &mut |term: &Term| !matches!(term, Term::Extension(name) if is_supplied(name));
        is_supplied(extension)
            || is_on(extension)
                && provider
                    .depends
                    .as_ref()
                    .is_some_and(|depends| !depends.is_met(holds_without))
    };
    // Where there is no reference driver, its stubs are idle.
    command
        .providers
        .iter()
        .any(takes_supplied)
        .then(|| stub(command, 0))?
}
