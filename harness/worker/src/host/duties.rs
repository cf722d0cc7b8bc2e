//! In the tests of a layer's duties, each call passes through here at the end of the chain, and each call of the
//! application passes through here above the layer.

use super::behaviour::{chain_end, note_breach};
use super::lifetimes;
use crate::function::{Function, invoke};
use crate::stubs::{called_name, intercepting};
use crate::{progress, witness};
use ash::vk;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::CStr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use vkproc_registry::{Command, ExtensionKind, Level, Registry, Signature, Types, Version};
use vkproc_suite::{Breach, ChainEnd, ResultCode, Witness};

pub(super) const PLANTED_ERROR: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;

#[derive(Clone, Copy, PartialEq)]
enum Failure {
    Due,
    Returned,
    /// The layer has made the call again by itself.
    Retried,
}

struct State {
    /// The version that arrived in the creation of the current instance.
    version: Version,
    extensions: BTreeSet<String>,
    /// The function beneath the end of the chain, by the name that was asked for.
    next: BTreeMap<&'static str, Function>,
    /// The command that is to fail in the application's current call, by its canonical name.
    failing: Option<(&'static str, Failure)>,
    /// The names under which the application has had its error.
    have_failed: BTreeSet<String>,
}

fn state() -> MutexGuard<'static, State> {
    static STATE: Mutex<State> = Mutex::new(State {
        version: Version::V1_0,
        extensions: BTreeSet::new(),
        next: BTreeMap::new(),
        failing: None,
        have_failed: BTreeSet::new(),
    });
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Notes the version and the extensions that arrive in a creation. A device has no version of its own.
pub(super) fn note_enabled<'a>(
    version: Option<Version>,
    extensions: impl Iterator<Item = &'a CStr>,
) {
    let mut state = state();
    state.version = version.map_or(state.version, |version| version.max(state.version));
    if chain_end().is_some() {
        state
            .extensions
            .extend(extensions.map(|name| name.to_string_lossy().into()));
    }
}

impl State {
    /// Whether the layer may call the command. A physical device answers for its extensions before any is enabled.
    fn is_available(&self, command: &Command, is_called: bool) -> bool {
        let mut extensions = command
            .providers
            .iter()
            .map(|provider| &Registry::builtin().extensions()[provider.extension]);
        command.core.is_some_and(|core| core <= self.version)
            || extensions.any(|extension| {
                self.extensions.contains(&extension.name)
                    || extension.kind == ExtensionKind::Device
                        && !(is_called && command.level == Level::Device)
            })
    }
}

/// What the end of the chain gives the layer for a name, where the driver and the host have `answer`.
pub(super) fn given_to_layer(
    name: &CStr,
    is_of_device: bool,
    answer: vk::PFN_vkVoidFunction,
) -> vk::PFN_vkVoidFunction {
    let mut state = state();
    let command = chain_end().and_then(|_| Registry::builtin().command(name.to_str().ok()?));
    let Some(command) = command
        .filter(|command| command.level != Level::Global && !command.name.ends_with("ProcAddr"))
    else {
        return answer;
    };
    if chain_end() == Some(ChainEnd::IsStrict) && !state.is_available(command, is_of_device) {
        return None;
    }
    // The driver's answer for a device is the one that a real chain would end in.
    let next = state.next.entry(&command.name).or_insert(answer?);
    if is_of_device {
        *next = answer?;
    }
    intercepting(command, arrive).or(answer)
}

/// Whether the call that has just arrived at the end of the chain is to fail.
pub(super) fn takes_failure(command: &str) -> bool {
    match &mut state().failing {
        Some((failing, failure)) if *failing == command => {
            *failure = if *failure == Failure::Due {
                Failure::Returned
            } else {
                Failure::Retried
            };
            *failure == Failure::Returned
        }
        _ => false,
    }
}

/// # Safety
/// The arguments are valid for the command.
unsafe fn arrive(alias: Option<usize>, signature: &'static Signature, arguments: &[u64]) -> u64 {
    let Some(command) = called_name(alias, signature) else {
        return 0;
    };
    let (is_available, next) = {
        let state = state();
        (
            state.is_available(command, true),
            state.next[command.name.as_str()],
        )
    };
    if let Some((during, _)) = (!is_available).then(progress::current).flatten() {
        witness::note(Witness::CalledUnavailable {
            during,
            command: command.name.clone(),
        });
    }
    // SAFETY: the caller vouches for the arguments, and `next` is this command's function.
    unsafe {
        if takes_failure(&signature.name) {
            clear_output_array(signature, arguments);
            return (PLANTED_ERROR.as_raw() as u32).into();
        }
        if !lifetimes::may_pass(&command.name, signature, arguments) {
            return 0;
        }
        let returned = invoke(next, signature, arguments).unwrap_or_default();
        if returned as i32 >= 0 {
            lifetimes::note_created(signature, arguments);
        }
        returned
    }
}

/// Writes null into the output of a failed call, as a command that makes several objects must. Our calls ask for one
/// object.
unsafe fn clear_output_array(signature: &Signature, arguments: &[u64]) {
    let Some((last, &address)) = signature.parameters.last().zip(arguments.last()) else {
        return;
    };
    let of = Types::builtin().of(last);
    if of.is_handle()
        && !last.is_const
        && last.length.is_some()
        && address != 0
        && !vkproc_suite::is_query(&signature.name)
    {
        // SAFETY: the caller vouches for room for one handle.
        unsafe { (address as usize as *mut u8).write_bytes(0, Types::builtin().layout(of).size) };
    }
}

/// Makes a call of the application. Where the end of the chain makes it fail, it is then made again.
/// `call` gives the bits of what the command returns.
pub(crate) fn application_call(command: &str, mut call: impl FnMut() -> u64) -> u64 {
    let Some((behaviour, signature)) = chain_end().zip(Types::builtin().signatures.get(command))
    else {
        return call();
    };
    if command == "vkCreateInstance" {
        let mut state = state();
        (state.version, state.extensions) = (Version::V1_0, BTreeSet::new());
    }
    let name = progress::current()
        .and_then(|(operation, _)| operation.name)
        .unwrap_or_default();
    let is_called_by_name = Registry::builtin()
        .command(&name)
        .is_some_and(|called| called.canonical_name() == command);
    let can_fail = signature.errors.contains(&ResultCode::OUT_OF_HOST_MEMORY.0);
    if is_called_by_name
        && can_fail
        && behaviour.fails(command)
        && state().have_failed.insert(name.clone())
    {
        state().failing = Some((&signature.name, Failure::Due));
    }
    lifetimes::begin_call();
    let mut returned = call();
    let failing = state().failing.take();
    match failing {
        Some((_, Failure::Returned))
            if returned as i32 >= 0 && !vkproc_suite::is_query(command) =>
        {
            note_breach(&name, Breach::HiddenError);
            // The output cannot be used, so the call is made again.
            returned = call();
        }
        Some((_, Failure::Returned | Failure::Retried))
            if (returned as i32) < 0 || vkproc_suite::is_query(command) =>
        {
            returned = call()
        }
        _ => {}
    }
    if returned as i32 >= 0 {
        lifetimes::end_call(if is_called_by_name { &name } else { command }, signature);
    }
    returned
}
