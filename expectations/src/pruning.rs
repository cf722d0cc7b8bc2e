//! Takes entries and names out of a file's text, and leaves every comment and all else as it is.

use crate::file::read;
use serde::Deserialize;
use std::ops::Range;
use toml::Spanned;
use vkproc_registry::InputError;

/// The positions of the commands that an entry loses. An entry that loses all of them is removed.
pub type Removal = Vec<usize>;

#[derive(Deserialize)]
struct Spans {
    #[serde(default)]
    deviation: Vec<Spanned<Entry>>,
}

#[derive(Deserialize)]
struct Entry {
    commands: Vec<Spanned<String>>,
}

/// Applies one removal to each entry of the text, in order.
pub fn prune(text: &str, removals: &[Removal]) -> Result<String, InputError> {
    read(text)?;
    let entries = toml::from_str::<Spans>(text)
        .map(|spans| spans.deviation)
        .unwrap_or_default();
    let (mut pruned, mut end) = (text.to_owned(), text.len());
    for (entry, removal) in entries.iter().zip(removals).rev() {
        let (start, commands) = (
            line_around(text, entry.span().start).start,
            &entry.get_ref().commands,
        );
        if removal.len() < commands.len() {
            removal
                .iter()
                .rev()
                .for_each(|&position| remove_item(&mut pruned, commands[position].span()));
        } else if text[start..].trim_start().starts_with("[[") {
            pruned.replace_range(start..end, &comments_of(&text[start..end]));
        } else {
            return Err(InputError::at(
                text,
                start,
                "entries cannot be taken from an inline `deviation = [...]`; write them as [[deviation]] tables",
            ));
        }
        end = start;
    }
    read(&pruned).map(|_| pruned)
}

/// The line at this offset, with its line break.
fn line_around(text: &str, offset: usize) -> Range<usize> {
    text[..offset].rfind('\n').map_or(0, |index| index + 1)
        ..text[offset..]
            .find('\n')
            .map_or(text.len(), |index| offset + index + 1)
}

/// The lines that are comments, with the blank line that followed any of them.
fn comments_of(entry: &str) -> String {
    let mut follows_comment = false;
    let is_kept = |line: &&str| {
        let is_comment = line.trim_start().starts_with('#');
        std::mem::replace(&mut follows_comment, is_comment) && line.trim().is_empty() || is_comment
    };
    entry.split_inclusive('\n').filter(is_kept).collect()
}

fn remove_item(text: &mut String, item: Range<usize>) {
    let is_blank = |c: char| c == ' ' || c == '\t';
    let (before, after) = (&text[..item.start], &text[item.end..]);
    let gap = match after.trim_start().strip_prefix(',') {
        Some(rest) => item.start..text.len() - rest.trim_start_matches(is_blank).len(),
        None => {
            before
                .trim_end_matches(is_blank)
                .strip_suffix(',')
                .map_or(item.start, str::len)..item.end
        }
    };
    text.replace_range(gap.clone(), "");
    let line = line_around(text, gap.start);
    if text[line.clone()].trim().is_empty() {
        text.replace_range(line, "");
    }
}
