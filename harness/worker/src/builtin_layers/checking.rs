//! Checks each dispatchable handle that comes down to the recording layer, and then passes the call on.

use super::chain::object_with_table;
use super::handle_places::{further_handles, new_handles};
use crate::function::invoke;
use crate::layer_interface::table_of;
use crate::stubs::{called_name, intercepting};
use crate::{progress, witness};
use ash::vk;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use vkproc_registry::{Command, Signature};
use vkproc_suite::{BadHandle, BuiltinLayer, Witness};

/// Each handle that the chain below has made, with its type and the dispatch pointer that it must have.
type Made = BTreeMap<usize, (&'static str, usize)>;

fn made() -> MutexGuard<'static, Made> {
    static MADE: Mutex<Made> = Mutex::new(Made::new());
    MADE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// # Safety
/// The chain below has just made this instance or device.
pub(super) unsafe fn note_creation(type_name: &'static str, handle: usize) {
    // SAFETY: the caller vouches for the handle.
    made().insert(handle, (type_name, unsafe { table_of(handle) }));
}

/// The function that checks a call of the command, if its first parameter is one that this layer knows.
pub(super) fn checking_function(command: &Command) -> vk::PFN_vkVoidFunction {
    intercepting(command, check_and_pass_on)
}

/// The dispatch pointer that the handle must have. `None` if it is foreign, so that the call must go no further.
pub(super) fn check(command: &str, type_name: &str, handle: usize) -> Option<usize> {
    let table = made()
        .get(&handle)
        .filter(|(made_as, _)| *made_as == type_name)
        .map(|&(_, table)| table);
    // SAFETY: the chain below made the handle, so it points to at least a word.
    let is_right = table.is_some_and(|table| unsafe { table_of(handle) } == table);
    if let Some((during, _)) = (!is_right).then(progress::current).flatten() {
        witness::note(Witness::BadHandle(BadHandle {
            during,
            command: command.into(),
            handle: type_name.into(),
            is_foreign: table.is_none(),
        }));
    }
    table
}

/// # Safety
/// The arguments are valid for the command, but for its dispatchable handles.
unsafe fn check_and_pass_on(
    alias: Option<usize>,
    signature: &'static Signature,
    arguments: &[u64],
) -> u64 {
    let (name, first) = (signature.name.as_str(), &signature.parameters[0]);
    if arguments[0] == 0 && first.is_optional {
        return 0;
    }
    let table = check(name, &first.type_name, arguments[0] as usize);
    // SAFETY: the caller vouches for the arguments.
    let mut others = Vec::from_iter(unsafe {
        further_handles(signature, arguments)
            .into_iter()
            .map(|(of, place)| (of, place.read()))
    });
    // An old loader puts handles of its own into the structure of a name, and a layer cannot unwrap those.
    others.retain(|(of, _)| !["VkInstance", "VkPhysicalDevice"].contains(of));
    let are_known = others
        .iter()
        .all(|&(of, handle)| handle == 0 || check(name, of, handle).is_some());
    let next = |table| {
        let called = called_name(alias, signature)?;
        let object = object_with_table(BuiltinLayer::Recording, table)?;
        Some((table, object.next_function(&called.name)?))
    };
    let Some((table, next)) = table.filter(|_| are_known).and_then(next) else {
        let refusal = vk::Result::ERROR_UNKNOWN.as_raw() as u32;
        return if signature.returns == "VkResult" {
            refusal.into()
        } else {
            0
        };
    };
    // Before the call, since another thread may get the same addresses right after it.
    match name {
        "vkDestroyInstance" | "vkDestroyDevice" => {
            made().retain(|_, (_, its_table)| *its_table != table)
        }
        "vkFreeCommandBuffers" => {
            made().retain(|made_handle, _| others.iter().all(|(_, freed)| freed != made_handle))
        }
        _ => {}
    }
    // SAFETY: the next function is this command's, and the caller vouches for the arguments.
    unsafe {
        let returned = invoke(next, signature, arguments).unwrap_or_default();
        if returned as i32 >= 0 {
            let new = new_handles(name, arguments)
                .into_iter()
                .map(|(of, place)| (of, place.read()))
                .filter(|&(_, handle)| handle != 0);
            made().extend(new.map(|(of, handle)| (handle, (of, table))));
        }
        returned
    }
}
