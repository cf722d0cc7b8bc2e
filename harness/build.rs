//! Compiles the two libraries through which a loader reaches our drivers and layers.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-changed=src/stack/shim.h");
    println!("cargo::rerun-if-env-changed=VKPROC_BUILDS_RELEASE");
    let out = env::var_os("OUT_DIR").expect("cargo names the folder");
    compile_shim(out.as_ref(), "driver_shim")?;
    compile_shim(out.as_ref(), "layer_shim")
}

/// Compiles one library. Without a C compiler the file stays empty, and the tests that need it say so.
fn compile_shim(out: &Path, name: &str) -> io::Result<()> {
    let source = format!("src/stack/{name}.c");
    println!("cargo::rerun-if-changed={source}");
    let library = out.join(format!("{name}.library"));
    let compiled = cc::Build::new()
        .debug(false)
        .try_get_compiler()
        .ok()
        .and_then(|compiler| {
            let mut command = compiler.to_command();
            match compiler.is_like_msvc() {
                true => command
                    .arg("/LD")
                    .arg(format!("/Fo{}\\", out.display()))
                    .arg(format!("/Fe{}", library.display())),
                false => command.args(["-g0", "-shared", "-o"]).arg(&library),
            };
            // As `PLAIN_NAME` in shim.h does for Microsoft's compiler.
            if env::var("TARGET").is_ok_and(|target| target.starts_with("i686-pc-windows-gnu")) {
                command.arg("-Wl,--kill-at");
            }
            command.arg(&source).status().ok()
        });
    if !compiled.is_some_and(|status| status.success()) {
        if env::var_os("VKPROC_BUILDS_RELEASE").is_some() {
            return Err(io::Error::other(format!(
                "a release needs {source}; install a C compiler"
            )));
        }

        println!(
            "cargo::warning=no C compiler built {source}, so this vkproc has no reference driver and no layers of its own"
        );
        fs::write(&library, "")?;
    }
    Ok(())
}
