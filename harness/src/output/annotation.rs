//! Text that stays text in an annotation of GitHub Actions.

use crate::text;

pub(super) fn error(title: &str, lines: &[String]) -> String {
    let escaped = |line: &str| {
        text::one_line(line)
            .replace('%', "%25")
            .replace("##[", "## [")
    };
    let title = escaped(title).replace(':', "%3A").replace(',', "%2C");
    format!(
        "::error title={title}::{}\n",
        Vec::from_iter(lines.iter().map(|line| escaped(line))).join("%0A")
    )
}

#[test]
fn a_drivers_words_end_neither_the_title_nor_the_line() {
    let line = error(
        "a::b,c=d",
        &["100%0A\n::stop-commands::x".into(), "##[group]".into()],
    );
    assert!(
        line.starts_with("::error title=a%3A%3Ab%2Cc=d::100%250A"),
        "{line}"
    );
    assert!(
        line.ends_with("::stop-commands::x%0A## [group]\n") && line.lines().count() == 1,
        "{line}"
    );
}
