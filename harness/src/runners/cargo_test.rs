//! What only a `cargo test` target knows about itself.

use std::env;
use std::path::{Path, PathBuf};

pub struct CargoTest {
    /// The folder from which relative paths start. `None` is the folder in which the test was started.
    pub working_folder: Option<PathBuf>,
    pub snapshots: PathBuf,
    /// The folder for observations that the processes of one nextest run share.
    pub scratch: PathBuf,
    /// How the user starts this test, up to its arguments.
    pub command: String,
    /// How the user starts a subcommand.
    pub program: String,
    /// On a machine without Vulkan the tests are ignored, unless a variable asks for a stack. Only our own checkout sets this.
    pub is_ignored_without_vulkan: bool,
}

impl CargoTest {
    /// Works the settings out from what cargo told the compiler, and the test's source file.
    pub fn new(package: &str, scratch: Option<&str>, crate_name: &str, file: &str) -> Self {
        // A test may be built on one machine and run on another, as from a nextest archive.
        let here = |folder: &str| Some(PathBuf::from(folder)).filter(|folder| folder.is_dir());
        let package = here(package)
            .or_else(|| env::var_os("CARGO_MANIFEST_DIR").map(Into::into))
            .unwrap_or_default();
        // A crate's name has lost the dashes of its target's.
        let stems = Path::new(file)
            .ancestors()
            .take(2)
            .filter_map(|path| path.file_stem()?.to_str());
        let target = stems
            .into_iter()
            .find(|stem| stem.replace('-', "_") == crate_name)
            .unwrap_or(crate_name);
        let command = format!("cargo test -q --test {target} --");
        Self {
            working_folder: None,
            snapshots: package.join("tests").join("snapshots"),
            scratch: scratch.and_then(here).unwrap_or_else(env::temp_dir),
            program: command.clone(),
            command,
            is_ignored_without_vulkan: false,
        }
    }
}
