//! The drivers that are connected, the objects that they have made, and what they record.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use vkproc_registry::{Signature, Type, Version};
use vkproc_suite::{Description, Extensions, ICD_LOADER_MAGIC, MOST_REFERENCE_DRIVERS, Received};

pub(super) struct Driver {
    pub description: Description,
    pub instance_extensions: Extensions,
    pub device_extensions: Extensions,
    /// The driver's library, which also serves as a lock across processes.
    pub path: PathBuf,
}

pub(super) static DRIVERS: [OnceLock<Driver>; MOST_REFERENCE_DRIVERS] =
    [const { OnceLock::new() }; MOST_REFERENCE_DRIVERS];

/// What an instance, or a device with its instance, was created with.
#[derive(Clone, Default)]
pub(super) struct Enabled {
    pub requested: Version,
    pub extensions: BTreeSet<String>,
}

#[derive(Clone, Default)]
pub(super) struct Object {
    pub driver: usize,
    pub type_name: &'static str,
    pub enabled: Arc<Enabled>,
    /// An instance's physical devices, or a device's queues.
    pub children: Vec<u64>,
    /// An event's status, a slot's private data, or a queue's identity.
    pub value: u64,
}

/// One call that has reached a driver.
pub(super) struct Call<'a> {
    pub number: usize,
    pub driver: &'static Driver,
    pub signature: &'static Signature,
    pub arguments: &'a [u64],
    /// The object of the first argument.
    pub object: Object,
}

#[derive(Default)]
pub(super) struct State {
    pub objects: BTreeMap<u64, Object>,
    made: u64,
    /// While a call is routed: the result to return, and what has arrived.
    pub recording: Option<(u64, Vec<Received>)>,
}

static STATE: Mutex<State> = Mutex::new(State {
    objects: BTreeMap::new(),
    made: 0,
    recording: None,
});

pub(super) fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn is_connected() -> bool {
    DRIVERS[0].get().is_some()
}

/// Runs `work` while each command that arrives is only noted, and returns `result`.
pub(crate) fn recording<T>(result: u64, work: impl FnOnce() -> T) -> (T, Vec<Received>) {
    state().recording = Some((result, Vec::new()));
    let value = work();
    (value, state().recording.take().unwrap_or_default().1)
}

/// Ends the process where a real driver may crash.
pub(super) fn abort_for(reason: &str) -> ! {
    eprintln!("the reference driver aborts: {reason}");
    std::process::abort()
}

/// A pointer that the driver must read or write through. A null or misaligned one aborts, much as a real driver
/// would crash. A debug build would panic instead, and a panic is reported as our own bug.
pub(super) fn required_pointer<T>(argument: u64) -> *mut T {
    let pointer = argument as *mut T;
    if pointer.is_null() || !pointer.is_aligned() {
        abort_for(&format!(
            "it got {pointer:p} where it needs a valid pointer"
        ));
    }
    pointer
}

/// Like `required_pointer`, for one that may be null.
pub(super) fn optional_pointer<T>(argument: u64) -> Option<*mut T> {
    (argument != 0).then(|| required_pointer(argument))
}

impl Call<'_> {
    /// The argument of the parameter with this name, or zero if the command has none.
    pub(super) fn argument(&self, name: &str) -> u64 {
        let index = self
            .signature
            .parameters
            .iter()
            .position(|parameter| parameter.name == name);
        index.map_or(0, |index| self.arguments[index])
    }

    /// Creates an object. Non-dispatchable handles are a mebibyte apart, so that a buffer's handle can serve as its
    /// address.
    pub(super) fn create(&self, of: &'static Type, enabled: &Arc<Enabled>) -> u64 {
        let mut state = state();
        state.made += 1;
        let handle = match of.kind {
            vkproc_registry::Kind::Handle {
                is_dispatchable: true,
            } => Box::into_raw(Box::new([ICD_LOADER_MAGIC as usize; 4])) as u64,
            _ => (1 << 48) + (state.made << 20),
        };
        state.objects.insert(
            handle,
            Object {
                driver: self.number,
                type_name: &of.name,
                enabled: Arc::clone(enabled),
                ..Object::default()
            },
        );
        handle
    }
}
