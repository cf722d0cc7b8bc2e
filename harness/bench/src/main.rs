//! Prints the figures of docs/speed.md. `ci/bench` builds what it needs and runs it. Linux only.

mod bare_loop;
mod scaled;

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};
use vkproc_registry::Registry;
use vkproc_suite::{Basis, Capabilities, Depth, plan};

const ROUNDS: usize = 11;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn seconds(command: &mut Command) -> f64 {
    let start = Instant::now();
    let status = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .unwrap();
    assert!(
        matches!(status.code(), Some(0 | 1)),
        "{command:?} could not run"
    );
    start.elapsed().as_secs_f64()
}

/// The results of a run, and the parent's peak memory in MB.
fn inspect(command: &mut Command, scratch: &Path) -> (Value, f64) {
    let json = scratch.join("results.json");
    let mut child = command
        .arg("--json")
        .arg(&json)
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut peak = 0.0;
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?
                .trim()
                .strip_suffix(" kB")?
                .parse::<f64>()
                .ok()
        });
        peak = kilobytes.map_or(peak, |kilobytes| kilobytes / 1000.0);
        thread::sleep(Duration::from_millis(1));
    }
    (
        serde_json::from_slice(&fs::read(json).unwrap()).unwrap(),
        peak,
    )
}

fn main() {
    let paths: Vec<_> = env::args_os().skip(1).map(PathBuf::from).collect();
    let [binary, stacks, vk_xml] = &paths[..] else {
        panic!("usage: bench VKPROC STACKS VK_XML")
    };
    let scratch = tempfile::tempdir().unwrap();
    let loader = stacks.join("loaders/new/libvulkan.so.1");
    let on = |program: &Path, driver: &str| {
        let mut command = Command::new(program);
        command.env("VKPROC_LOADER", &loader).env(
            "VKPROC_DRIVER",
            stacks.join(format!("drivers/{driver}.json")),
        );
        command
    };
    against_the_floor(
        &loader,
        &|| on(binary, "mesa25"),
        &|| on("cargo".as_ref(), "mesa25"),
        scratch.path(),
    );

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

fn against_the_floor(
    loader: &Path,
    vkproc: &dyn Fn() -> Command,
    cargo: &dyn Fn() -> Command,
    scratch: &Path,
) {
    let (results, peak) = inspect(&mut vkproc(), scratch);
    let capabilities: Capabilities =
        serde_json::from_value(results["stack"]["capabilities"].clone()).unwrap();
    let basis = Basis {
        registry: Registry::builtin(),
        capabilities: &capabilities,
        spec: capabilities.instance_version,
        direct: false,
    };
    let cases = plan(basis, &[0], Depth::Full);
    let entry = unsafe { ash::Entry::load_from(loader) }.unwrap();
    let cores = thread::available_parallelism().unwrap().get() as f64;
    let lookups = results["counts"]["lookups"].as_f64().unwrap();
    // Each round measures everything, so that every ratio compares like with like.
    let round = |_| {
        let bare = bare_loop::run(&entry, &cases);
        assert_eq!(
            results["counts"]["devices"], bare.devices,
            "the bare loop must create what the suite does"
        );
        let (floor, device) = (bare.total.as_secs_f64(), bare.per_device.as_secs_f64());
        let (full, quick) = (seconds(&mut vkproc()), seconds(vkproc().arg("--quick")));
        let cargo_test = seconds(cargo().args(["test", "--test", "conformance"]));
        let list = seconds(vkproc().arg("--list"));
        let explain = seconds(Command::new(vkproc().get_program()).args(["explain", "vkCmdDraw"]));
        [
            ("Bare loop on one core, s", floor),
            ("One device created and destroyed, ms", device * 1e3),
            ("Full run, s", full),
            ("Full run over (bare loop / cores)", full / (floor / cores)),
            ("Judged look-ups a second, thousands", lookups / full / 1e3),
            ("--quick, in device creations", quick / device),
            ("--list, ms", list * 1e3),
            ("explain, ms", explain * 1e3),
            ("cargo test over the release run", cargo_test / full),
        ]
    };
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    println!("| Mesa 25, {cores} cores, median of {ROUNDS} rounds | |\n|---|---|");
    for (index, (label, _)) in rounds[0].iter().enumerate() {
        println!(
            "| {label} | {:.2} |",
            median(rounds.iter().map(|round| round[index].1).collect())
        );
    }
    println!("| Peak memory of the parent, MB | {peak:.0} |");
    let [plain, nextest] =
        [&["test"][..], &["nextest", "run"]].map(|words| seconds(cargo().args(words)));
    println!(
        "| Whole workspace: cargo nextest less cargo test, s | {:.0} |",
        nextest - plain
    );
}
