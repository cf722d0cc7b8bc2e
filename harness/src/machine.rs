//! What differs between operating systems, as far as the parent needs to know.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
pub(crate) use vkproc_worker::LOADER_NAMES;

/// Where the loader is looked for. A script loses `DYLD_LIBRARY_PATH` on macOS, so the SDK's folder is tried too.
pub(crate) fn loaders() -> Vec<OsString> {
    let sdk =
        std::env::var_os("VULKAN_SDK").filter(|sdk| cfg!(target_os = "macos") && !sdk.is_empty());
    let of_sdk = sdk.map(|sdk| PathBuf::from(sdk).join("lib").join(LOADER_NAMES[0]).into());
    of_sdk
        .into_iter()
        .chain(LOADER_NAMES.iter().map(Into::into))
        .collect()
}

/// The variable with the folders in which the system looks for a library.
pub(crate) const LIBRARY_PATH: &str = if cfg!(windows) {
    "PATH"
} else if cfg!(target_os = "macos") {
    "DYLD_LIBRARY_PATH"
} else {
    "LD_LIBRARY_PATH"
};

pub(crate) const GPU_REMEDY: &str = "free the GPU's memory, end other programs that hold it, reset it if it is lost, or check that this user may open it";

/// Whether the loader's symbols can take the place of those of a layer or a driver.
pub(crate) const HAS_GLOBAL_SCOPE: bool = cfg!(all(
    unix,
    not(target_os = "macos"),
    not(target_os = "android")
));
/// Android's loader has its drivers built in, and reads none of the Khronos loader's variables.
pub(crate) const HAS_MANIFESTS: bool = !cfg!(target_os = "android");

pub(crate) const PATH_SEPARATOR: char = if cfg!(windows) { ';' } else { ':' };

/// Why the system ended the process, with the remedy, if it was the system.
#[cfg(unix)]
pub(crate) fn ended_by_system(status: ExitStatus) -> Option<&'static str> {
    match std::os::unix::process::ExitStatusExt::signal(&status)? {
        libc::SIGKILL => Some(
            "a worker was killed from outside, as a system does that runs out of memory; free some, or lower --jobs",
        ),
        libc::SIGXCPU => Some("a worker reached the limit on processor time; raise it (ulimit -t)"),
        libc::SIGXFSZ => Some("a worker reached the limit on a file's size; raise it (ulimit -f)"),
        _ => None,
    }
}

#[cfg(windows)]
pub(crate) fn ended_by_system(status: ExitStatus) -> Option<&'static str> {
    const OUT_OF_MEMORY: [u32; 2] = [0xc000_0017, 0xc000_012d];
    OUT_OF_MEMORY
        .contains(&(status.code()? as u32))
        .then_some("a worker ran out of memory; free some, or lower --jobs")
}

/// The signal that ended the process, by name. `None` if the process exited by itself.
#[cfg(unix)]
pub(crate) fn crash_name(status: ExitStatus) -> Option<String> {
    let signal = std::os::unix::process::ExitStatusExt::signal(&status)?;
    let name = match signal {
        libc::SIGSEGV => "SIGSEGV",
        libc::SIGABRT => "SIGABRT",
        libc::SIGBUS => "SIGBUS",
        libc::SIGILL => "SIGILL",
        libc::SIGFPE => "SIGFPE",
        libc::SIGTRAP => "SIGTRAP",

        _ => return Some(format!("signal {signal}")),
    };
    Some(format!("{name} (signal {signal})"))
}

/// The exception that ended the process, by name. `None` if the process exited by itself.
#[cfg(windows)]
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

/// The variables that lead the Khronos loader to its files, each with the folders that it stands for.
pub(crate) fn search_variables() -> Vec<(&'static str, Vec<PathBuf>)> {
    let home = std::env::var("HOME").unwrap_or_default();
    let defaults = [
        ("XDG_CONFIG_HOME", format!("{home}/.config")),
        ("XDG_DATA_HOME", format!("{home}/.local/share")),
        ("XDG_CONFIG_DIRS", "/etc/xdg".into()),
        ("XDG_DATA_DIRS", "/usr/local/share:/usr/share".into()),
    ];
    let folders = |(name, default): (_, String)| {
        let list = std::env::var_os(name).filter(|list| !list.is_empty());
        (
            name,
            std::env::split_paths(&list.unwrap_or(default.into())).collect(),
        )
    };
    defaults
        .into_iter()
        .filter(|_| cfg!(unix))
        .map(folders)
        .collect()
}

