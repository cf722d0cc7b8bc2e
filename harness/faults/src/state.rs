//! The real functions behind the wrappers, and what each live object has enabled.

use crate::plant::{Condition, PLANT};
use ash::vk;
use std::collections::BTreeMap;
use std::io::{Seek, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::thread::{self, ThreadId};

pub(crate) type Function = unsafe extern "system" fn();

/// The real functions by name. A driver has the same function for all its objects.
pub(crate) static REAL: Mutex<BTreeMap<String, Function>> = Mutex::new(BTreeMap::new());
pub(crate) static ALIVE: Mutex<BTreeMap<u64, Object>> = Mutex::new(BTreeMap::new());
/// The extensions of the instances that are gone.
static OF_DESTROYED: Mutex<Vec<String>> = Mutex::new(Vec::new());
static IS_ODD_PROCESS: OnceLock<bool> = OnceLock::new();
static WAS_LOOKED_UP: AtomicBool = AtomicBool::new(false);
/// The instance whose `vkCreateDevice` was last looked up, which is always done before the call.
pub(crate) static CREATING_ON: Mutex<u64> = Mutex::new(0);
pub(crate) static CREATING_THREAD: Mutex<Option<ThreadId>> = Mutex::new(None);
static DEVICE_CREATORS: Mutex<Vec<ThreadId>> = Mutex::new(Vec::new());

#[derive(Clone, Default)]
pub(crate) struct Object {
    pub is_device: bool,
    pub api_version: Option<u32>,
    pub extensions: Vec<String>,
    pub maintenance5: bool,
    pub has_layer: bool,
    pub has_device_extension: bool,
    pub outlived_older: bool,
    pub outlived_younger: bool,
    pub birth: Option<(std::time::Instant, ThreadId)>,
}

pub(crate) unsafe fn real<F: Copy>(name: &str) -> F {
    unsafe { std::mem::transmute_copy(&REAL.lock().unwrap()[name]) }
}

pub(crate) fn born(handle: u64, object: Object) {
    DEVICE_CREATORS
        .lock()
        .unwrap()
        .extend(object.is_device.then(|| thread::current().id()));
    let birth = Some((std::time::Instant::now(), thread::current().id()));
    ALIVE.lock().unwrap().insert(
        handle,
        Object {
            birth,
            outlived_older: false,
            outlived_younger: false,
            ..object
        },
    );
}

pub(crate) fn has_thread_created_a_device() -> bool {
    DEVICE_CREATORS
        .lock()
        .unwrap()
        .contains(&thread::current().id())
}

pub(crate) fn looked_up(name: &str) {
    let is_awaited = |condition: &Condition| matches!(condition, Condition::AfterLookUpOf(earlier) if earlier == name);
    WAS_LOOKED_UP.fetch_or(PLANT.when.iter().any(is_awaited), Relaxed);
}

pub(crate) fn destroyed(handle: u64) {
    let mut alive = ALIVE.lock().unwrap();
    let Some(gone) = alive.remove(&handle) else {
        return;
    };
    if !gone.is_device {
        OF_DESTROYED.lock().unwrap().extend(gone.extensions.clone());
    }
    let time = |object: &Object| object.birth.map(|(time, _)| time);
    for other in alive
        .values_mut()
        .filter(|other| other.is_device == gone.is_device)
    {
        other.outlived_older |= time(&gone) < time(other);
        other.outlived_younger |= time(&gone) > time(other);
    }
}

/// What a program that is linked with the loader has under this name.
pub fn in_global_scope(name: &str) -> vk::PFN_vkVoidFunction {
    #[cfg(unix)]
    return unsafe { libloading::os::unix::Library::this().get(name) }
        .ok()
        .map(|symbol| *symbol);
    #[cfg(not(unix))]
    {
        let _ = name;
        None
    }
}

pub(crate) fn holds(condition: &Condition, handle: u64) -> bool {
    let object = ALIVE.lock().unwrap().get(&handle).cloned();
    object.is_some_and(|object| holds_for(condition, &object, handle))
}

/// The result that is planted for the creation of this object.
pub(crate) fn planted_failure(command: &str, object: &Object) -> Option<vk::Result> {
    let (_, result) = PLANT
        .fails
        .as_ref()
        .filter(|(failing, _)| failing == command)?;
    strikes_creation(object).then(|| {
        println!("the stand-in refuses {command}");
        vk::Result::from_raw(*result)
    })
}

pub(crate) fn strikes_creation(object: &Object) -> bool {
    PLANT
        .when
        .iter()
        .all(|condition| holds_for(condition, object, 0))
}

fn holds_for(condition: &Condition, object: &Object, handle: u64) -> bool {
    let alive = ALIVE.lock().unwrap();
    let version = object.api_version.unwrap_or(0);
    match condition {
        Condition::ApiVersion(packed) => object.api_version == Some(*packed),
        Condition::MinorAtLeast(minor) => vk::api_version_minor(version) >= *minor,
        Condition::MinorBelow(minor) => vk::api_version_minor(version) < *minor,
        Condition::HasPatch => vk::api_version_patch(version) != 0,
        Condition::NoApplicationInfo => object.api_version.is_none(),
        Condition::Enabled(name) => object.extensions.contains(name),
        Condition::Disabled(name) => !object.extensions.contains(name),
        Condition::AnyDeviceExtension => object.has_device_extension,
        Condition::AnotherAlive => alive
            .iter()
            .any(|(&key, other)| key != handle && other.is_device == object.is_device),
        Condition::AfterInstanceWith(name) => OF_DESTROYED.lock().unwrap().contains(name),
        Condition::OnAnotherThread => object
            .birth
            .is_some_and(|(_, id)| id != thread::current().id()),
        Condition::Once(path) => std::fs::File::create_new(path).is_ok(),
        Condition::EveryOtherProcess(path) => *IS_ODD_PROCESS.get_or_init(|| {
            let mut file = std::fs::File::options()
                .create(true)
                .append(true)
                .open(path)
                .unwrap();
            file.write_all(b".").unwrap();
            file.stream_position().unwrap() % 2 == 1
        }),
        Condition::AnyLayer => object.has_layer,
        Condition::OutlivedOlder => object.outlived_older,
        Condition::OutlivedYounger => object.outlived_younger,
        Condition::Linked => in_global_scope("vkGetInstanceProcAddr").is_some(),
        Condition::WhileCreating => CREATING_THREAD
            .lock()
            .unwrap()
            .is_some_and(|id| id != thread::current().id()),
        Condition::AfterLookUpOf(_) => WAS_LOOKED_UP.load(Relaxed),
        Condition::Maintenance5 => object.maintenance5,
        Condition::EnabledElsewhere(name) => alive.iter().any(|(&key, other)| {
            key != handle && other.is_device == object.is_device && other.extensions.contains(name)
        }),
    }
}
