//! The helpers for text that the parent and a worker share.

/// The text without control characters, which could drive a terminal or break XML.
pub fn printable(text: &str) -> String {
    let is_unfit = |c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace("\r\n", "\n")
        .replace('\t', " ")
        .replace(is_unfit, "\u{fffd}")
}

/// The last part of a path from any platform.
pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

pub fn one_line(text: &str) -> String {
    printable(text).replace('\n', " ")
}
