//! Makes text from drivers and users safe to show, and prints without minding a closed pipe.

use std::io::Write;

/// Without control characters, which could drive a terminal or break XML.
pub(crate) fn printable(text: &str) -> String {
    let is_unfit = |c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace("\r\n", "\n")
        .replace('\t', " ")
        .replace(is_unfit, "\u{fffd}")
}

pub(crate) fn one_line(text: &str) -> String {
    printable(text).replace('\n', " ")
}

pub(crate) fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// A name that was looked up, in quotes if it is no identifier.
pub(crate) fn name(name: &str) -> String {
    let is_plain = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_plain {
        shortened(name, 90)
    } else {
        format!("{:?}", shortened(name, 90))
    }
}

/// The first few names, and how many more there are.
pub(crate) fn some_names<'a>(names: impl IntoIterator<Item = &'a str>, shown: usize) -> String {
    let names: Vec<_> = names.into_iter().collect();
    let first = names
        .iter()
        .take(shown)
        .map(|text| name(text))
        .collect::<Vec<_>>()
        .join(", ");
    match names.len().saturating_sub(shown) {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The last part of a path from any platform.
pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// One word for a POSIX shell, or on Windows for PowerShell.
pub(crate) fn shell_word(word: &str) -> String {
    let is_plain =
        |c: char| c.is_ascii_alphanumeric() || "_-./:=+".contains(c) || cfg!(windows) && c == '\\';
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into();
    }
    format!(
        "'{}'",
        word.replace('\'', if cfg!(windows) { "''" } else { r"'\''" })
    )
}

pub(crate) fn print(text: &str) {
    let _ = std::io::stdout().write_all(printable(text).as_bytes());
}

pub(crate) fn print_aside(text: &str) {
    let _ = std::io::stderr().write_all(printable(text).as_bytes());
}
