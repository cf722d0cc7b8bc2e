//! The shell line that builds a reproducer and runs it on the stack of its finding.

use crate::results::Stack;
use crate::stack::{Environment, poison, sanitizer};
use crate::text::{self, posix_word as shell_word, powershell_string};
use std::path::Path;
use vkproc_suite::TrialStack;

/// What the run was given for an option.
pub(super) fn values<'a>(stack: &'a Stack, flag: &'a str) -> impl Iterator<Item = &'a str> {
    stack
        .arguments
        .windows(2)
        .filter(move |pair| pair[0] == flag)
        .map(|pair| pair[1].as_str())
}

/// The environment that the run's options imply, for older results that store none.
fn from_arguments(stack: &Stack) -> Environment {
    let mut environment = Environment::default();
    let manifest = |(number, path): (usize, &str)| {
        if !text::file_name(path).contains(".so") || path.ends_with(".json") {
            return path.to_owned();
        }
        let name = format!("./driver-{number}.json");
        let icd = serde_json::json!({ "library_path": path, "api_version": stack.registry });
        environment.files.insert(
            name.clone(),
            serde_json::json!({ "file_format_version": "1.0.0", "ICD": icd }).to_string(),
        );
        name
    };
    let manifests = Vec::from_iter(values(stack, "--driver").enumerate().map(manifest)).join(":");
    let lists = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"]
        .into_iter()
        .filter(|_| !manifests.is_empty());
    environment
        .variables
        .extend(lists.map(|name| (name.into(), manifests.clone())));
    if !stack
        .arguments
        .iter()
        .any(|flag| flag == "--implicit-layers")
    {
        environment
            .variables
            .insert("VK_LOADER_LAYERS_DISABLE".into(), "~implicit~".into());
    }
    environment
}

/// The finding's stack, as far as variables and files select it.
fn environment(stack: &Stack, trial: &TrialStack) -> Environment {
    let Environment {
        mut variables,
        mut files,
        unset,
    } = stack
        .environment
        .clone()
        .unwrap_or_else(|| from_arguments(stack));
    if let Some(choice) = trial
        .layers
        .as_ref()
        .filter(|choice| !choice.off.is_empty() || choice.has_builtin_above_users())
    {
        variables.retain(|name, _| {
            ![
                "VK_INSTANCE_LAYERS",
                "VK_LOADER_LAYERS_ENABLE",
                "VK_LOADER_LAYERS_ALLOW",
            ]
            .contains(&name.as_str())
        });
        let filter = variables
            .remove("VK_LOADER_LAYERS_DISABLE")
            .into_iter()
            .chain(choice.off.iter().cloned());
        variables.insert(
            "VK_LOADER_LAYERS_DISABLE".into(),
            Vec::from_iter(filter).join(","),
        );
    }
    if !trial.has_loader() {
        files.clear();
        // A layer in our host still reads its own settings.
        let is_of_layer = |name: &str| {
            trial.host.is_some()
                && !name.ends_with("_PATH")
                && ["VK_LAYER_", "VK_KHRONOS_"]
                    .iter()
                    .any(|start| name.starts_with(start))
        };
        variables.retain(|name, _| !name.starts_with("VK_") || is_of_layer(name));
    }
    if stack.poisons_freed_memory
        && trial.plain() != TrialStack::default()
        && stack.platform != "windows"
    {
        variables.extend(
            poison::variables(trial)
                .into_iter()
                .map(|(name, value)| (name.into(), value.into())),
        );
    }
    variables.retain(|name, _| {
        name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    });
    Environment {
        variables,
        files,
        unset,
    }
}

