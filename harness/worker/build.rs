//! Generates a call and a stub for each shape of signature, which Rust cannot make at run time.

use std::collections::BTreeSet;
use std::{env, fs, io, path::Path};
use vkproc_registry::{Registry, Scalar, Types};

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
    fs::write(out.join("stubs.rs"), stubs(&shapes, &commands))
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

/// The stubs of all commands. Each driver has a separate function where the loader picks one by driver, and all share
/// the rest.
fn stubs(shapes: &[&Shape], commands: &[Option<Shape>]) -> String {
    let functions = shapes.iter().enumerate().map(|(number, (returns, parameters))| {
        let arrival = format!("arrive(OWNER, COMMAND, &[{}])", each(parameters, |index, _| format!("a{index}.widen()")));
        format!(
            "extern \"system\" fn shape{number}<const OWNER: usize, const COMMAND: usize>({}){} {{ {} }}\n",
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
        let of = |owner: &str| format!("shape{number}::<{owner}, {index}> as *const ()");
        let of_drivers = if is_shared {
            ["ANY_DRIVER"; 3]
        } else {
            ["0", "1", "2"]
        };
        let names = Registry::builtin().names_of(&signature.name).count();
        let of_aliases = (1..names).map(|alias| of(&format!("{{ LAYER + {alias} }}")));
        let of_layer = [of("LAYER")].into_iter().chain(of_aliases);
        let function = format!(
            "[{}, std::ptr::null(), {}][owner]",
            of_drivers.map(of).join(", "),
            Vec::from_iter(of_layer).join(", ")
        );
        Some(format!("{index} => {function},\n"))
    });
    format!(
        "{{\n{}match command {{\n{}_ => std::ptr::null(),\n}}\n}}",
        functions.collect::<String>(),
        arms.collect::<String>()
    )
}
