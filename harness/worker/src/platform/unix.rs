//! What all systems but Windows have in common.

use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_LAZY, RTLD_LOCAL};
use std::ffi::{CStr, OsStr, c_void};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) fn name(_entry: &str) -> &'static str {
    std::env::consts::OS
}

/// Returns private copies of standard input and output. Later reading gets nothing, and later
/// printing goes to standard error.
pub(crate) fn take_streams() -> io::Result<(File, File)> {
    let (input, output) = (
        io::stdin().as_fd().try_clone_to_owned()?,
        io::stdout().as_fd().try_clone_to_owned()?,
    );
    // SAFETY: all these descriptors are open.
    unsafe {
        if let Ok(nothing) = File::open("/dev/null") {
            libc::dup2(nothing.as_raw_fd(), libc::STDIN_FILENO);
        }
        if libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO) == -1 {
            return Err(io::Error::last_os_error());
        }
        // What waits in a buffer would be lost in a crash, or come out during a later call.
        #[cfg(target_os = "linux")]
        {
            unsafe extern "C" {
                static stdout: *mut libc::FILE;
            }
            libc::setvbuf(stdout, std::ptr::null_mut(), libc::_IOLBF, 0);
        }
    }
    Ok((input.into(), output.into()))
}

static WAS_STDOUT_CLOSED: AtomicBool = AtomicBool::new(false);

/// This function runs before Rust's runtime, which puts /dev/null in the place of a closed stream.
#[used]
#[cfg_attr(target_os = "macos", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_os = "macos"), unsafe(link_section = ".init_array"))]
static AT_START: extern "C" fn() = {
    extern "C" fn look_at_stdout() {
        // SAFETY: this only reads the descriptor's flags.
        let flags = unsafe { libc::fcntl(libc::STDOUT_FILENO, libc::F_GETFL) };
        WAS_STDOUT_CLOSED.store(
            flags == -1 || flags & libc::O_ACCMODE == libc::O_RDONLY,
            Relaxed,
        );
    }
    look_at_stdout
};

pub fn was_stdout_closed() -> bool {
    WAS_STDOUT_CLOSED.load(Relaxed)
}

/// Runs the work on a thread of the C library, where the C++ runtime prints an uncaught exception and aborts where it
/// was thrown.
/// Rust's threads catch everything at their root, and then abort without the exception's text.
pub(crate) fn run_with_nothing_to_catch(work: fn()) {
    type Root = extern "C-unwind" fn(*mut c_void) -> *mut c_void;
    extern "C-unwind" fn root(work: *mut c_void) -> *mut c_void {
        // SAFETY: it is the function given below.
        unsafe { std::mem::transmute::<*mut c_void, fn()>(work)() };
        std::ptr::null_mut()
    }
    // SAFETY: the attributes are initialised before use, and the two conventions differ only in unwinding.
    unsafe {
        let (mut thread, mut attributes) = (std::mem::zeroed(), std::mem::zeroed());
        libc::pthread_attr_init(&mut attributes);
        libc::pthread_attr_setstacksize(&mut attributes, 8 << 20);
        let root = std::mem::transmute::<Root, extern "C" fn(*mut c_void) -> *mut c_void>(root);
        match libc::pthread_create(&mut thread, &attributes, root, work as *mut c_void) {
            0 => _ = libc::pthread_join(thread, std::ptr::null_mut()),
            _ => work(),
        }
    }
}

/// Ends the process without the exit handlers of a driver, which may hang.
pub(crate) fn exit_at_once() -> ! {
    // SAFETY: `_exit` has no precondition.
    unsafe { libc::_exit(0) }
}

/// # Safety
/// This runs the library's initialisers.
pub(crate) unsafe fn open_library(
    path: &OsStr,
    is_global: bool,
) -> Result<libloading::Library, libloading::Error> {
    // SAFETY: the caller accepts that.
    unsafe {
        Library::open(
            Some(path),
            RTLD_LAZY | if is_global { RTLD_GLOBAL } else { RTLD_LOCAL },
        )
    }
    .map(Into::into)
}

/// What can make the system load another file than the one that is named. dyld searches its folders first, even for a whole path.
pub(crate) const REDIRECTING_VARIABLES: &str = if cfg!(target_os = "macos") {
    "DYLD_LIBRARY_PATH"
} else {
    "LD_PRELOAD and LD_AUDIT"
};

/// Opens a library that is loaded already. It never loads a second copy, as it might where the first lies in another namespace.
pub(crate) fn open_loaded(path: &OsStr) -> Option<libloading::Library> {
    // SAFETY: no initialiser runs.
    unsafe { Library::open(Some(path), RTLD_LAZY | RTLD_LOCAL | libc::RTLD_NOLOAD) }
        .ok()
        .map(Into::into)
}

/// The library's path, and the address at which it starts.
pub(super) fn library_at(address: usize) -> Option<(&'static CStr, usize)> {
    // SAFETY: `dladdr` does not read from the address, and its path is a C string or null.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        let is_found =
            libc::dladdr(address as *const _, &mut info) != 0 && !info.dli_fname.is_null();
        is_found.then(|| (CStr::from_ptr(info.dli_fname), info.dli_fbase as usize))
    }
}

/// The address as a region of its own, with its library's path or an empty one.
pub(super) fn presumed_code(address: usize) -> (Range<usize>, String) {
    (
        address..address.saturating_add(1),
        library_at(address)
            .unwrap_or_default()
            .0
            .to_string_lossy()
            .into_owned(),
    )
}
