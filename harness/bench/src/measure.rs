//! Times and inspects one run.

use serde_json::Value;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn seconds(command: &mut Command) -> f64 {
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

/// The time in user and kernel mode, of the command and of all that it starts.
pub fn processor_seconds(command: &mut Command) -> f64 {
    const TICKS_IN_A_SECOND: f64 = 100.0;
    let of_children = || {
        let stat = fs::read_to_string("/proc/self/stat").unwrap();
        // These are the fields `cutime` and `cstime`.
        let fields = stat
            .rsplit(") ")
            .next()
            .unwrap()
            .split(' ')
            .skip(13)
            .take(2);
        fields
            .map(|ticks| ticks.parse::<f64>().unwrap())
            .sum::<f64>()
    };
    let before = of_children();
    seconds(command);
    (of_children() - before) / TICKS_IN_A_SECOND
}

/// The results of a run, and the parent's peak memory in MB.
pub fn inspect(command: &mut Command, scratch: &Path) -> (Value, f64) {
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