/// The line on Windows, for MinGW's compiler and the Vulkan SDK's headers. `has_builtin_parts` if the program holds a driver or a layer.
pub(super) fn powershell_line(
    stack: &Stack,
    source: &str,
    trial: &TrialStack,
    has_builtin_parts: bool,
) -> String {
    let (
        Environment {
            variables, files, ..
        },
        source,
    ) = (environment(stack, trial), powershell_string(source));
    let mut steps = Vec::new();
    // A program takes a library from its own folder first.
    let loader = match stack
        .loader
        .as_ref()
        .filter(|_| values(stack, "--loader").next().is_some())
    {
        _ if !trial.has_loader() => "",
        Some(path) => {
            steps.push(format!(
                "Copy-Item -LiteralPath {} vulkan-1.dll",
                powershell_string(path)
            ));
            " 'vulkan-1.dll'"
        }
        None => r#" "$env:SystemRoot\System32\vulkan-1.dll""#,
    };
    steps.extend(
        has_builtin_parts.then(|| format!("gcc -shared -DAS_LIBRARY {source} -o repro_part.dll")),
    );
    steps.extend(files.iter().map(|(name, text)| {
        format!(
            "Set-Content -LiteralPath {} {}",
            powershell_string(text::file_name(name)),
            powershell_string(text)
        )
    }));
    steps.extend(
        variables
            .iter()
            .map(|(name, value)| format!("$env:{name} = {}", powershell_string(value))),
    );
    steps.push(format!(r#"gcc {source} -o repro.exe -I "$env:VULKAN_SDK\Include"{loader}; if ($?) {{ .\repro.exe }}"#));
    steps.join("; ")
}

/// The line that builds and runs a reproducer. `libraries` are further flags for the compiler.
/// `depends_on_session` is true for a call or a creation, which may read the variables of the desktop session.
pub(super) fn run_line(
    stack: &Stack,
    source: &str,
    trial: &TrialStack,
    libraries: &str,
    depends_on_session: bool,
) -> String {
    let Environment {
        mut variables,
        files,
        unset,
    } = environment(stack, trial);
    let mut build = format!("cc {} -o repro{libraries}", shell_word(source));
    if stack.platform == "macos" {
        build += r#" -I "$VULKAN_SDK/include" -I /opt/homebrew/include -I /usr/local/include"#;
    }
    let mut put_first = |name: &str, value: &str| {
        let list =
            variables
                .get(name)
                .filter(|rest| !rest.is_empty())
                .map_or(value.into(), |rest| {
                    match rest.split(':').any(sanitizer::is_sanitizer_runtime) {
                        // The sanitizer's runtime must stay first.
                        true => format!("{rest}:{value}"),
                        false => format!("{value}:{rest}"),
                    }
                });
        variables.insert(name.into(), list);
    };
    let is_chosen = |path: &&String| {
        values(stack, "--loader").next().is_some()
            || !["/usr/lib", "/lib"]
                .iter()
                .any(|folder| path.starts_with(folder))
    };
    match stack.loader.as_ref().filter(is_chosen) {
        _ if !trial.has_loader() => {}
        // dyld finds a library by its install name, which mostly begins with @rpath.
        Some(path) if stack.platform == "macos" => {
            let folder = Path::new(path)
                .with_file_name("")
                .to_string_lossy()
                .into_owned();
            put_first("DYLD_LIBRARY_PATH", &folder);
            build += &format!(
                " {} -Xlinker -rpath -Xlinker {}",
                shell_word(path),
                shell_word(&folder)
            );
        }
        // The list of preloaded libraries ends a name at a space, and that of folders does not.
        Some(path) if path.contains(' ') => {
            put_first(
                "LD_LIBRARY_PATH",
                &Path::new(path).with_file_name("").to_string_lossy(),
            );
            put_first("LD_PRELOAD", text::file_name(path));
            build += &format!(" {}", shell_word(path));
        }
        Some(path) => {
            put_first("LD_PRELOAD", path);
            build += &format!(" {}", shell_word(path));
        }
        None => build += " -lvulkan",
    }
    let settings: String = variables
        .keys()
        .map(|name| format!("{name}={} ", shell_word(&variables[name])))
        .collect();
    let unset = String::from_iter(
        unset
            .iter()
            .filter(|_| depends_on_session)
            .map(|name| format!("-u {} ", shell_word(name))),
    );
    let settings = if unset.is_empty() {
        settings
    } else {
        format!("env {unset}{settings}")
    };
    let writes = files.iter().map(|(name, text)| {
        format!(
            "printf %s {} > {}",
            shell_word(text),
            shell_word(text::file_name(name))
        )
    });
    [build]
        .into_iter()
        .chain(writes)
        .chain([format!("{settings}./repro")])
        .collect::<Vec<_>>()
        .join(" && ")
}
