//! The layers and the driver of the host, and its record of each instance and device.

use super::behaviour::chain_end;
use crate::function::cast;
use crate::layer_interface::{EntryPoints, LookUp, table_of};
use std::collections::BTreeMap;
use std::ffi::CStr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use vkproc_suite::{ChainEnd, HostedLayer};

pub(super) struct Host {
    /// The host's layers, from the application down.
    pub layers: Vec<(HostedLayer, EntryPoints)>,
    pub driver: LookUp,
}

pub(super) static HOST: OnceLock<Host> = OnceLock::new();

pub(super) fn host() -> &'static Host {
    HOST.wait()
}

/// The host's record of an instance or a device.
#[derive(Clone, Copy)]
pub(super) struct Dispatch {
    /// The handle as the driver made it.
    pub of_driver: usize,
    pub given_out: usize,
    /// The driver's look-up for this kind of object.
    pub driver_look_up: LookUp,
    pub top_look_up: LookUp,
    /// The driver's handle of this instance, or of the instance that this device belongs to.
    pub instance: usize,
}

/// Every instance and device, by the dispatch key, which an object shares with its children.
fn all() -> MutexGuard<'static, BTreeMap<usize, Dispatch>> {
    static ALL: Mutex<BTreeMap<usize, Dispatch>> = Mutex::new(BTreeMap::new());
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The dispatch keys of the application's last instance and of its last device.
static LAST_KEYS: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];

/// Gives a dispatch key to an object that the driver has just made. The key is new, except in the test of reused keys.
///
/// # Safety
/// Handles are null, or dispatchable and alive. The same holds for each unsafe function in this file.
pub(super) unsafe fn add(handle: usize, instance: usize, driver_look_up: LookUp) {
    let (is_device, reusing) = (
        handle != instance,
        [ChainEnd::ReusesInstanceKey, ChainEnd::ReusesDeviceKey],
    );
    let key = match LAST_KEYS[usize::from(is_device)].swap(0, Relaxed) {
        last @ 1.. if chain_end() == Some(reusing[usize::from(is_device)]) => last,
        _ => Box::into_raw(Box::new([0usize; 64])) as usize,
    };
    // SAFETY: the caller vouches for the handle.
    unsafe { set_key(handle, key) };
    let dispatch = Dispatch {
        of_driver: handle,
        given_out: handle,
        driver_look_up,
        top_look_up: driver_look_up,
        instance,
    };
    all().insert(key, dispatch);
}

pub(super) unsafe fn note_top(given_out: usize, top_look_up: LookUp) {
    // SAFETY: the caller vouches for the handle.
    let key = unsafe { table_of(given_out) };
    if let Some(dispatch) = all().get_mut(&key) {
        (dispatch.given_out, dispatch.top_look_up) = (given_out, top_look_up);
    }
}

/// Lets a later object have the dispatch key of this instance or device, which the application is about to destroy.
pub(crate) unsafe fn release_key(handle: usize, is_device: bool) {
    if chain_end().is_some() {
        // SAFETY: the caller vouches for the handle.
        LAST_KEYS[usize::from(is_device)].store(unsafe { table_of(handle) }, Relaxed);
    }
}

/// The entry of the handle's dispatch key. Like a real loader, it aborts on a handle without one.
pub(super) unsafe fn dispatch_of(handle: usize) -> Dispatch {
    // SAFETY: the caller vouches for the handle.
    let key = unsafe { table_of(handle) };
    all().get(&key).copied().unwrap_or_else(|| {
        eprintln!("vkproc's host got the handle {handle:#x}, which has no dispatch key");
        std::process::abort()
    })
}

unsafe fn set_key(handle: usize, key: usize) {
    if handle != 0 {
        // SAFETY: the first word of a dispatchable object is the loader's to write.
        unsafe { (handle as *mut usize).write_unaligned(key) }
    }
}

/// `pfnSetInstanceLoaderData` and `pfnSetDeviceLoaderData`.
pub(super) unsafe extern "system" fn set_loader_data(parent: usize, child: usize) -> i32 {
    // SAFETY: the caller vouches for both handles.
    unsafe { set_key(child, table_of(parent)) };
    0
}

/// # Safety
/// The handle is null or suits the look-up, and `F` is the command's type.
pub(super) unsafe fn function<F: Copy>(look_up: LookUp, handle: usize, name: &CStr) -> Option<F> {
    // SAFETY: the caller vouches for both.
    unsafe { look_up(handle, name.as_ptr()).map(|function| cast(function)) }
}
