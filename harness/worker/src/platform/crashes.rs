//! Notes where a process crashes or hangs, on systems with signals.
//!
//! The handlers allocate nothing, and on Linux make only system calls and walk the stack. The unwinder
//! may take a lock, so a crash is reported first; the parent ends a process that then stays alive.

use super::reports::Reports;
use super::system::{CrashMap, forbid_core_dump, leave_missing_function};
use crate::protocol::{BACKTRACE_SIGNAL, LONGEST_TEXT};
use std::ffi::{c_int, c_void};
use std::io::{Cursor, Write};
use std::sync::OnceLock;
use vkproc_suite::is_runtime;

const SIGNALS: [c_int; 6] = [
    libc::SIGSEGV,
    libc::SIGABRT,
    libc::SIGBUS,
    libc::SIGILL,
    libc::SIGFPE,
    libc::SIGTRAP,
];
const MOST_FRAMES: usize = 64;

/// The reports, with the worker's process ID. A child that a driver forks inherits the handler, and its crash is not the worker's.
static REPORTS: OnceLock<(Reports, u32)> = OnceLock::new();

pub(crate) fn catch_crashes(reports: Reports) {
    REPORTS.get_or_init(|| (reports, std::process::id()));
    // The unwinder sets itself up on its first use, which must not be in the handler.
    return_addresses();
    // SAFETY: the structures are valid, and the handlers live as long as the process.
    unsafe {
        // Crashes are expected here. Linux ignores a limit of 0 if it pipes dumps to a program, and honours 1.
        for bytes in [1, 0] {
            if libc::setrlimit(
                libc::RLIMIT_CORE,
                &libc::rlimit {
                    rlim_cur: bytes,
                    rlim_max: bytes,
                },
            ) == 0
            {
                break;
            }
        }
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_crash as *const () as usize;
        action.sa_flags =
            libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESETHAND | libc::SA_NODEFER;
        for signal in SIGNALS {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
        action.sa_sigaction = on_hang as *const () as usize;
        // A thread of Rust has a signal stack that is too small for the unwinder.
        action.sa_flags = 0;

        libc::sigaction(BACKTRACE_SIGNAL, &action, std::ptr::null_mut());
    }
}

/// Runs the work with a large signal stack, on which the handler has room for the unwinder, and runs even after an endless recursion.
pub(crate) fn with_signal_stack<T>(work: impl FnOnce() -> T) -> T {
    let mut room = vec![0u8; 1 << 18];
    let stack = libc::stack_t {
        ss_sp: room.as_mut_ptr().cast(),
        ss_size: room.len(),
        ss_flags: 0,
    };
    let mut earlier = stack;
    // SAFETY: the memory outlives its use. The earlier stack is put back, since a sanitizer frees it when the thread ends.
    unsafe {
        libc::sigaltstack(&stack, &mut earlier);
        let result = work();
        libc::sigaltstack(&earlier, std::ptr::null_mut());
        result
    }
}

fn reports() -> Option<&'static Reports> {
    let (reports, worker) = REPORTS.get()?;
    (*worker == std::process::id()).then_some(reports)
}

extern "C" fn on_crash(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    if let Some(reports) = reports() {
        (reports.crash_in)(b"");
        let map = CrashMap::read();
        forbid_core_dump();
        // SAFETY: the system passes valid pointers, and the interrupted code never goes on.
        let (address, is_missing_function) = unsafe {
            let is_of_access =
                [libc::SIGSEGV, libc::SIGBUS].contains(&signal) && (*info).si_code > 0;
            (
                is_of_access.then(|| (*info).si_addr() as usize),
                leave_missing_function(context, &map),
            )
        };
        let frames = interrupted_frames(&map);
        // Our next frame is the one that called the stack. Whoever called a missing function need not be at fault for it.
        let ours = map.library_at(on_crash as *const () as usize).0;
        let mut of_stack = frames
            .clone()
            .map(|(library, _)| library)
            .take_while(|&library| library != ours && !is_missing_function);
        (reports.crash_in)(
            of_stack
                .find(|library| !is_runtime(library))
                .unwrap_or_default(),
        );
        note_frames(reports, &map, address, frames);
    }
    // SAFETY: the signal's default action is back, and ends the process.
    unsafe { libc::raise(signal) };
}

