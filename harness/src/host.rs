//! What differs between operating systems, as far as the parent needs to know.

use std::path::PathBuf;
use std::process::ExitStatus;

pub(crate) const LOADER_NAMES: &[&str] = if cfg!(windows) {
    &["vulkan-1.dll"]
} else if cfg!(target_os = "macos") {
    &[
        "libvulkan.1.dylib",
        "libvulkan.dylib",
        "/usr/local/lib/libvulkan.1.dylib",
        "/opt/homebrew/lib/libvulkan.1.dylib",
    ]
} else if cfg!(target_os = "android") {
    &["libvulkan.so"]
} else {
    &["libvulkan.so.1", "libvulkan.so"]
};

pub(crate) const LOADER_REMEDY: &str = if cfg!(windows) {
    "install a GPU driver or the Vulkan Runtime"
} else if cfg!(target_os = "macos") {
    "install the Vulkan SDK"
} else if cfg!(target_os = "android") {
    "use a device that supports Vulkan"
} else {
    "install it (libvulkan1 or vulkan-loader), or run ci/suite in a checkout to fetch a software stack"
};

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
/// Why a platform's loader cannot be given our reference driver, if so.
pub(crate) fn why_no_reference_driver(platform: &str) -> Option<&'static str> {
    match platform {
        "wine" => Some("Wine's own loader takes its drivers from the host"),
        _ => (!HAS_MANIFESTS).then_some("this system's loader has its drivers built in"),
    }
}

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

/// `None` if the process exited by itself.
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

/// `None` if the process exited by itself.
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

/// The manifests that the registry lists, for the machine, the user and each display adapter.
#[cfg(windows)]
pub(crate) fn implicit_layer_places() -> Vec<PathBuf> {
    use winreg::{HKCU, HKLM};
    const ADAPTERS: &str =
        r"SYSTEM\CurrentControlSet\Control\Class\{4d36e968-e325-11ce-bfc1-08002be10318}";
    let value = if cfg!(target_pointer_width = "32") {
        "VulkanImplicitLayersWow"
    } else {
        "VulkanImplicitLayers"
    };
    let mut paths = Vec::<String>::new();
    for key in [HKLM, HKCU]
        .iter()
        .flat_map(|root| root.open_subkey(r"SOFTWARE\Khronos\Vulkan\ImplicitLayers"))
    {
        paths.extend(key.enum_values().flatten().map(|(name, _)| name));
    }
    if let Ok(adapters) = HKLM.open_subkey(ADAPTERS) {
        for adapter in adapters
            .enum_keys()
            .flatten()
            .flat_map(|name| adapters.open_subkey(name))
        {
            let one = || adapter.get_value(value).map(|path| vec![path]);
            paths.extend(
                adapter
                    .get_value::<Vec<String>, _>(value)
                    .or_else(|_| one())
                    .unwrap_or_default(),
            );
        }
    }
    paths.into_iter().map(Into::into).collect()
}
