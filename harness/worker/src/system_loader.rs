//! What each operating system calls its Vulkan loader, and how to get one.

pub const LOADER_NAMES: &[&str] = if cfg!(windows) {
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

pub(crate) const LOADER_REMEDY: &str = if cfg!(all(
    target_os = "linux",
    target_feature = "crt-static"
)) {
    "this vkproc is linked statically, and can load no library: build it with RUSTFLAGS='-C target-feature=-crt-static'"
} else if cfg!(windows) {
    "install a GPU driver or the Vulkan Runtime"
} else if cfg!(target_os = "macos") {
    "install the Vulkan SDK and set VULKAN_SDK"
} else if cfg!(target_os = "android") {
    "use a device that supports Vulkan"
} else {
    "install it (libvulkan1 or vulkan-loader), or run ci/suite in a checkout to fetch a software stack"
};
