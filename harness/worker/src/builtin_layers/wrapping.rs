//! Hands out a wrapper of every dispatchable handle, and checks that only those wrappers come back.

use super::chain::object;
use super::handle_places::{further_handles, new_handles};
use crate::function::invoke;
use crate::layer_interface::table_of;
use crate::stubs::{called_name, intercepting};
use crate::witness;
use ash::vk;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use vkproc_registry::{Command, Signature};
use vkproc_suite::{BuiltinLayer, Witness};

/// Each wrapper's handle beneath this layer, by the wrapper's address.
fn wrappers() -> MutexGuard<'static, BTreeMap<usize, usize>> {
    static WRAPPERS: Mutex<BTreeMap<usize, usize>> = Mutex::new(BTreeMap::new());
    WRAPPERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The wrapper of a handle. It holds the dispatch pointer and then zeroes, for whoever takes it for the object itself.
///
/// # Safety
/// The handle is dispatchable and alive.
pub(super) unsafe fn wrapper_of(handle: usize) -> usize {
    let mut wrappers = wrappers();
    let known = wrappers
        .iter()
        .find(|(_, inner)| **inner == handle)
        .map(|(wrapper, _)| *wrapper);
    let wrapper =
        known.unwrap_or_else(|| vec![0usize; 512].leak().as_mut_ptr().expose_provenance());
    wrappers.insert(wrapper, handle);
    // SAFETY: the caller vouches for the handle, and the wrapper is never freed.
    unsafe { (wrapper as *mut usize).write(table_of(handle)) };
    wrapper
}

/// The handle beneath this layer. For anything but a wrapper, it notes that the loader passed a wrong handle.
pub(super) fn unwrapped(command: &str, type_name: &str, given: usize) -> Option<usize> {
    let inner = wrappers().get(&given).copied();
    if inner.is_none() && given != 0 {
        witness::note(Witness::UnknownHandle {
            command: command.into(),
            handle: type_name.into(),
        });
    }
    inner
}

pub(super) fn unwrapping_function(command: &Command) -> vk::PFN_vkVoidFunction {
    intercepting(command, unwrap_and_pass_on)
}

/// # Safety
/// The arguments are valid for the command, but for its dispatchable handles.
unsafe fn unwrap_and_pass_on(
    alias: Option<usize>,
    signature: &'static Signature,
    arguments: &[u64],
) -> u64 {
    // SAFETY: the caller vouches for the arguments, and the next function is this command's.
    let pass_on = || unsafe {
        let (name, wrapper) = (&called_name(alias, signature)?.name, arguments[0] as usize);
        let parent = object(BuiltinLayer::Wrapping, wrapper)?;
        let type_name = &signature.parameters[0].type_name;
        let first = unwrapped(name, type_name, wrapper).unwrap_or(if type_name == "VkInstance" {
            parent.handle
        } else {
            wrapper
        });
        let next = parent.next_function(name)?;
        let places = further_handles(signature, arguments);
        let given = Vec::from_iter(places.iter().map(|(_, place)| place.read()));
        let inner = places.iter().zip(&given).map(|((of, _), &handle)| {
            if handle == 0 {
                Some(0)
            } else {
                unwrapped(name, of, handle)
            }
        });
        let inner: Vec<_> = inner.collect::<Option<_>>()?;
        // The handles are changed in place for the time of the call, since only we and the loader own that memory.
        let write = |handles: &[usize]| {
            places
                .iter()
                .zip(handles)
                .for_each(|((_, place), &handle)| place.write(handle))
        };
        write(&inner);
        let returned = invoke(
            next,
            signature,
            &[&[first as u64], &arguments[1..]].concat(),
        );
        write(&given);
        for (of, place) in new_handles(&signature.name, arguments) {
            if (signature.returns == "void" || returned? as i32 >= 0) && place.read() != 0 {
                // The loader sets the dispatch pointer of the wrapper alone.
                let first_word = (place.read() as *mut usize).replace(table_of(first));
                place.write(wrapper_of(place.read()));
                // A debug build of the loader asserts that a new command buffer begins with the driver's magic word.
                if of == "VkCommandBuffer" {
                    (place.read() as *mut usize).write(first_word);
                }
            }
        }
        returned
    };
    pass_on().unwrap_or_default()
}
