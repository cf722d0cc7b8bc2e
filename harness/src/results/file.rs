//! Reads and writes results files.

use super::Results;
use crate::files::{self, Limit};
use anyhow::{Result, anyhow, bail};
use serde::Deserialize;
use std::path::Path;

pub(crate) const FORMAT: u64 = 1;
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
                false => format!("this is no results file: {cause}"),
            };
            anyhow!("{}:{}: {what}; {REMEDY}", path.display(), cause.line())
        };
        match serde_json::from_str::<Header>(&text)
            .map_err(malformed)?
            .format
        {
            FORMAT => serde_json::from_str(&text).map_err(malformed),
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
