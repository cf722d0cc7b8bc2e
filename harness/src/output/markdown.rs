//! Text that stays text in Markdown.

use crate::text;

/// Escapes the text for GitHub's and GitLab's dialects.
pub(crate) fn escaped(text: &str) -> String {
    let characters: Vec<_> = text::one_line(text).chars().collect();
    let is_inside_word = |index: usize| {
        [index.wrapping_sub(1), index + 1]
            .iter()
            .all(|&i| characters.get(i).is_some_and(|c| c.is_alphanumeric()))
    };
    let escape = |(index, &character): (usize, &char)| match character {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '_' if is_inside_word(index) => "_".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '#' | '@' => {
            format!("\\{character}")
        }
        _ => character.to_string(),
    };
    characters.iter().enumerate().map(escape).collect()
}

/// A block of code, in a fence longer than any in the code.
pub(super) fn fenced(language: &str, code: &str) -> String {
    let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!(
        "{fence}{language}\n{}\n{fence}\n",
        text::printable(code).trim_end()
    )
}

/// A table of cells that are escaped already. The first row is the head.
pub(super) fn table(rows: &[Vec<String>]) -> String {
    let row = |cells: &Vec<String>| format!("| {} |\n", cells.join(" | "));
    let rule = vec!["---".to_owned(); rows.first().map_or(0, Vec::len)];
    rows.iter()
        .take(1)
        .chain([&rule])
        .chain(rows.iter().skip(1))
        .map(row)
        .collect()
}
