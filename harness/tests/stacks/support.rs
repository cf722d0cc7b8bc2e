//! The stacks of `ci/fetch-stacks`, the stand-ins, and views on a run's results.

use crate::common::{Finished, Sandbox, finish};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

fn existing(path: PathBuf) -> String {
    assert!(
        path.exists(),
        "{} is missing; run these tests through ci/stack-tests",
        path.display()
    );
    path.to_str().unwrap().into()
}

pub(crate) fn fetched(name: &str) -> String {
    existing(
        Path::new(env!("CARGO_TARGET_TMPDIR"))
            .with_file_name("stacks")
            .join(name),
    )
}

pub(crate) fn loader(name: &str) -> String {
    fetched(&format!("loaders/{name}/libvulkan.so.1"))
}

pub(crate) fn driver(name: &str) -> String {
    fetched(&format!("drivers/{name}.json"))
}

pub(crate) fn lavapipe_library() -> String {
    library_of_mesa("mesa22")
}

pub(crate) fn library_of_mesa(package: &str) -> String {
    fetched(&format!(
        "packages/{package}/usr/lib/x86_64-linux-gnu/libvulkan_lvp.so"
    ))
}

/// `role` is loader, driver or layer.
pub(crate) fn stand_in(role: &str) -> String {
    existing(
        Path::new(env!("CARGO_BIN_EXE_vkproc"))
            .with_file_name(format!("examples/libfaulty_{role}.so")),
    )
}

pub(crate) fn on(loader_name: &str, driver_name: &str) -> Sandbox {
    let sandbox = Sandbox::new()
        .with("VKPROC_LOADER", loader(loader_name))
        .with("VKPROC_DRIVER", driver(driver_name));
    sandbox.with("VK_LAYER_PATH", fetched("layers"))
}

/// Seconds for a test that waits for a hang. No sound step comes near them, also on a busy machine.
pub(crate) const TIMEOUT_FOR_HANGS: &str = "10";

/// The stand-in loader in front of the new one.
pub(crate) fn planted(plant: &Value, driver_name: &str) -> Sandbox {
    let sandbox = on("new", driver_name).with("VKPROC_LOADER", stand_in("loader"));
    with_plant(sandbox.with("PLANTED_BEHIND", loader("new")), plant)
}

fn with_plant(sandbox: Sandbox, plant: &Value) -> Sandbox {
    let plant = plant.to_string();
    let hangs = ["\"hang\"", "\"keeps_mutex\""]
        .iter()
        .any(|effect| plant.contains(effect));
    let timeout = if hangs { TIMEOUT_FOR_HANGS } else { "" };
    sandbox
        .with("PLANTED", plant)
        .with("VKPROC_TIMEOUT", timeout)
}

pub(crate) const LAYER: &str = "VK_LAYER_VKPROC_faulty";

/// `role` is where the fault is. A sound layer stands beside it.
pub(crate) fn planted_in(role: &str, plant: &Value) -> Sandbox {
    let sandbox = match role {
        "loader" => planted(plant, "mesa22"),
        "driver" => on("new", "mesa22")
            .with("VKPROC_DRIVER", stand_in("driver"))
            .with("PLANTED_BEHIND", lavapipe_library()),
        _ => with_layer_manifest(on("new", "mesa22"), "explicit_layer.d")
            .with("VKPROC_LAYER", format!("{LAYER},VK_LAYER_MESA_overlay")),
    };
    with_plant(sandbox, plant)
}

pub(crate) fn with_layer_manifest(sandbox: Sandbox, folder: &str) -> Sandbox {
    let layer = json!({
        "name": LAYER, "type": "GLOBAL", "library_path": stand_in("layer"), "api_version": "1.4.0",
        "implementation_version": "1", "description": "plants a fault", "disable_environment": { "NO_FAULTY_LAYER": "1" },
    });
    let (data, folder) = (sandbox.path(""), sandbox.path(&format!("vulkan/{folder}")));
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(
        folder.join("layer.json"),
        json!({ "file_format_version": "1.1.0", "layer": layer }).to_string(),
    )
    .unwrap();
    sandbox.with("XDG_DATA_HOME", data).with(
        "VK_LAYER_PATH",
        format!("{}:{}", fetched("layers"), folder.display()),
    )
}

pub(crate) fn with_settings(sandbox: Sandbox, settings: Value) -> Sandbox {
    let file = json!({ "file_format_version": "1.0.0", "settings": settings });
    let data = sandbox.path(".local/share");
    std::fs::create_dir_all(data.join("vulkan/loader_settings.d")).unwrap();
    sandbox.write(
        ".local/share/vulkan/loader_settings.d/vk_loader_settings.json",
        file.to_string(),
    );
    let home = sandbox.path("");
    sandbox.with("HOME", home).with("XDG_DATA_HOME", data)
}

pub(crate) fn manifest(library: &str) -> String {
    json!({ "file_format_version": "1.0.0", "ICD": { "library_path": library, "api_version": "1.3.0" } }).to_string()
}

pub(crate) const SHORT: [&str; 5] = [
    "--quick",
    "--skip=loader::tables",
    "--skip=loader::several_drivers",
    "--skip=loader::layer_chain",
    "--skip=pointer::routing",
];

pub(crate) struct Results(pub Value);

impl Sandbox {
    /// Runs the suite, which must exit with `status`, and keeps its results in results.json.
    #[track_caller]
    pub(crate) fn suite(&self, arguments: &[&str], status: i32) -> (Results, Finished) {
        let finished = self
            .vkproc(&[arguments, &["--json", "results.json"]].concat())
            .exits(status);
        (
            Results(serde_json::from_str(&self.read("results.json")).unwrap()),
            finished,
        )
    }

