//! Windows, and Wine.

use super::reports::Reports;
use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::windows::ffi::OsStringExt;
use std::os::windows::io::{AsHandle, AsRawHandle, IntoRawHandle};
use std::path::Path;
use std::sync::OnceLock;
use windows_sys::Win32::Foundation::HMODULE;
use windows_sys::Win32::System::Console::{STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, SetStdHandle};
use windows_sys::Win32::System::Diagnostics::Debug::{
    EXCEPTION_POINTERS, SEM_FAILCRITICALERRORS, SEM_NOGPFAULTERRORBOX, SEM_NOOPENFILEERRORBOX,
    SetErrorMode, SetUnhandledExceptionFilter,
};
use windows_sys::Win32::System::LibraryLoader::GetModuleFileNameW;
use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_IMAGE, MEMORY_BASIC_INFORMATION, PAGE_EXECUTE, PAGE_EXECUTE_READ,
    PAGE_EXECUTE_READWRITE, PAGE_EXECUTE_WRITECOPY, VirtualQuery,
};
use windows_sys::Win32::System::ProcessStatus::K32EnumProcessModules;
use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};

unsafe extern "C" {
    fn _dup2(from: i32, to: i32) -> i32;
    fn _open(path: *const std::ffi::c_char, flags: i32, ...) -> i32;
}

static REPORTS: OnceLock<Reports> = OnceLock::new();

/// The platform's name. Wine's loader counts as a separate platform. `entry` is the library that we call, which may
/// pass calls on to it.
pub(crate) fn name(entry: &str) -> &'static str {
    let of_loader = Library::open_already_loaded("vulkan-1.dll")
        .ok()
        .and_then(|loader| {
            // SAFETY: the symbol's address is only read.
            let function = unsafe { loader.get::<usize>(b"vkGetInstanceProcAddr\0") }.ok()?;
            Some(super::code_region(*function)?.1)
        });
    let is_wines = |path: &str| path.to_lowercase().ends_with("winevulkan.dll");
    if is_wines(entry) || of_loader.is_some_and(|path| is_wines(&path)) {
        "wine"
    } else {
        "windows"
    }
}

/// Returns private copies of standard input and output. Later reading gets nothing, and later
/// printing goes to standard error.
///
/// A thread of ours waits in a read of the input, and Windows makes any other use of that pipe wait
/// behind it. A DLL's C runtime looks at standard input when it starts.
pub(crate) fn take_streams() -> io::Result<(File, File)> {
    let (input, output) = (
        io::stdin().as_handle().try_clone_to_owned()?,
        io::stdout().as_handle().try_clone_to_owned()?,
    );
    let nothing = File::open("NUL")?;
    // SAFETY: the streams are open. The first calls serve our C runtime, the last all others.
    unsafe {
        _dup2(_open(c"NUL".as_ptr(), 0), 0);
        _dup2(2, 1);
        SetStdHandle(STD_INPUT_HANDLE, nothing.into_raw_handle());
        SetStdHandle(STD_OUTPUT_HANDLE, io::stderr().as_raw_handle());
    }
    Ok((input.into(), output.into()))
}

pub fn was_stdout_closed() -> bool {
    io::stdout().as_raw_handle().is_null()
}

/// Runs the work directly, since an uncaught exception reaches the filter of `catch_crashes` from any thread.
pub(crate) fn run_with_nothing_to_catch(work: fn()) {
    work();
}

