//! Windows, and Wine.

use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::windows::ffi::OsStringExt;
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use windows_sys::Win32::Foundation::HMODULE;
use windows_sys::Win32::System::Console::{STD_OUTPUT_HANDLE, SetStdHandle};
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

pub(crate) const LOADER_NAMES: &[&str] = &["vulkan-1.dll"];
pub(crate) const LOADER_REMEDY: &str = "install a GPU driver or the Vulkan Runtime";

unsafe extern "C" {
    fn _dup2(from: i32, to: i32) -> i32;
}

/// Wine has a loader of its own, so it counts as a platform of its own.
pub(crate) fn name() -> &'static str {
    let ntdll = Library::open_already_loaded("ntdll.dll");
    // SAFETY: the symbol is only looked for.
    let is_wine =
        ntdll.is_ok_and(|ntdll| unsafe { ntdll.get::<usize>(b"wine_get_version\0") }.is_ok());
    if is_wine { "wine" } else { "windows" }
}

/// Returns a private copy of standard output, and sends later printing to standard error.
pub(crate) fn take_stdout() -> io::Result<File> {
    let channel = io::stdout().as_handle().try_clone_to_owned()?;
    // SAFETY: both streams are open. The first call serves our C runtime, the second all others.
    unsafe {
        _dup2(2, 1);
        SetStdHandle(STD_OUTPUT_HANDLE, io::stderr().as_raw_handle());
    }
    Ok(channel.into())
}

/// A crash ends the process with its exception code, and with no dialog or debugger.
pub(crate) fn silence_crashes() {
    unsafe extern "system" fn end(exception: *const EXCEPTION_POINTERS) -> i32 {
        // SAFETY: the system passes valid pointers.
        terminate(unsafe { (*(*exception).ExceptionRecord).ExceptionCode } as u32)
    }
    // SAFETY: the filter is a function of the right type that lives as long as the process.
    unsafe {
        SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX | SEM_NOOPENFILEERRORBOX);
        SetUnhandledExceptionFilter(Some(end));
    }
}

/// Without the exit handlers of a driver, which may hang.
pub(crate) fn exit_at_once() -> ! {
    terminate(0)
}

fn terminate(code: u32) -> ! {
    // SAFETY: a process may always end itself.
    unsafe { TerminateProcess(GetCurrentProcess(), code) };
    std::process::abort()
}

/// `None` if the process exited by itself.
pub(crate) fn crash_name(status: ExitStatus) -> Option<String> {
    let code = status.code()? as u32;
    let name = match code {
        0xc000_0005 => " (access violation)",
        0xc000_001d => " (illegal instruction)",
        0xc000_00fd => " (stack overflow)",
        0xc000_0374 => " (heap corruption)",
        0xc000_0409 => " (abort)",
        0x8000_0003 => " (breakpoint)",
        0x8000_0000..0xffff_0000 => "",
        _ => return None,
    };
    Some(format!("exception {code:#010X}{name}"))
}

/// # Safety
/// This runs the library's initialisers.
pub(crate) unsafe fn open_library(path: &OsStr) -> Result<libloading::Library, libloading::Error> {
    // A driver's own libraries lie beside it.
    let flags = if Path::new(path).is_absolute() {
        LOAD_WITH_ALTERED_SEARCH_PATH
    } else {
        0
    };
    // SAFETY: the caller accepts that.
    unsafe { Library::load_with_flags(path, flags) }.map(Into::into)
}

/// Windows lists implicit layers in the registry. The loader's own filter turns them off.
pub(crate) fn implicit_layer_folders() -> Vec<PathBuf> {
    Vec::new()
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

/// In the order of loading, without the program itself.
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
