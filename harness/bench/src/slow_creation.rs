//! Times a run on a driver that is as slow to create as a GPU's.

use crate::measure::seconds;
use serde_json::{Value, json};
use std::{fs, path::Path, process::Command};

const INSTANCE_MILLISECONDS: u64 = 20;
const DEVICE_MILLISECONDS: u64 = 100;

/// Prints the times of one round. One is enough, since nearly all the time is spent waiting.
pub fn print(binary: &Path, loader: &Path, scratch: &Path) {
    let [description, results] = ["slow.json", "results.json"].map(|name| scratch.join(name));
    let slow = json!({ "instance_milliseconds": INSTANCE_MILLISECONDS, "device_milliseconds": DEVICE_MILLISECONDS });
    fs::write(&description, slow.to_string()).unwrap();
    println!(
        "\n| Run | Instances | Devices | Their creation, s | The run, s | Ratio |\n|---|---|---|---|---|---|"
    );
    for (label, flags) in [("Full", &[][..]), ("`--quick`", &["--quick"])] {
        let mut command = Command::new(binary);
        command
            .arg("--loader")
            .arg(loader)
            .arg("--json")
            .arg(&results)
            .args(flags);
        let time = seconds(command.arg(format!("--driver=reference={}", description.display())));
        let results: Value = serde_json::from_slice(&fs::read(&results).unwrap()).unwrap();
        assert_eq!(results["verdict"], "pass");
        let [instances, devices] =
            ["instances", "devices"].map(|name| results["counts"][name].as_u64().unwrap());
        let floor =
            (instances * INSTANCE_MILLISECONDS + devices * DEVICE_MILLISECONDS) as f64 / 1000.0;
        println!(
            "| {label} | {instances} | {devices} | {floor:.1} | {time:.1} | {:.2} |",
            time / floor
        );
    }
}