/// Runs the work directly, since Windows has no signal stack.
pub(crate) fn with_signal_stack<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Makes a crash end the process with its exception code, and with no dialog or debugger.
pub(crate) fn catch_crashes(reports: Reports) {
    unsafe extern "system" fn end(exception: *const EXCEPTION_POINTERS) -> i32 {
        // SAFETY: the system passes valid pointers.
        let record = unsafe { &*(*exception).ExceptionRecord };
        let place = record.ExceptionAddress as usize;
        if let Some((reports, (_, library))) = REPORTS.get().zip(code_region(place)) {
            (reports.crash_in)(library.as_bytes());
            let mut region = MEMORY_BASIC_INFORMATION::default();
            // SAFETY: the address is not read, and the size is that of `region`.
            unsafe { VirtualQuery(place as *const _, &mut region, size_of_val(&region)) };
            let offset = place.wrapping_sub(region.AllocationBase as usize);
            (reports.backtrace)(format!("={library}\n{offset:x}\n").as_bytes(), true);
        }
        terminate(record.ExceptionCode as u32)
    }
    REPORTS.get_or_init(|| reports);
    // SAFETY: the filter is a function of the right type that lives as long as the process.
    unsafe {
        SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX | SEM_NOOPENFILEERRORBOX);
        SetUnhandledExceptionFilter(Some(end));
    }
}

/// Ends the process without the exit handlers of a driver, which may hang.
pub(crate) fn exit_at_once() -> ! {
    terminate(0)
}

fn terminate(code: u32) -> ! {
    // SAFETY: a process may always end itself.
    unsafe { TerminateProcess(GetCurrentProcess(), code) };
    std::process::abort()
}

/// # Safety
/// This runs the library's initialisers.
pub(crate) unsafe fn open_library(
    path: &OsStr,
    _is_global: bool,
) -> Result<libloading::Library, libloading::Error> {
    // A driver's own libraries lie beside it.
    let flags = if Path::new(path).is_absolute() {
        LOAD_WITH_ALTERED_SEARCH_PATH
    } else {
        0
    };
    // SAFETY: the caller accepts that.
    unsafe { Library::load_with_flags(path, flags) }.map(Into::into)
}

/// What can make the system load another file than the one that is named.
pub(crate) const REDIRECTING_VARIABLES: &str = "DLL redirection and WINEDLLOVERRIDES";

pub(crate) fn open_loaded(path: &OsStr) -> Option<libloading::Library> {
    Library::open_already_loaded(path).ok().map(Into::into)
}

/// The executable memory around the address, and the path of its file or an empty one.
pub(crate) fn code_region(address: usize) -> Option<(Range<usize>, String)> {
    const EXECUTABLE: u32 =
        PAGE_EXECUTE | PAGE_EXECUTE_READ | PAGE_EXECUTE_READWRITE | PAGE_EXECUTE_WRITECOPY;
    let mut info = MEMORY_BASIC_INFORMATION::default();
    // SAFETY: the address is not read, and the size is that of `info`.
    let written = unsafe { VirtualQuery(address as *const _, &mut info, size_of_val(&info)) };
    (written != 0 && info.State == MEM_COMMIT && info.Protect & EXECUTABLE != 0).then(|| {
        let path = if info.Type == MEM_IMAGE {
            module_path(info.AllocationBase)
        } else {
            OsString::new()
        };
        let start = info.BaseAddress as usize;
        (
            start..start + info.RegionSize,
            path.to_string_lossy().into_owned(),
        )
    })
}

/// The libraries of the process, in the order of loading, without the program itself.
pub(crate) fn loaded_modules() -> Vec<OsString> {
    let mut modules: Vec<HMODULE> = vec![std::ptr::null_mut(); 4096];
    let mut bytes = 0;
    // SAFETY: the size is that of the buffer.
    unsafe {
        K32EnumProcessModules(
            GetCurrentProcess(),
            modules.as_mut_ptr(),
            size_of_val(&modules[..]) as u32,
            &mut bytes,
        )
    };
    modules
        .into_iter()
        .take(bytes as usize / size_of::<HMODULE>())
        .skip(1)
        .map(module_path)
        .collect()
}

fn module_path(module: HMODULE) -> OsString {
    let mut path = vec![0; 1 << 15];
    // SAFETY: the length is that of the buffer.
    let length = unsafe { GetModuleFileNameW(module, path.as_mut_ptr(), path.len() as u32) };
    OsString::from_wide(&path[..length as usize])
}
