//! Hands out a wrapper of the instance, and unwraps it in each command that takes one.

use super::chain::{Object, object};
use crate::function::invoke;
use crate::layer_interface::table_of;
use crate::stubs::{OF_WRAPPING_LAYER, WRAPPING_LAYER, stub};
use crate::witness;
use ash::vk;
use vkproc_registry::{Command, Registry, Signature};
use vkproc_suite::{OwnLayer, Witness};

/// It holds the dispatch pointer, and then zeroes for whoever takes it for the instance itself.
///
/// # Safety
/// The instance is alive.
pub(super) unsafe fn wrapper_of(instance: usize) -> usize {
    let wrapper = vec![0; 512].leak();
    // SAFETY: the caller vouches for the instance.
    wrapper[0] = unsafe { table_of(instance) };
    wrapper.as_mut_ptr().expose_provenance()
}

/// `None` for a command that takes no instance.
pub(super) fn unwrapping_function(command: &Command) -> vk::PFN_vkVoidFunction {
    OF_WRAPPING_LAYER.get_or_init(|| unwrap_and_pass_on);
    stub(command, WRAPPING_LAYER)
}

/// A layer must be given the instance that it gave out, whether that is a wrapper or not.
pub(super) fn check_instance(instance: &Object, given: usize, command: &str) {
    if given != instance.given_out {
        witness::note(Witness::UnknownInstance {
            command: command.into(),
        });
    }
}

/// # Safety
/// The arguments are valid for the command.
unsafe fn unwrap_and_pass_on(
    _: Option<usize>,
    signature: &'static Signature,
    arguments: &[u64],
) -> u64 {
    // SAFETY: the caller vouches for the arguments, and the next function is this command's.
    let pass_on = || unsafe {
        let instance = object(OwnLayer::Wrapping, arguments[0] as usize)?;
        check_instance(&instance, arguments[0] as usize, &signature.name);
        let unwrapped = [&[instance.handle as u64], &arguments[1..]].concat();
        let mut names = Registry::builtin().names_of(&signature.name);
        invoke(
            names.find_map(|own| instance.next_function(&own.name))?,
            signature,
            &unwrapped,
        )
    };
    pass_on().unwrap_or_default()
}
