//! Time and chance in the reference driver: work that finishes late, results at any call, and a device that goes away.

use super::state::{Call, abort_for, required_pointer};
use ash::vk::{self, Handle};
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use vkproc_registry::Types;
use vkproc_suite::{Chance, ResultCode};

struct Work {
    ends: Instant,
    /// The fence of an acquire, which a wait for the queue does not cover.
    fence: Option<u64>,
    uses: Vec<u64>,
}

/// The work whose end no wait has seen yet.
fn pending() -> MutexGuard<'static, BTreeMap<usize, Vec<Work>>> {
    static PENDING: Mutex<BTreeMap<usize, Vec<Work>>> = Mutex::new(BTreeMap::new());
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The result that the call gets in place of doing its work, if any.
///
/// # Safety
/// The arguments are valid for the command.
pub(super) unsafe fn interfere(call: &Call) -> Option<ResultCode> {
    let (name, drawn) = (call.signature.name.as_str(), drawn_result(call));
    if call.driver.description.work_milliseconds == 0 {
        return drawn;
    }
    let has_started = drawn.is_none_or(|result| {
        name == "vkQueuePresentKHR" && result.chance() == Chance::WindowSystem
    });
    let mut all = pending();
    let pending = all.entry(call.number).or_default();
    if drawn == Some(ResultCode::DEVICE_LOST) {
        pending.clear();
    }
    if !has_started {
        return drawn;
    }
    // SAFETY: the caller vouches for the arguments.
    pending.extend(unsafe { work_of(call) });
    let fence = (name == "vkWaitForFences").then(|| {
        // SAFETY: our waits name one fence.
        unsafe { *required_pointer::<u64>(call.argument("pFences")) }
    });
    if fence.is_some() || name.ends_with("WaitIdle") {
        let limit = fence.map_or(Duration::MAX, |_| {
            Duration::from_nanos(call.argument("timeout"))
        });
        let ends = pending
            .iter()
            .filter(|work| work.fence == fence)
            .map(|work| work.ends)
            .max();
        let left = ends.map_or(Duration::ZERO, |ends| {
            ends.saturating_duration_since(Instant::now())
        });
        std::thread::sleep(left.min(limit));
        if left > limit {
            return Some(ResultCode(vk::Result::TIMEOUT.as_raw()));
        }
        pending.retain(|work| work.fence != fence);
    }
    if ["vkDestroy", "vkFree", "vkReset"]
        .iter()
        .any(|start| name.starts_with(start))
    {
        let takes_all = name.contains("Command") || name == "vkDestroyDevice";
        let mut parameters = call.signature.parameters.iter().zip(call.arguments);
        let is_in_use = |handle: &u64| pending.iter().any(|work| work.uses.contains(handle));
        if takes_all && !pending.is_empty()
            || parameters.any(|(parameter, handle)| {
                Types::builtin().of(parameter).is_handle() && is_in_use(handle)
            })
        {
            abort_for(&format!("{name} was called while its object is in use"));
        }
    }
    drawn
}

/// The result that chance gives this call, if any. The same calls of a process get the same results in every run.
fn drawn_result(call: &Call) -> Option<ResultCode> {
    static CALLS: AtomicU64 = AtomicU64::new(0);
    let (description, signature) = (&call.driver.description, call.signature);
    let is_listed = |code: &&i32| {
        signature.errors.contains(code)
            || ResultCode(**code).is_timeout_of(signature) && signature.successes.contains(code)
    };
    let listed = Vec::from_iter(description.chance_results.iter().filter(is_listed));
    // A loader drops a driver that fails in these, and hides its result from the application.
    let is_hidden = ["Instance", "EnumeratePhysicalDevice"]
        .iter()
        .any(|part| signature.name.contains(part));
    if listed.is_empty() || is_hidden {
        return None;
    }
    let mut hasher = DefaultHasher::new();
    CALLS.fetch_add(1, Relaxed).hash(&mut hasher);
    let drawn = hasher.finish() % (description.one_in.max(1) * listed.len() as u64);
    listed.get(drawn as usize).map(|&&code| ResultCode(code))
}

/// The objects that a call keeps in use. Our submissions have at most one batch, with at most one command buffer.
unsafe fn work_of(call: &Call) -> Option<Work> {
    // SAFETY: each arm reads the arguments as its command declares them.
    let (fence, uses) = unsafe {
        match call.signature.name.as_str() {
            "vkAcquireNextImageKHR" => (
                Some(call.argument("fence")),
                vec![call.argument("swapchain")],
            ),
            "vkAcquireNextImage2KHR" => {
                let info = &*required_pointer::<vk::AcquireNextImageInfoKHR>(
                    call.argument("pAcquireInfo"),
                );
                (Some(info.fence.as_raw()), vec![info.swapchain.as_raw()])
            }
            "vkQueuePresentKHR" => {
                let info = &*required_pointer::<vk::PresentInfoKHR>(call.argument("pPresentInfo"));
                let semaphore = info
                    .p_wait_semaphores
                    .as_ref()
                    .map(|semaphore| semaphore.as_raw());
                (
                    None,
                    Vec::from_iter(semaphore.into_iter().chain([(*info.p_swapchains).as_raw()])),
                )
            }
            "vkQueueSubmit" if call.argument("submitCount") as u32 > 0 => {
                let info = &*required_pointer::<vk::SubmitInfo>(call.argument("pSubmits"));
                (info.command_buffer_count > 0).then_some(())?;
                (
                    None,
                    Vec::from_iter(
                        info.p_signal_semaphores
                            .as_ref()
                            .map(|semaphore| semaphore.as_raw()),
                    ),
                )
            }
            "vkQueueSubmit2" if call.argument("submitCount") as u32 > 0 => {
                let info = &*required_pointer::<vk::SubmitInfo2>(call.argument("pSubmits"));
                (info.command_buffer_info_count > 0).then_some((None, Vec::new()))?
            }
            _ => return None,
        }
    };
    Some(Work {
        ends: Instant::now() + Duration::from_millis(call.driver.description.work_milliseconds),
        fence,
        uses: uses.into_iter().chain(fence).collect(),
    })
}

/// The file whose length counts the devices of all processes.
fn counter(call: &Call) -> Option<std::path::PathBuf> {
    let path = &call.driver.path;
    (call.driver.description.unplugged_after.is_some() && path.is_file())
        .then(|| path.with_extension("devices"))
}

pub(super) fn count_device(call: &Call) {
    if let Some(path) = counter(call) {
        let _ = std::fs::File::options()
            .create(true)
            .append(true)
            .open(path)
            .and_then(|mut file| file.write_all(b"."));
    }
}

pub(super) fn devices_present(call: &Call) -> usize {
    let description = &call.driver.description;
    let created = counter(call)
        .and_then(|path| path.metadata().ok())
        .map(|file| file.len());
    let is_unplugged = created.is_some() && created >= description.unplugged_after;
    description.devices.saturating_sub(is_unplugged.into())
}
