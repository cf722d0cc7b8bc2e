//! Lists the entries that an expectations file gains or loses.

use super::layout::Layout;
use crate::text;
use vkproc_expectations::Deviation;

/// The entry in one sentence, and beneath it these of its commands.
pub(crate) fn listed<'a>(
    entry: &Deviation,
    commands: impl Iterator<Item = &'a String>,
    layout: Layout,
) -> String {
    let name = entry
        .name
        .as_ref()
        .map(|name| format!(" {}", text::one_line(name)));
    let observed = Vec::from_iter(entry.observed.iter().map(|observed| observed.name()));
    let sentence = format!(
        "{}{}: {} from the {} query ({})",
        entry.component,
        name.unwrap_or_default(),
        observed.join(" or "),
        entry.query,
        entry.rule
    );
    let commands = Vec::from_iter(commands.map(|command| text::name(command)));
    layout.labelled("  ", &sentence) + &layout.labelled("    ", &commands.join(", "))
}
