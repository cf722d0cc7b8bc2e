//! What Linux and macOS have in common.

use std::ffi::{CStr, OsStr};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::ExitStatus;

pub(crate) fn name() -> &'static str {
    std::env::consts::OS
}

/// Returns a private copy of standard output, and sends later printing to standard error.
pub(crate) fn take_stdout() -> io::Result<File> {
    let channel = io::stdout().as_fd().try_clone_to_owned()?;
    // SAFETY: both descriptors are open.
    match unsafe { libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(channel.into()),
    }
}

/// Crashes are expected here, and a core dump of a driver is slow.
pub(crate) fn silence_crashes() {
    // SAFETY: the limit is a valid structure.
    unsafe {
        libc::setrlimit(
            libc::RLIMIT_CORE,
            &libc::rlimit {
                rlim_cur: 0,
                rlim_max: 0,
            },
        )
    };
}

/// Without the exit handlers of a driver, which may hang.
pub(crate) fn exit_at_once() -> ! {
    // SAFETY: `_exit` has no precondition.
    unsafe { libc::_exit(0) }
}

/// `None` if the process exited by itself.
pub(crate) fn crash_name(status: ExitStatus) -> Option<String> {
    let signal = status.signal()?;
    let name = match signal {
        libc::SIGSEGV => "SIGSEGV",
        libc::SIGABRT => "SIGABRT",
        libc::SIGBUS => "SIGBUS",
        libc::SIGILL => "SIGILL",
        libc::SIGFPE => "SIGFPE",
        libc::SIGTRAP => "SIGTRAP",
        libc::SIGKILL => "SIGKILL",
        _ => return Some(format!("signal {signal}")),
    };
    Some(format!("{name} (signal {signal})"))
}

/// # Safety
/// This runs the library's initialisers.
pub(crate) unsafe fn open_library(path: &OsStr) -> Result<libloading::Library, libloading::Error> {
    // SAFETY: the caller accepts that.
    unsafe { libloading::Library::new(path) }
}

/// The folders in which the Khronos loader looks for implicit layers.
pub(crate) fn implicit_layer_folders() -> Vec<PathBuf> {
    let home = std::env::var("HOME").unwrap_or_default();
    let bases = [
        ("XDG_CONFIG_HOME", format!("{home}/.config")),
        ("XDG_CONFIG_DIRS", "/etc/xdg".into()),
        ("XDG_DATA_HOME", format!("{home}/.local/share")),
        ("XDG_DATA_DIRS", "/usr/local/share:/usr/share".into()),
    ];
    let lists = bases.map(|(variable, default)| {
        std::env::var_os(variable)
            .filter(|v| !v.is_empty())
            .unwrap_or(default.into())
    });
    let bases = lists
        .iter()
        .flat_map(std::env::split_paths)
        .chain(["/etc".into(), "/usr/local/etc".into()]);
    bases
        .map(|base| base.join("vulkan/implicit_layer.d"))
        .collect()
}

/// Where memory protection cannot be read, every address counts as code, so that nobody is accused.
pub(super) fn presumed_code(address: usize) -> (Range<usize>, String) {
    // SAFETY: `dladdr` does not read from the address, and its path is a C string or null.
    let path = unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        let found = libc::dladdr(address as *const _, &mut info) != 0 && !info.dli_fname.is_null();
        found.then(|| {
            CStr::from_ptr(info.dli_fname)
                .to_string_lossy()
                .into_owned()
        })
    };
    (address..address.saturating_add(1), path.unwrap_or_default())
}
