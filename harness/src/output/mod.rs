//! Results as text for people and as reports for tools.

pub(crate) mod explanation;
mod html;
mod junit;
pub(crate) mod terminal;

use crate::cli::options::ReportOptions;
use crate::{files, results::Results};
use anyhow::Result;

impl ReportOptions {
    pub(crate) fn check_writable(&self) -> Result<()> {
        [&self.json, &self.junit, &self.html]
            .into_iter()
            .flatten()
            .try_for_each(|path| files::check_writable(path))
    }

    /// Tries every report, even after one fails.
    pub(crate) fn write(&self, results: &Results) -> Result<()> {
        type Render = fn(&Results) -> Result<String>;
        let reports: [(_, Render); 3] = [
            (&self.json, Results::to_json),
            (&self.junit, junit::render),
            (&self.html, html::render),
        ];
        let written: Vec<_> = reports
            .iter()
            .filter_map(|(path, render)| Some((path.as_ref()?, render)))
            .map(|(path, render)| files::write(path, &render(results)?))
            .collect();
        written.into_iter().collect()
    }
}
