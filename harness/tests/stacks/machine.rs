//! The machine's trouble is status 2 with a remedy, and a part of ours loads wherever it can.

use crate::common::{Finished, Sandbox, finish};
use crate::support::*;
use rstest::rstest;
use serde_json::json;
use std::fs;
use std::os::unix::fs::PermissionsExt;

/// `before` is a shell's line, and ends where the program's path belongs.
fn after(sandbox: &Sandbox, before: &str, program: &str) -> Finished {
    let line = format!("{before} \"$0\" -q --quick");
    finish(sandbox.command("bash").args(["-c", &line, program]))
}

#[track_caller]
fn assert_accuses_nobody(finished: Finished, remedy: &str) {
    assert!(
        !finished.text.contains("panicked") && !finished.text.contains("bug in vkproc"),
        "{}",
        finished.text
    );
    if finished.status != 0 {
        finished.exits(2).says(remedy);
    }
}

#[rstest]
fn a_limit_on_memory_accuses_nobody(
    #[values(
        "-v 100000",
        "-v 250000",
        "-v 400000",
        "-v 600000",
        "-v 800000",
        "-d 30000"
    )]
    limit: &str,
) {
    let finished = after(
        &on("new", "mesa25"),
        &format!("ulimit {limit}; exec"),
        env!("CARGO_BIN_EXE_vkproc"),
    );
    assert_accuses_nobody(finished, "ulimit -v");
}

#[test]
fn a_limit_on_open_files_accuses_nobody() {
    let finished = after(
        &on("new", "mesa25"),
        "ulimit -n 14; exec",
        env!("CARGO_BIN_EXE_vkproc"),
    );
    assert_accuses_nobody(finished.exits(2), "ulimit -n");
}

/// The limit does not bind root, who becomes a user that has no process, and gets copies that this one may read.
#[rstest]
fn a_limit_on_processes_is_named(#[values(1, 4, 9)] limit: u32) {
    let sandbox = Sandbox::new()
        .with("VKPROC_DRIVER", "reference")
        .with("VKPROC_LOADER", "./loader.so")
        .with("TMPDIR", "/tmp");
    fs::set_permissions(sandbox.path(""), PermissionsExt::from_mode(0o755)).unwrap();
    fs::copy(loader("new"), sandbox.path("loader.so")).unwrap();
    fs::copy(env!("CARGO_BIN_EXE_vkproc"), sandbox.path("vkproc")).unwrap();
    let as_user =
        format!("((EUID)) || user='setpriv --reuid 6400{limit} --regid 64000 --clear-groups'");
    let finished = after(
        &sandbox,
        &format!("{as_user}; exec $user prlimit --nproc={limit}"),
        "./vkproc",
    );
    if limit == 1 {
        assert_eq!(finished.status, 2);
    }
    assert_accuses_nobody(finished, "ulimit -u");
}

#[rstest]
fn a_temporary_folder_from_which_nothing_loads_is_passed_over(#[values("a:b", "$LIB")] name: &str) {
    let sandbox = planted(
        &json!({ "query": "device", "name": "vkResetFences", "effect": "loses_result" }),
        "mesa22",
    );
    let folder = sandbox.path(name);
    fs::create_dir(&folder).unwrap();
    let (results, _) = sandbox
        .with("TMPDIR", folder)
        .suite(&["pointer::routing"], 1);
    assert_eq!(
        results.new_in_brief(),
        ["vkResetFences device result_changed wrong_output loader"]
    );
}

#[rstest]
fn a_filter_of_all_layers_does_not_keep_ours_out(#[values("old", "new")] name: &str) {
    let (results, _) = on(name, "mesa22")
        .with("VK_LOADER_LAYERS_DISABLE", "~all~")
        .suite(&["loader::layer_chain"], 0);
    assert_ne!(results.test("loader::layer_chain")["status"], "skip");
}

/// The settings file does here what raised privileges do: the loader ignores our variables.
fn with_only(manifest: &str, sandbox: Sandbox) -> Sandbox {
    with_settings(
        sandbox,
        json!({ "additional_drivers_use_exclusively": true, "additional_drivers": [{ "path": manifest }] }),
    )
}

#[test]
fn another_copy_of_the_named_driver_is_never_tested_in_its_place() {
    let sandbox = with_only(
        &driver("mesa22"),
        on("new", "mesa22").with("VKPROC_DRIVER", "./copy.so"),
    );
    fs::copy(lavapipe_library(), sandbox.path("copy.so")).unwrap();
    sandbox
        .vkproc(&["--quick"])
        .exits(2)
        .says("the loader did not use this driver");
}

#[test]
fn the_drivers_of_a_settings_file_do_not_take_the_reference_drivers_place() {
    let (results, _) =
        with_only(&driver("mesa22"), on("new", "mesa22")).suite(&["loader::tables"], 0);
    assert_ne!(results.test("loader::tables")["status"], "skip");
}
