//! Finds the library in which a process crashes, on systems with signals.
//!
//! The handler allocates nothing, and on Linux makes only system calls and walks the stack. The unwinder
//! may take a lock, so the crash is reported first; the parent ends a process that then stays alive.

use super::system::{CrashMap, forbid_core_dump};
use std::ffi::c_int;
use std::sync::OnceLock;

type Report = fn(&[u8]);

const SIGNALS: [c_int; 6] = [
    libc::SIGSEGV,
    libc::SIGABRT,
    libc::SIGBUS,
    libc::SIGILL,
    libc::SIGFPE,
    libc::SIGTRAP,
];
/// A crash in one of these is its caller's doing.
const RUNTIME: [&str; 12] = [
    "libc.",
    "libc-",
    "libm.",
    "libm-",
    "libpthread",
    "libstdc++",
    "libc++",
    "libgcc_s",
    "libunwind",
    "libsystem_",
    "ld-",
    "[",
];
const MOST_FRAMES: usize = 64;

/// With the worker's process ID. A child that a driver forks inherits the handler, and its crash is not the worker's.
static REPORT: OnceLock<(Report, u32)> = OnceLock::new();

/// `report` is called at once with no library, and again if one is found.
/// For the calling thread it holds even if its stack overflows.
pub(crate) fn catch_crashes(report: fn(library: &[u8])) {
    REPORT.get_or_init(|| (report, std::process::id()));
    // The unwinder sets itself up on its first use, which must not be in the handler.
    return_addresses();
    let room = vec![0u8; 1 << 18].leak();
    // SAFETY: the structures are valid, and the handler and its stack live as long as the process.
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
        let stack = libc::stack_t {
            ss_sp: room.as_mut_ptr().cast(),
            ss_size: room.len(),
            ss_flags: 0,
        };
        libc::sigaltstack(&stack, std::ptr::null_mut());
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_crash as *const () as usize;
        action.sa_flags = libc::SA_ONSTACK | libc::SA_RESETHAND | libc::SA_NODEFER;
        for signal in SIGNALS {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}

extern "C" fn on_crash(signal: c_int) {
    if let Some((report, _)) = REPORT
        .get()
        .filter(|(_, worker)| *worker == std::process::id())
    {
        report(b"");
        let map = CrashMap::read();
        forbid_core_dump();
        let own = map.library_at(on_crash as *const () as usize);
        let libraries = return_addresses().map(|address| map.library_at(address));
        // The handler's frames come first. Our next frame is the one that called the stack.
        let mut of_stack = libraries
            .into_iter()
            .skip_while(|&library| library == own)
            .take_while(|&library| library != own);
        report(
            of_stack
                .find(|library| !is_runtime(library))
                .unwrap_or_default(),
        );
    }
    // SAFETY: the signal's default action is back, and ends the process.
    unsafe { libc::raise(signal) };
}

fn is_runtime(library: &[u8]) -> bool {
    let name = library
        .rsplit(|&byte| byte == b'/')
        .next()
        .unwrap_or_default();
    name.is_empty()
        || RUNTIME
            .iter()
            .any(|start| name.starts_with(start.as_bytes()))
}

/// 32-bit Arm unwinds by another interface.
#[cfg(target_arch = "arm")]
fn return_addresses() -> [usize; MOST_FRAMES] {
    [0; MOST_FRAMES]
}

/// From the innermost frame outwards, and then zeroes.
#[cfg(not(target_arch = "arm"))]
fn return_addresses() -> [usize; MOST_FRAMES] {
    use std::ffi::c_void;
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