/// Notes the thread's backtrace and never returns, since the signal may have ended the wait in which the thread hung.
extern "C" fn on_hang(_: c_int) {
    if let Some(reports) = reports() {
        let map = CrashMap::read();
        note_frames(reports, &map, None, interrupted_frames(&map));
        // The parent ends the process long before.
        std::thread::sleep(std::time::Duration::from_secs(5));
        super::unix::exit_at_once()
    }
}

/// Each frame's library and its place in that file, without the handler's own frames and the system's return from it.
fn interrupted_frames(map: &CrashMap) -> impl Iterator<Item = (&[u8], u64)> + Clone {
    let ours = map.library_at(on_crash as *const () as usize).0;
    let addresses = return_addresses()
        .into_iter()
        .take_while(|&address| address != 0);
    let of_caller = addresses
        .skip_while(move |&address| map.library_at(address).0 == ours)
        .skip(1);
    // A return address lies behind its call, and so perhaps in the next line.
    of_caller
        .enumerate()
        .map(|(index, address)| map.library_at(address - index.min(1)))
}

/// Writes the text that `protocol::frames` reads. Frames that do not fit are left out.
fn note_frames<'a>(
    reports: &Reports,
    map: &CrashMap,
    address: Option<usize>,
    frames: impl Iterator<Item = (&'a [u8], u64)> + Clone,
) {
    let ours = map.library_at(on_crash as *const () as usize).0;
    let (mut text, mut whole, mut last) = (Cursor::new([0; LONGEST_TEXT]), 0, None);
    if let Some(address) = address {
        let _ = writeln!(text, "@{address:x}");
        whole = text.position();
    }
    let is_inside_stack = frames
        .clone()
        .any(|(library, _)| library != ours && !is_runtime(library));
    let is_caller = frames.clone().any(|(library, _)| library == ours);
    for (library, offset) in frames.filter(|_| is_inside_stack) {
        if last.replace(library) != Some(library) {
            let path = if library == ours { &[] } else { library };
            [b"=", path, b"\n"]
                .into_iter()
                .for_each(|part| _ = text.write_all(part));
        }
        if writeln!(text, "{offset:x}").is_ok() {
            whole = text.position();
        }
    }
    (reports.backtrace)(&text.get_ref()[..whole as usize], is_caller);
}

/// Gives no addresses on 32-bit Arm, whose unwinder has another interface.
#[cfg(target_arch = "arm")]
fn return_addresses() -> [usize; MOST_FRAMES] {
    [0; MOST_FRAMES]
}

/// The return addresses from the innermost frame outwards, and then zeroes.
#[cfg(not(target_arch = "arm"))]
fn return_addresses() -> [usize; MOST_FRAMES] {
    unsafe extern "C" {
        fn _Unwind_Backtrace(
            visit: extern "C" fn(*mut c_void, *mut c_void) -> c_int,
            state: *mut c_void,
        ) -> c_int;
        fn _Unwind_GetIP(frame: *mut c_void) -> usize;
    }
    const GO_ON: c_int = 0;
    const STOP: c_int = 5;
    extern "C" fn visit(frame: *mut c_void, state: *mut c_void) -> c_int {
        // SAFETY: the unwinder passes a live frame, and the state is the iterator below.
        let (address, slots) = unsafe {
            (
                _Unwind_GetIP(frame),
                &mut *state.cast::<std::slice::IterMut<usize>>(),
            )
        };
        slots.next().map_or(STOP, |slot| {
            *slot = address;
            GO_ON
        })
    }
    let mut addresses = [0; MOST_FRAMES];
    let mut slots = addresses.iter_mut();
    // SAFETY: the iterator outlives the walk. A broken stack can only end the process, as is due anyway.
    unsafe { _Unwind_Backtrace(visit, (&raw mut slots).cast()) };
    addresses
}
