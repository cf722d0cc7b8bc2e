//! Times a run against the bare loop of its own stack, which the environment selects.

use crate::bare_loop;
use crate::measure::{inspect, median, seconds};
use std::path::Path;
use std::process::Command;
use std::thread;
use vkproc_registry::Registry;
use vkproc_suite::{Calls, Capabilities, Depth, Support, plan};

const ROUNDS: usize = 7;
pub const HEAD: &str = "| Stack | Devices | Bare loop on one core, s | `--no-calls` | With calls | With the loader's tests | They add, s | `--quick` | Devices of `--quick` | Parent's peak, MB |\n|---|---|---|---|---|---|---|---|---|---|";
/// The tests over the reference driver create nothing on the real one, so the bare loop has no part for them.
const WITHOUT_LOADER_TESTS: [&str; 4] = ["--skip", "loader::", "--skip", "pointer::routing"];

/// Prints one row of the table. A time is in seconds, or a ratio to the bare loop's time divided by the cores.
pub fn row(label: &str, binary: &Path, loader: &Path, scratch: &Path) -> String {
    let vkproc = |flags: &[&str]| {
        let mut command = Command::new(binary);
        command.arg("--loader").arg(loader).args(flags);
        command
    };
    let (results, _) = inspect(&mut vkproc(&["--no-calls"]), scratch);
    let (_, peak) = inspect(&mut vkproc(&[]), scratch);
    let (quick, _) = inspect(&mut vkproc(&["--quick"]), scratch);
    let capabilities: Capabilities =
        serde_json::from_value(results["stack"]["capabilities"].clone()).unwrap();
    let support = Support {
        registry: Registry::builtin(),
        capabilities: &capabilities,
        spec: capabilities.instance_version,
        direct: false,
    };
    let mut cases = plan(support, &[0], Depth::Full);
    cases.retain(|case| case.is_in_snapshot || case.calls < Calls::All);
    let entry = unsafe { ash::Entry::load_from(loader) }.unwrap();
    let cores = thread::available_parallelism().unwrap().get() as f64;
    // Each round measures everything, so that every ratio compares like with like.
    let round = |_| {
        let bare = bare_loop::run(&entry, &cases);
        assert_eq!(
            results["counts"]["devices"], bare.devices,
            "the bare loop must create what the suite does"
        );
        let floor = bare.total.as_secs_f64();
        let time = |flags: &[&[&str]]| seconds(&mut vkproc(&flags.concat()));
        let no_calls = time(&[&WITHOUT_LOADER_TESTS, &["--no-calls"]]);
        let (calls, all, quick) = (
            time(&[&WITHOUT_LOADER_TESTS]),
            time(&[]),
            time(&[&["--quick"]]),
        );
        let ratio = |time| time / (floor / cores);
        [
            floor,
            ratio(no_calls),
            ratio(calls),
            ratio(all),
            all - calls,
            ratio(quick),
        ]
    };
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    let medians = (0..rounds[0].len())
        .map(|column| median(rounds.iter().map(|round| round[column]).collect()));
    let figures = Vec::from_iter(medians.map(|figure| format!("{figure:.2}"))).join(" | ");
    let [devices, of_quick] = [&results, &quick].map(|results| &results["counts"]["devices"]);
    format!("| {label} | {devices} | {figures} | {of_quick} | {peak:.0} |")
}
