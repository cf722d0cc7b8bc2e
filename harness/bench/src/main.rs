//! Prints the figures of docs/speed.md. `ci/bench` builds what it needs and runs it. Linux only.

mod bare_loop;
mod comparisons;
mod floor;
mod measure;
mod scaled;
mod slow_creation;

use measure::{inspect, median, seconds};
use std::path::Path;
use std::process::Command;
use std::{env, fs};
use vkproc_registry::Registry;

fn main() {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let scratch = tempfile::tempdir().unwrap();
    match &Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["head"] => println!("{}", floor::HEAD),
        ["floor", label, binary, loader] => println!(
            "{}",
            floor::row(label, binary.as_ref(), loader.as_ref(), scratch.path())
        ),
        ["slow", binary, loader] => {
            slow_creation::print(binary.as_ref(), loader.as_ref(), scratch.path())
        }
        ["red", binary] => comparisons::red_run(binary.as_ref()),
        ["under-test", binary, component] => comparisons::under_test(binary.as_ref(), component),
        ["nextest"] => comparisons::under_nextest(),
        ["against", binary, other, arguments @ ..] => {
            comparisons::against(binary.as_ref(), other.as_ref(), arguments)
        }
        ["scaling", binary, stacks, vk_xml] => {
            scaling(binary.as_ref(), stacks.as_ref(), vk_xml.as_ref(), &scratch)
        }
        _ => panic!(
            "usage: bench head | floor LABEL VKPROC LOADER | slow VKPROC LOADER | red VKPROC | under-test VKPROC COMPONENT | nextest | against VKPROC OTHER [ARGUMENTS] | scaling VKPROC STACKS VK_XML"
        ),
    }
}

fn scaling(binary: &Path, stacks: &Path, vk_xml: &Path, scratch: &tempfile::TempDir) {
    let on = |program: &Path, driver: &str| {
        let mut command = Command::new(program);
        command
            .env("VKPROC_LOADER", stacks.join("loaders/new/libvulkan.so.1"))
            .env(
                "VKPROC_DRIVER",
                stacks.join(format!("drivers/{driver}.json")),
            );
        command
    };
    let xml = fs::read_to_string(vk_xml).unwrap();
    let commands = Registry::builtin().commands().len();
    println!(
        "\n| Scaling | Commands | Configurations | Seconds | Peak MB |\n|---|---|---|---|---|"
    );
    for (label, driver, xml) in [
        ("SwiftShader", "swiftshader", xml.clone()),
        (
            "SwiftShader, ten times the commands",
            "swiftshader",
            scaled::more_commands(&xml, 9 * commands),
        ),
        (
            "Mock driver, few extensions",
            "mock",
            scaled::fewer_extensions(&xml, 9),
        ),
        ("Mock driver, all extensions", "mock", xml.clone()),
    ] {
        let path = scratch.path().join("vk.xml");
        fs::write(&path, xml).unwrap();
        let time = median(
            (0..3)
                .map(|_| seconds(on(binary, driver).arg("--registry").arg(&path)))
                .collect(),
        );
        let (results, peak) = inspect(
            on(binary, driver).arg("--registry").arg(&path),
            scratch.path(),
        );
        let commands = results["commands"].as_object().unwrap().len();
        println!(
            "| {label} | {commands} | {} | {time:.2} | {peak:.0} |",
            results["counts"]["configurations"]
        );
    }
}
