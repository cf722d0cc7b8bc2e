//! The suite under `cargo test`, as `vkproc::cargo_test!` starts it, but with this checkout's folders.

use std::{path::Path, process::ExitCode};
use vkproc::CargoTest;

fn main() -> ExitCode {
    let package = env!("CARGO_MANIFEST_DIR");
    let workspace = Path::new(package)
        .parent()
        .expect("the package lies in the workspace");
    vkproc::run(Some(CargoTest {
        working_folder: Some(workspace.into()),
        snapshots: workspace.join("expectations/snapshots"),
        program: "cargo run -q --".into(),
        is_ignored_without_vulkan: true,
        ..CargoTest::new(
            package,
            option_env!("CARGO_TARGET_TMPDIR"),
            env!("CARGO_CRATE_NAME"),
            file!(),
        )
    }))
}
