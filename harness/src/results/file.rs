//! Reads and writes results files.

use super::format::{FORMAT, Finding, Results};
use crate::files::{self, Limit};
use anyhow::{Result, anyhow, bail};
use serde::Deserialize;
use std::path::Path;
use vkproc_expectations::in_plain_words;

const REMEDY: &str = "give a whole file that `vkproc --json` wrote";

impl Results {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            format: u64,
        }
        let text = files::read_text(path, Limit::Large)?;
        let malformed = |cause: serde_json::Error| {
            let what = match cause.is_eof() {
                true if text.trim().is_empty() => "the file is empty".into(),
                true => "the file is cut off".into(),
                false => format!(
                    "this is no results file: {}",
                    in_plain_words(&cause.to_string())
                ),
            };
            anyhow!("{}:{}: {what}; {REMEDY}", path.display(), cause.line())
        };
        match serde_json::from_str::<Header>(&text)
            .map_err(malformed)?
            .format
        {
            FORMAT => {
                let results: Self = serde_json::from_str(&text).map_err(malformed)?;
                let results = results.upgraded();
                // A trial over our reference driver has that driver's devices.
                let on_stack_devices = results
                    .findings
                    .iter()
                    .filter(|finding| !finding.is_over_reference());
                let earlier = |finding: &'_ Finding| {
                    Vec::from_iter(
                        finding
                            .trial
                            .iter()
                            .flat_map(|trial| &trial.earlier)
                            .map(|scenario| scenario.configuration.clone()),
                    )
                };
                let configurations: Vec<_> = on_stack_devices
                    .flat_map(|finding| {
                        earlier(finding)
                            .into_iter()
                            .chain([finding.configuration.clone()])
                    })
                    .collect();
                let devices = configurations
                    .iter()
                    .flat_map(|configuration| configuration.devices());
                let highest = devices
                    .map(|device| device.physical_device)
                    .chain(results.stack.tested_devices.iter().copied())
                    .max();
                if let Some(number) =
                    highest.filter(|&number| number >= results.stack.capabilities.devices.len())
                {
                    bail!(
                        "{}:1: it names device {number}, which its stack lacks; {REMEDY}",
                        path.display()
                    );
                }
                Ok(results)
            }
            0 => bail!(
                "{}:1: there is no results format 0; {REMEDY}",
                path.display()
            ),
            newer => bail!(
                "{}:1: results format {newer} is newer than this vkproc, which reads format {FORMAT}; upgrade vkproc",
                path.display()
            ),
        }
    }

    pub(crate) fn to_json(&self) -> Result<String> {
        Ok(serde_json::to_string_pretty(self)? + "\n")
    }
}
