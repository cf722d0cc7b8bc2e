//! Makes text from drivers and users safe to show.

pub(crate) use vkproc_worker::text::{file_name, one_line, printable};

/// The text without what a CI service would obey in a log: `::` at the start of a line, and `##` before a bracket.
pub(crate) fn without_log_commands(text: &str) -> String {
    let line = |line: &str| match anstream::adapter::strip_str(line)
        .to_string()
        .trim_start()
        .starts_with("::")
    {
        true => line.replacen(':', "':", 1),
        false => line.into(),
    };
    let text = String::from_iter(text.split_inclusive('\n').map(line));
    ["##[", "##vso[", "##teamcity["]
        .into_iter()
        .fold(text, |text, start| {
            text.replace(start, &format!("# {}", &start[1..]))
        })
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

/// One word for a POSIX shell, or on Windows for PowerShell.
pub(crate) fn shell_word(word: &str) -> String {
    match cfg!(windows) {
        true if is_plain(&word.replace('\\', "/")) => word.into(),
        true => powershell_string(word),
        false => posix_word(word),
    }
}

fn is_plain(word: &str) -> bool {
    !word.is_empty()
        && word
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-./:=+".contains(c))
}

pub(crate) fn posix_word(word: &str) -> String {
    if is_plain(word) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// A quoted string for PowerShell, which also takes typographic quotes for quotes.
pub(crate) fn powershell_string(text: &str) -> String {
    let doubled = text
        .chars()
        .flat_map(|c| std::iter::repeat_n(c, 1 + usize::from("'‘’‚‛".contains(c))));
    format!("'{}'", String::from_iter(doubled))
}

/// A command line for a POSIX shell, or on Windows for PowerShell.
pub(crate) fn shell_line<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    words
        .into_iter()
        .map(shell_word)
        .collect::<Vec<_>>()
        .join(" ")
}

pub(crate) fn joined_or_none(items: &[impl AsRef<str>], separator: &str) -> String {
    match items {
        [] => "none".into(),
        _ => items
            .iter()
            .map(AsRef::as_ref)
            .collect::<Vec<_>>()
            .join(separator),
    }
}

/// The number with a comma before each three digits.
pub(crate) fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
