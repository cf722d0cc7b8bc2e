//! Finds the library in which a process crashes, on systems with signals.

use super::unix::library_at;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;

const SIGNALS: [c_int; 6] = [
    libc::SIGSEGV,
    libc::SIGABRT,
    libc::SIGBUS,
    libc::SIGILL,
    libc::SIGFPE,
    libc::SIGTRAP,
];
/// A crash in one of these is its caller's doing.
const RUNTIME: [&str; 13] = [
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
    "linux-vdso",
    "linux-gate",
];

static REPORT: OnceLock<fn(&[u8])> = OnceLock::new();

/// For the calling thread it holds even if its stack overflows.
pub(crate) fn catch_crashes(report: fn(library: &[u8])) {
    REPORT.get_or_init(|| report);
    let room = vec![0u8; 1 << 18].leak();
    // SAFETY: the structures are valid, and the handler and its stack live as long as the process.
    unsafe {
        // Crashes are expected here, and a core dump of a driver is slow.
        libc::setrlimit(
            libc::RLIMIT_CORE,
            &libc::rlimit {
                rlim_cur: 0,
                rlim_max: 0,
            },
        );
        libc::sigaltstack(
            &libc::stack_t {
                ss_sp: room.as_mut_ptr().cast(),
                ss_size: room.len(),
                ss_flags: 0,
            },
            std::ptr::null_mut(),
        );
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_crash as *const () as usize;
        action.sa_flags = libc::SA_ONSTACK | libc::SA_RESETHAND | libc::SA_NODEFER;
        for signal in SIGNALS {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}

extern "C" fn on_crash(signal: c_int) {
    walk_stack();
    // SAFETY: the signal's default action is back, and ends the process.
    unsafe { libc::raise(signal) };
}

/// 32-bit Arm unwinds by another interface.
#[cfg(target_arch = "arm")]
fn walk_stack() {}

#[cfg(not(target_arch = "arm"))]
fn walk_stack() {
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
        // SAFETY: the unwinder passes a live frame, and the state is the flag below.
        let (address, is_in_handler) =
            unsafe { (_Unwind_GetIP(frame), &mut *state.cast::<bool>()) };
        let library = library_at(address).unwrap_or_default().to_bytes();
        if library
            == library_at(on_crash as *const () as usize)
                .unwrap_or_default()
                .to_bytes()
        {
            return if *is_in_handler { GO_ON } else { STOP };
        }
        *is_in_handler = false;
        let name = library
            .rsplit(|&byte| byte == b'/')
            .next()
            .unwrap_or_default();
        if name.is_empty()
            || RUNTIME
                .iter()
                .any(|start| name.starts_with(start.as_bytes()))
        {
            return GO_ON;
        }
        REPORT.get().into_iter().for_each(|report| report(library));
        STOP
    }

    let mut is_in_handler = true;
    // SAFETY: the flag outlives the walk. A broken stack can only end the process, as is due anyway.
    unsafe { _Unwind_Backtrace(visit, (&raw mut is_in_handler).cast()) };
}
