//! Refuses a filter that selects no test, with a hint at what was meant.

use crate::results::SNAPSHOT_TEST;
use crate::runners::Filters;
use crate::text;
use anyhow::{Result, bail};
use vkproc_expectations::suggestion;
use vkproc_suite::Test;

/// Fails for a filter that selects none of the `runnable` tests. The first filter may be a misspelling of one of the
/// `subcommands`.
pub(super) fn require_each_selects(
    filters: &Filters,
    runnable: &[&str],
    subcommands: &[String],
) -> Result<()> {
    let selects = |filter: &str, names: &[&str]| {
        let mut names = names.iter();
        names.any(|name| filters.matches(filter, name))
    };
    let Some(filter) = filters.words.iter().find(|word| !selects(word, runnable)) else {
        return Ok(());
    };
    let registry = filters.registry;
    let all = Test::all(registry);
    let all = Vec::from_iter(all.iter().map(|(_, name)| name.as_str()));
    let of_tests = || {
        let last_parts = runnable.iter().filter_map(|name| name.rsplit("::").next());
        let extensions = registry.extensions().iter();
        let names = runnable
            .iter()
            .copied()
            .chain(last_parts)
            .chain(extensions.map(|extension| extension.name.as_str()));
        suggestion(filter, names.filter(|name| name != filter))
    };
    // A misspelt subcommand may be a part of some test's name, so that only its arguments select nothing.
    let of_subcommands = || suggestion(&filters.words[0], subcommands.iter().map(String::as_str));
    let remedy = if selects(filter, &all) {
        "the undefined rows run only with --ignored, which runs no other test".into()
    } else if registry.extension(filter).is_some() {
        format!("{filter} has no command; stack::advertised tests that it can be enabled")
    } else if filters.matches(filter, SNAPSHOT_TEST) {
        "the snapshot's test needs --snapshots".into()
    } else {
        let hint = of_subcommands().or_else(of_tests);
        hint.unwrap_or("`vkproc --list` names the tests".into())
    };
    bail!(
        "the filter {} selects no test, so nothing was judged; {remedy}",
        text::name(filter)
    )
}