    /// The same with `--quick`, and without the tests of the loader alone, which are a third of such a run.
    #[track_caller]
    pub(crate) fn short_suite(&self, arguments: &[&str], status: i32) -> (Results, Finished) {
        self.suite(&[&SHORT, arguments].concat(), status)
    }

    /// Builds repro.c against header 239, with every warning an error.
    pub(crate) fn compile(&self) {
        let flags = [
            "-std=c11",
            "-Wall",
            "-Wextra",
            "-pedantic",
            "-Werror",
            "repro.c",
            "-o",
            "repro",
            "-ldl",
            "-pthread",
            "-I",
        ];
        finish(
            self.command("cc")
                .args(flags)
                .arg(fetched("packages/loader-old/usr/include"))
                .arg(loader("old")),
        )
        .exits(0);
        // MinGW has some of POSIX, which Microsoft's compiler lacks, as it lacks arrays of variable length.
        if std::env::var_os("MINGW").is_some() {
            let mut mingw = self.command("x86_64-w64-mingw32-gcc");
            mingw
                .args(&flags[..6])
                // windows.h would read the processor's intrinsics, which takes a second.
                .args(["-D_X86INTRIN_H_INCLUDED", "-D_EMMINTRIN_H_INCLUDED"])
                .args(["-Wvla", "-fsyntax-only", "-H", "-I"]);
            let headers = finish(mingw.arg(fetched("packages/loader-old/usr/include")))
                .exits(0)
                .text;
            assert!(
                ["unistd.h", "pthread.h", "stdatomic.h"]
                    .iter()
                    .all(|name| !headers.contains(name)),
                "{headers}"
            );
        }
    }

    pub(crate) fn build_reproducer(&self, finding: &[&str]) {
        self.vkproc(
            &[
                &["repro", "--from", "results.json", "-o", "repro.c"],
                finding,
            ]
            .concat(),
        )
        .exits(0);
        self.compile();
    }

    /// The reproducer must show the planted fault, and its cure.
    pub(crate) fn check_planted_reproducer(&self, finding: &[&str], driver_name: &str) {
        self.build_reproducer(finding);
        for (variables, status) in [(&[][..], 1), (&[("PLANTED", "{}")], 0)] {
            self.run_reproducer(&stand_in("loader"), &driver(driver_name), variables)
                .exits(status);
        }
    }

    /// Runs the line that repro.c prints, with nothing set but `variables` and where the compiler and the headers are.
    pub(crate) fn run_as_printed(&self, variables: &[(&str, &str)]) -> Finished {
        let source = self.read("repro.c");
        let line = source
            .lines()
            .find_map(|line| line.find("cc repro.c").map(|start| &line[start..]))
            .unwrap();
        let mut shell = self.command("/bin/sh");
        shell
            .env_clear()
            .env("PATH", "/usr/bin:/bin")
            .env("CPATH", fetched("packages/loader-old/usr/include"));
        finish(shell.envs(variables.iter().copied()).args(["-c", line]))
    }

    /// For a fault in a driver's or a layer's stand-in: the printed line must show it, and its cure.
    #[track_caller]
    pub(crate) fn check_printed_reproducer(&self, finding: &[&str], plant: &Value) {
        self.build_reproducer(finding);
        for (plant, status) in [(plant.to_string().as_str(), 1), ("{}", 0)] {
            self.run_as_printed(&[("PLANTED", plant), ("PLANTED_BEHIND", &lavapipe_library())])
                .exits(status);
        }
    }

    pub(crate) fn run_reproducer(
        &self,
        loader: &str,
        manifest: &str,
        variables: &[(&str, &str)],
    ) -> Finished {
        let mut command = self.command(self.path("repro"));
        // The preloaded library takes the place of the one that was linked.
        command
            .env("LD_LIBRARY_PATH", fetched("loaders/new"))
            .env("LD_PRELOAD", loader)
            .env("VK_DRIVER_FILES", manifest);
        finish(
            command
                .env("VK_LOADER_LAYERS_DISABLE", "~implicit~")
                .envs(variables.iter().copied()),
        )
    }
}

pub(crate) fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

impl Results {
    pub(crate) fn errors(&self) -> impl Iterator<Item = &Value> {
        self.0["findings"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|finding| finding["severity"] == "error")
    }

    pub(crate) fn new_errors(&self) -> impl Iterator<Item = &Value> {
        self.errors().filter(|finding| finding["known"] == false)
    }

    /// Each new error as "command query rule observed blame".
    pub(crate) fn new_in_brief(&self) -> Vec<String> {
        let brief = |finding: &Value| {
            ["command", "query", "rule", "observed", "blame"]
                .map(|field| text(&finding[field]))
                .join(" ")
        };
        BTreeSet::from_iter(self.new_errors().map(brief))
            .into_iter()
            .collect()
    }

    pub(crate) fn test(&self, name: &str) -> &Value {
        self.0["tests"]
            .as_array()
            .unwrap()
            .iter()
            .find(|test| test["name"] == name)
            .unwrap()
    }

    pub(crate) fn count(&self, name: &str) -> u64 {
        self.0["counts"][name].as_u64().unwrap()
    }
}

pub(crate) fn is_over_reference(finding: &Value) -> bool {
    finding["trial"]["stack"]["drivers"]["reference"].is_array()
}
