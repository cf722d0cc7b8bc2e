//! Notes what the layer above asks for its own sake, so that the control can ask the same.

use super::chain::Object;
use crate::{progress, reference, witness};
use std::sync::{Mutex, PoisonError};
use vkproc_registry::{Command, ExtensionKind, Level, Registry, Version};
use vkproc_suite::{Action, LayerRequest, Moment, Witness};

/// The operation in which the last device was created, and its physical device.
static LAST_CREATION: Mutex<Option<(u32, usize)>> = Mutex::new(None);

fn last_creation() -> std::sync::MutexGuard<'static, Option<(u32, usize)>> {
    LAST_CREATION.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Asks for the core commands while no loader minds it, so that later requests need not reach the loader.
///
/// # Safety
/// The instance was just created.
pub(super) unsafe fn ask_early(instance: &Object) {
    let is_wanted = |command: &&Command| match command.level {
        Level::Global => false,
        // Each may take one of the loader's slots. Our probing layer must be the first to ask for its own.
        Level::Device => command.core == Some(Version::V1_0) && !reference::is_connected(),
        _ => command.core.is_some(),
    };
    for command in Registry::builtin().commands().iter().filter(is_wanted) {
        // SAFETY: the caller vouches for the instance.
        unsafe { instance.ask_next(0, command) };
    }
}

/// Records a look-up of the layer above, and answers it. `instance` may be null.
pub(super) fn look_up(instance: usize, command: &Command) {
    let name = command.name.clone();
    if command.level == Level::Global || name == "vkGetInstanceProcAddr" {
        return;
    }
    if instance == 0 {
        return witness::note(Witness::AskedWithoutInstance { command: name });
    }
    if let Some(moment) = moment().filter(|&moment| !is_asked_by_everyone(moment, command)) {
        witness::note(Witness::Requested(LayerRequest::LookUp(moment, name)));
    }
}

/// The moment at which the layer above is asking. `None` if the look-up is the application's.
fn moment() -> Option<Moment> {
    let (operation, number) = progress::current()?;
    let has_created = last_creation().is_some_and(|(created_by, _)| created_by == number);
    Some(match (operation.action, operation.name?.as_str()) {
        (Action::LookUp | Action::Inspect | Action::Race, _) => return None,
        (_, "vkCreateInstance") => Moment::AfterInstance,
        (_, "vkCreateDevice") if has_created => Moment::AfterDevice,
        (_, "vkCreateDevice") => Moment::BeforeDevice,
        _ => Moment::Later,
    })
}

/// Whether a look-up of this name says nothing about the layer: every layer needs the name, or the loader asks for it
/// through any layer.
fn is_asked_by_everyone(moment: Moment, command: &Command) -> bool {
    let mut providers = command.providers.iter();
    matches!(
        command.name.as_str(),
        "vkCreateDevice" | "vkGetDeviceProcAddr"
    ) || match command.level {
        Level::Device => providers.any(|provider| {
            Registry::builtin().extensions()[provider.extension].kind == ExtensionKind::Instance
        }),
        _ => moment == Moment::AfterInstance,
    }
}

/// Records a device that the layer above creates for itself: a second one in the application's vkCreateDevice, or one
/// in any other call.
pub(super) fn creation(physical: usize) {
    let Some((operation, number)) = progress::current() else {
        return;
    };
    let last = last_creation().replace((number, physical));
    if operation.name.as_deref() != Some("vkCreateDevice")
        || last.is_some_and(|(created_by, _)| created_by == number)
    {
        let is_on_other = last.is_some_and(|(_, created_on)| created_on != physical);
        witness::note(Witness::Requested(LayerRequest::Device { is_on_other }));
    }
}
