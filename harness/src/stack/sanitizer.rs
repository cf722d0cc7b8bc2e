//! Lets a component that is built with AddressSanitizer be loaded.

use super::launch::Variables;
use std::env;
use std::path::Path;

pub(crate) const REMEDY: &str = "a library of the stack is built with AddressSanitizer, whose runtime must be loaded first; \
    give the component by its path, or set LD_PRELOAD=$(cc -print-file-name=libasan.so)";

/// The sanitizer's options. Leaks are not checked, and an abort makes a report a crash like any other.
const OPTIONS: &str = "detect_leaks=0:abort_on_error=1";

pub(crate) fn is_sanitizer_runtime(library: &str) -> bool {
    ["libasan.so", "libclang_rt.asan"]
        .iter()
        .any(|start| crate::text::file_name(library).starts_with(start))
}

/// The name under which the library needs the sanitizer's runtime.
#[cfg(target_os = "linux")]
fn needed_runtime(library: &Path) -> Option<String> {
    use object::{Object, ObjectSection};
    let file = object::ReadCache::new(std::fs::File::open(library).ok()?);
    let names = object::File::parse(&file)
        .ok()?
        .section_by_name(".dynstr")?
        .data()
        .ok()?;
    let mut names = names
        .split(|&byte| byte == 0)
        .filter_map(|name| str::from_utf8(name).ok());
    names
        .find(|name| is_sanitizer_runtime(name))
        .map(Into::into)
}

#[cfg(not(target_os = "linux"))]
fn needed_runtime(_: &Path) -> Option<String> {
    None
}

/// The variables that preload the runtime, if one of these libraries needs it. The user's options come last, and so
/// win.
pub(super) fn variables<'a>(mut libraries: impl Iterator<Item = &'a Path>) -> Variables {
    let [preloaded, options] =
        ["LD_PRELOAD", "ASAN_OPTIONS"].map(|name| env::var(name).unwrap_or_default());
    let joined = |parts: [&str; 2]| Some(parts.join(":").trim_matches(':').into());
    let options = ("ASAN_OPTIONS".into(), joined([OPTIONS, &options]));
    if preloaded.split([':', ' ']).any(is_sanitizer_runtime) {
        return vec![options];
    }
    let preloading = |runtime: String| {
        vec![
            ("LD_PRELOAD".into(), joined([&runtime, &preloaded])),
            options,
        ]
    };
    libraries
        .find_map(needed_runtime)
        .map(preloading)
        .unwrap_or_default()
}
