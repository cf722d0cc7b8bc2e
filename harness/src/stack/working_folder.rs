//! Makes the relative paths that a stack reads absolute. Workers run in a temporary folder, since a layer may write
//! files wherever it runs.

use super::scratch::Scratch;
use anyhow::Result;
use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

/// The settings file that the Khronos layers read from the working folder.
const LAYER_SETTINGS: &str = "vk_layer_settings.txt";
const OF_PATHS: [&str; 9] = [
    "_PATH",
    "_PATHS",
    "_FILE",
    "_FILES",
    "_FILENAME",
    "_FILENAMES",
    "_DIR",
    "_DIRS",
    "_HOME",
];

pub(super) fn create(scratch: &Scratch) -> Result<PathBuf> {
    match std::fs::read(LAYER_SETTINGS) {
        Ok(settings) => scratch.write(&[LAYER_SETTINGS], settings),
        Err(_) => scratch.write(&[], ""),
    }
}

/// The inherited variables that hold a relative path, with that made absolute.
pub(super) fn absolute_variables() -> Vec<(String, Option<OsString>)> {
    let changed = env::vars_os().filter_map(|(name, value)| {
        let name = name.into_string().ok()?;
        let absolute = from_any_folder(&name, &value);
        (absolute != value).then_some((name, Some(absolute)))
    });
    changed.collect()
}

/// The value of a variable with its relative paths made absolute.
pub(super) fn from_any_folder(variable: &str, value: &OsStr) -> OsString {
    // The dynamic linker also takes spaces between these.
    let value = match value.to_str().filter(|_| variable == "LD_PRELOAD") {
        Some(list) => list.replace(' ', ":").into(),
        None => value.to_owned(),
    };
    let items: Vec<_> = env::split_paths(&value).collect();
    if !items.iter().any(|item| is_relative_path(variable, item)) {
        return value;
    }
    let absolute = |item: PathBuf| match is_relative_path(variable, &item) {
        true => std::path::absolute(&item).unwrap_or(item),
        false => item,
    };
    env::join_paths(items.into_iter().map(absolute)).unwrap_or(value)
}

/// Whether the text is a relative path. A file that is yet to be written counts too, if its folder exists.
fn is_relative_path(variable: &str, item: &Path) -> bool {
    let has_folder = item.parent().is_some_and(|folder| folder != Path::new(""));
    let is_of_paths = variable == "HOME"
        || variable == "TMPDIR"
        || OF_PATHS.iter().any(|ending| variable.ends_with(ending));
    let is_output = ["_FILE", "_FILENAME"]
        .iter()
        .any(|ending| variable.ends_with(ending));
    match item.to_str() {
        _ if !item.is_relative() => false,
        Some("" | "stdout" | "stderr") => false,
        _ if has_folder => item.parent().is_some_and(Path::exists),
        // Without an extension it may be a switch, as in `LOG_TO_FILE=1`.
        _ => is_of_paths && item.exists() || is_output && item.extension().is_some(),
    }
}

#[cfg(test)]
mod tests {
    use super::from_any_folder;
    use rstest::rstest;

    /// `@` stands for the crate's folder, in which cargo runs tests.
    #[cfg(unix)]
    #[rstest]
    #[case("VK_LAYER_PATH", "src:/usr:missing", "@/src:/usr:missing")]
    #[case("LD_LIBRARY_PATH", ".", "@")]
    #[case("LD_PRELOAD", "libm.so.6 ./Cargo.toml", "libm.so.6:@/Cargo.toml")]
    #[case("GFXRECON_CAPTURE_FILE", "new.gfxr", "@/new.gfxr")]
    #[case("ANY_NAME", "src/new.log", "@/src/new.log")]
    #[case("VK_KHRONOS_VALIDATION_LOG_FILENAME", "stdout", "stdout")]
    #[case("ANY_NAME", "src", "src")]
    #[case("TZ", "Europe/Paris", "Europe/Paris")]
    #[case("DISPLAY", ":0", ":0")]
    fn only_paths_become_absolute(
        #[case] variable: &str,
        #[case] value: &str,
        #[case] wanted: &str,
    ) {
        let folder = std::env::current_dir().unwrap();
        assert_eq!(
            from_any_folder(variable, value.as_ref()),
            *wanted.replace('@', folder.to_str().unwrap())
        );
    }
}
