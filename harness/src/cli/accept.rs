//! `vkproc accept`: adds a run's new errors to an expectations file.

use super::common::Exit;
use super::expectations_file::{DEFAULT_PATH, ExpectationsFile};
use super::options::RunOptions;
use super::{prune, unmatched::require_each_selects};
use crate::console::{self, Stream};
use crate::output::{entries, layout::Layout};
use crate::results::{Finding, Results};
use crate::run::default_tests;
use crate::runners::Filters;
use crate::verdict::{self, Coverage};
use crate::{files, settings::Settings, text};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use vkproc_suite::{Depth, Names, Observed, Selection};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A file from --json [default: run the suite now], and then filters, as for a run
    #[arg(value_name = "RESULTS|FILTER")]
    words: Vec<PathBuf>,
    /// A filter must be a test's whole name
    #[arg(long)]
    exact: bool,
    /// Leave out the tests that this filter selects; repeats
    #[arg(long, value_name = "FILTER")]
    skip: Vec<String>,
    /// The expectations file to create or add to
    #[arg(short, long, value_name = "FILE", default_value = DEFAULT_PATH)]
    output: PathBuf,
    /// Why the findings are accepted
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Only list what would be added
    #[arg(long)]
    dry_run: bool,
    /// Also do what `vkproc prune` does
    #[arg(long)]
    prune: bool,
    #[command(flatten)]
    run: RunOptions,
}

pub(super) fn main(mut arguments: Arguments) -> Result<Exit> {
    let (reason, is_dry_run) = (arguments.reason.as_deref(), arguments.dry_run);
    ensure!(
        reason.is_none_or(|reason| !reason.trim().is_empty()),
        "--reason is empty; say why the findings are accepted"
    );
    let settings = Settings::from(arguments.run);
    let stored = arguments.words.iter().position(|word| names_a_file(word));
    let stored = stored.map(|position| arguments.words.remove(position));
    let mut file = ExpectationsFile::open(arguments.output, &settings, stored.as_deref())?;
    let registry = settings.load_registry()?;
    let filters = Filters {
        words: arguments
            .words
            .iter()
            .map(|word| word.to_string_lossy().into())
            .collect(),
        skipped: &arguments.skip,
        is_exact: arguments.exact,
        registry: &registry,
    };
    let all = Vec::from_iter(default_tests(&registry));
    require_each_selects(
        &filters,
        &Vec::from_iter(all.iter().map(|(_, name)| name.as_str())),
        &[],
    )?;
    let those = |is_taken: &dyn Fn(&str) -> bool| {
        Selection(
            all.iter()
                .filter(|(_, name)| is_taken(name))
                .map(|&(test, _)| test)
                .collect(),
        )
    };
    let tests = (
        those(&|name| filters.selects(name)),
        those(&|name| filters.skips(name)),
    );
    let mut results = file.results(stored.as_deref(), &settings, &registry, tests)?;

    let mut report = match arguments.prune {
        true => prune::remove_stale(&mut file, &results, &registry, is_dry_run)?,
        false => String::new(),
    };
    if stored.is_some() {
        results
            .findings
            .retain(|finding| is_selected(&filters, finding));
    }
    let names = Names::new(&registry);
    let coverage = Coverage::replanned(&results, &registry, &names, Depth::Full);
    let deviations = verdict::deviations_for(&coverage, reason);
    let (text, added) = vkproc_expectations::append(Some(&file.text), &deviations)
        .map_err(|error| files::located(&file.path, error))?;
    file.text = text;
    let layout = Layout::of_summary(Stream::Out.width());
    report.extend(
        added
            .iter()
            .map(|entry| entries::listed(entry, entry.commands.iter(), layout)),
    );
    let (count, path) = (
        text::counted(added.len(), "expectation"),
        file.path.display().to_string(),
    );
    if is_dry_run {
        report += &format!("Would add {count} to {path}.\n");
    } else {
        file.save()?;
        let word = text::shell_word(&path);
        report += &format!("Added {count} to {path}. Use it with --expectations {word}\n");
    }
    console::print(&(report + &limits_of_quick_run(&results)));
    Ok(Exit::NothingNew)
}

/// Whether the word is a results file and not a filter. No test's name has a dot or a slash, and a folder is never a
/// results file.
fn names_a_file(word: &Path) -> bool {
    word.extension().is_some() || word.components().count() > 1 || word.exists() && !word.is_dir()
}

fn is_selected(filters: &Filters, finding: &Finding) -> bool {
    // In the results of earlier releases, not every finding counts for its command's test.
    let of_command = format!("command::{}", finding.command);
    let mut tests = finding.tests.iter().chain([&of_command]);
    !tests.clone().any(|test| filters.skips(test)) && tests.any(|test| filters.selects(test))
}

fn limits_of_quick_run(results: &Results) -> String {
    let mut new = results
        .findings
        .iter()
        .filter(|finding| finding.is_new_error());
    let limits = [
        Some("This was a quick run. A full one may still find a fault that takes three extensions, or two at an older version.\n".into()),
        new.any(|finding| finding.observed == Observed::Timeout).then(|| {
            "A hang is not narrowed down, so its entry may not cover a full run. Accept it from one.\n".into()
        }),
        (results.unshrunk > 0).then(|| {
            format!(
                "The run could not narrow down {}, so the entries may not cover a full run. If they do not, accept that one too.\n",
                text::counted(results.unshrunk, "error")
            )
        }),
    ];
    limits
        .into_iter()
        .flatten()
        .filter(|_| results.quick)
        .collect()
}
