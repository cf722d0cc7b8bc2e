//! Spells out what Rust cannot make at run time, a call and a stub for each shape of signature,
//! and lets the program serve as a layer's library.

use std::collections::BTreeSet;
use std::{env, fs, io, path::Path};
use vkproc_registry::{Scalar, Types};

const LAYER_ENTRIES: [&str; 3] = [
    "vkproc_negotiate_control",
    "vkproc_negotiate_probing",
    "vkproc_negotiate_recording",
];
const CONTROL_LIBRARY: &str = "libvkproc_control.so";

type Shape = (Option<Scalar>, Vec<Scalar>);

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let out = env::var_os("OUT_DIR").expect("cargo names the folder");
    let (out, types) = (Path::new(&out), Types::builtin());
    let commands: Vec<_> = types
        .signatures
        .values()
        .map(|signature| types.passing(signature))
        .collect();
    let shapes = Vec::from_iter(BTreeSet::from_iter(commands.iter().flatten()));
    fs::write(out.join("calls.rs"), calls(&shapes))?;
    fs::write(out.join("stubs.rs"), stubs(&shapes, &commands))?;
    compile_shim(out)?;
    export_control_layer(out)
}

/// Without a C compiler the file stays empty, and the tests over the reference driver are skipped.
fn compile_shim(out: &Path) -> io::Result<()> {
    const SOURCE: &str = "src/stack/shim.c";
    println!("cargo::rerun-if-changed={SOURCE}");
    let library = out.join("driver_shim.library");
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
                false => command.args(["-shared", "-o"]).arg(&library),
            };
            command.arg(SOURCE).status().ok()
        });
    if !compiled.is_some_and(|status| status.success()) {
        println!(
            "cargo::warning=no C compiler built {SOURCE}, so this vkproc has no reference driver"
        );
        fs::write(&library, "")?;
    }
    Ok(())
}

fn each(parameters: &[Scalar], spell: impl Fn(usize, Scalar) -> String) -> String {
    Vec::from_iter(
        parameters
            .iter()
            .enumerate()
            .map(|(index, &scalar)| spell(index, scalar)),
    )
    .join(", ")
}

fn arrow(returns: Option<Scalar>) -> String {
    returns
        .map(|scalar| format!(" -> {}", scalar.rust_name()))
        .unwrap_or_default()
}

fn calls(shapes: &[&Shape]) -> String {
    let arms = shapes.iter().map(|(returns, parameters)| {
        let call = format!(
            "cast::<unsafe extern \"system\" fn({}){}>(function)({})",
            each(parameters, |_, scalar| scalar.rust_name().into()),
            arrow(*returns),
            each(parameters, |index, _| format!(
                "Passed::narrow(arguments[{index}])"
            ))
        );
        let value = if returns.is_some() {
            format!("{call}.widen()")
        } else {
            format!("{{ {call}; 0 }}")
        };
        format!("({returns:?}, {parameters:?}) => {value},\n")
    });
    format!(
        "match (returns, parameters) {{\n{}_ => unreachable!(),\n}}",
        arms.collect::<String>()
    )
}

/// A driver has its own function where the loader picks one by driver. All share the other device-level ones.
fn stubs(shapes: &[&Shape], commands: &[Option<Shape>]) -> String {
    let functions = shapes.iter().enumerate().map(|(number, (returns, parameters))| {
        let arrival = format!("arrive(DRIVER, COMMAND, &[{}])", each(parameters, |index, _| format!("a{index}.widen()")));
        format!(
            "extern \"system\" fn shape{number}<const DRIVER: usize, const COMMAND: usize>({}){} {{ {} }}\n",
            each(parameters, |index, scalar| format!("a{index}: {}", scalar.rust_name())),
            arrow(*returns),
            if returns.is_some() { format!("Passed::narrow({arrival})") } else { format!("{arrival};") }
        )
    });
    let signatures = Types::builtin()
        .signatures
        .values()
        .zip(commands)
        .enumerate();
    let arms = signatures.filter_map(|(index, (signature, shape))| {
        let number = shapes.binary_search(&shape.as_ref()?).ok()?;
        let is_shared = ["VkDevice", "VkQueue", "VkCommandBuffer"]
            .contains(&signature.parameters[0].type_name.as_str())
            && !["vkGetDeviceProcAddr", "vkDeviceWaitIdle"].contains(&signature.name.as_str());
        let of = |driver: &str| format!("shape{number}::<{driver}, {index}> as *const ()");
        let function = if is_shared {
            of("MOST_REFERENCE_DRIVERS")
        } else {
            format!("[{}][driver]", ["0", "1", "2"].map(of).join(", "))
        };
        Some(format!("{index} => {function},\n"))
    });
    format!(
        "{{\n{}match command {{\n{}_ => std::ptr::null(),\n}}\n}}",
        functions.collect::<String>(),
        arms.collect::<String>()
    )
}

/// A loader asks the system for a layer's library, and the system finds the program itself:
/// on Linux by the name given here, on Windows by its path.
fn export_control_layer(out: &Path) -> io::Result<()> {
    let target = |part| env::var(format!("CARGO_CFG_TARGET_{part}")).unwrap_or_default();
    let (library, argument) = match (target("OS").as_str(), target("ENV").as_str()) {
        ("linux", "gnu") => (
            CONTROL_LIBRARY,
            format!(
                "-Wl,-soname,{CONTROL_LIBRARY},--export-dynamic-symbol={}",
                LAYER_ENTRIES.join(",--export-dynamic-symbol=")
            ),
        ),
        ("windows", flavour) if target("POINTER_WIDTH") == "64" => {
            let list = out.join("control.def");
            fs::write(&list, format!("EXPORTS\n{}\n", LAYER_ENTRIES.join("\n")))?;
            (
                "",
                format!(
                    "{}{}",
                    if flavour == "msvc" { "/DEF:" } else { "" },
                    list.display()
                ),
            )
        }
        _ => return Ok(()),
    };
    println!("cargo::rustc-env=VKPROC_CONTROL_LIBRARY={library}");
    println!("cargo::rustc-link-arg-bins={argument}");
    // The suite's own test target is a worker too. It lies in no published package.
    if Path::new("tests/conformance.rs").exists() && library == CONTROL_LIBRARY {
        println!("cargo::rustc-link-arg-tests={argument}");
    }
    Ok(())
}
