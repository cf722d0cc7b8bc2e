//! Times two kinds of run in turns, on the stack that the environment selects.

use crate::measure::{median, processor_seconds, seconds};
use std::path::Path;
use std::process::Command;

fn print(
    labels: [&str; 2],
    rounds: usize,
    measure: fn(&mut Command) -> f64,
    mut commands: [&mut Command; 2],
) {
    let times =
        Vec::from_iter((0..rounds).map(|_| commands.each_mut().map(|command| measure(command))));
    let [first, second] =
        [0, 1].map(|side| median(times.iter().map(|round| round[side]).collect()));
    println!(
        "\n| {}, s | {}, s | Ratio |\n|---|---|---|",
        labels[0], labels[1]
    );
    println!("| {first:.2} | {second:.2} | {:.2} |", second / first);
}

/// Times a run in which the faults are known against one in which they are new. Only new faults are confirmed and
/// shrunk.
pub fn red_run(binary: &Path) {
    print(
        ["Known", "`--strict`"],
        3,
        seconds,
        [
            &mut Command::new(binary),
            Command::new(binary).arg("--strict"),
        ],
    );
}

pub fn against(binary: &Path, other: &Path, arguments: &[&str]) {
    print(
        ["The other build", "This build"],
        11,
        seconds,
        [
            Command::new(other).args(arguments),
            Command::new(binary).args(arguments),
        ],
    );
}

pub fn under_test(binary: &Path, component: &str) {
    print(
        ["The whole stack", &format!("`--under-test {component}`")],
        3,
        seconds,
        [
            &mut Command::new(binary),
            Command::new(binary).args(["--under-test", component]),
        ],
    );
}

/// Times nextest against `cargo test`, in the user's crate that is the working folder.
pub fn under_nextest() {
    print(
        ["`cargo test`", "`cargo nextest run`"],
        3,
        processor_seconds,
        [
            Command::new("cargo").arg("test"),
            Command::new("cargo").args(["nextest", "run"]),
        ],
    );
}