/// The folders of this name in which the Khronos loader looks. On Windows it reads the registry instead.
pub(crate) fn loader_folders(name: &str) -> Vec<PathBuf> {
    let fixed = ["/etc", "/usr/local/etc"]
        .into_iter()
        .filter(|_| cfg!(unix))
        .map(PathBuf::from);
    let bases = search_variables()
        .into_iter()
        .flat_map(|(_, folders)| folders);
    bases
        .chain(fixed)
        .map(|base| base.join("vulkan").join(name))
        .collect()
}

#[cfg(unix)]
pub(crate) fn implicit_layer_places() -> Vec<PathBuf> {
    loader_folders("implicit_layer.d")
}

#[cfg(unix)]
pub(crate) fn loader_settings_places(name: &str) -> Vec<PathBuf> {
    loader_folders("loader_settings.d")
        .into_iter()
        .map(|folder| folder.join(name))
        .collect()
}

#[cfg(windows)]
pub(crate) fn loader_settings_places(name: &str) -> Vec<PathBuf> {
    registered("LoaderSettings")
        .filter(|path| path.ends_with(name))
        .collect()
}

/// The manifests that this key of the Windows registry lists, for the user and for the machine.
#[cfg(windows)]
fn registered(key: &str) -> impl Iterator<Item = PathBuf> {
    let keys = [winreg::HKCU, winreg::HKLM]
        .map(|root| root.open_subkey(format!(r"SOFTWARE\Khronos\Vulkan\{key}")));
    keys.into_iter()
        .flatten()
        .flat_map(|key| Vec::from_iter(key.enum_values().flatten().map(|(name, _)| name.into())))
}

/// The manifests that the registry lists, also for each display adapter and each software component.
#[cfg(windows)]
pub(crate) fn implicit_layer_places() -> Vec<PathBuf> {
    const CLASSES: [&str; 2] = [
        "{4d36e968-e325-11ce-bfc1-08002be10318}",
        "{5c4c3332-344d-483c-8739-259e934c9cc8}",
    ];
    let value = if cfg!(target_pointer_width = "32") {
        "VulkanImplicitLayersWow"
    } else {
        "VulkanImplicitLayers"
    };
    let mut paths = Vec::from_iter(registered("ImplicitLayers"));
    let classes = CLASSES.map(|class| {
        winreg::HKLM.open_subkey(format!(r"SYSTEM\CurrentControlSet\Control\Class\{class}"))
    });
    for class in classes.into_iter().flatten() {
        for device in class
            .enum_keys()
            .flatten()
            .flat_map(|name| class.open_subkey(name))
        {
            let one = || device.get_value(value).map(|path| vec![path]);
            let listed = device.get_value::<Vec<String>, _>(value).or_else(|_| one());
            paths.extend(listed.into_iter().flatten().map(PathBuf::from));
        }
    }
    paths
}

/// Whether NVIDIA's UVM device node is there. It is true outside Linux, where no such node is needed.
pub(crate) fn has_nvidia_uvm() -> bool {
    !cfg!(target_os = "linux") || std::fs::File::open("/dev/nvidia-uvm").is_ok()
}

/// The command that starts this program again. Under qemu-user, that takes the emulator.
pub(crate) fn this_executable() -> std::io::Result<Command> {
    let executable = std::env::current_exe()?;
    let Some(emulator) = std::env::var_os("VKPROC_EMULATOR").filter(|name| !name.is_empty()) else {
        return Ok(Command::new(executable));
    };
    let is_searched_for = Path::new(&emulator).components().count() == 1;
    let mut command = Command::new(if is_searched_for {
        emulator
    } else {
        std::path::absolute(emulator)?.into()
    });
    command.arg(executable);
    Ok(command)
}

/// Makes each thread of a worker note its backtrace, and returns how many were asked.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub(crate) fn interrupt_threads(process: u32) -> usize {
    let threads = std::fs::read_dir(format!("/proc/{process}/task"))
        .into_iter()
        .flatten();
    let ids = threads.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<u32>().ok());
    // SAFETY: the call touches no memory, and the process is our child.
    ids.filter(|&thread| unsafe { libc::syscall(libc::SYS_tgkill, process, thread, vkproc_worker::protocol::BACKTRACE_SIGNAL) } == 0).count()
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn interrupt_threads(_: u32) -> usize {
    0
}
