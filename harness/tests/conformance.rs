//! The suite under `cargo test`, with snapshots of what each stack answers.

use std::{env, path::Path, process::ExitCode};

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("the package lies in the workspace")
}

fn main() -> ExitCode {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    vkproc::run_cargo_test(vkproc::CargoTest {
        workspace: workspace(),
        scratch,
        check_snapshot,
    })
}

fn check_snapshot(name: &str, answers: &str) -> Result<(), String> {
    let folder = workspace().join("expectations/snapshots");
    let is_recording =
        env::var("INSTA_UPDATE").is_ok_and(|mode| !["", "auto", "no"].contains(&mode.as_str()));
    if !is_recording && !folder.join(format!("{name}.snap")).exists() {
        return Err("this stack has no snapshot yet; record one with `INSTA_UPDATE=always cargo test --test conformance snapshot`".into());
    }
    insta::with_settings!({ snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, answers);
    });
    Ok(())
}
