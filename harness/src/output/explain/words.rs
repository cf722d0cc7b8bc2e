//! The words of the result column, and of a finding's label.

use crate::output::layout::Layout;

#[rustfmt::skip]
const WORDS: [(&str, &str); 9] = [
    ("pass", "Everything that was judged is right."),
    ("fail", "A new error was found. The run exits with status 1."),
    ("new", "No expectation covers this error, so it fails the run. Fix it, or list it with `vkproc accept`."),
    ("known", "An expectation covers every error here, so nothing fails. With --strict they would."),
    ("other", "Only a component that is not under test went wrong here. That fails nothing; --html and --json list it."),
    ("warn", "There is a warning, or a part could not be finished. That fails nothing."),
    ("warning", "The stack ignores advice, or the rule is disputed. That fails nothing, unless --deny names the rule."),
    ("skip", "The test does not apply to this stack or these options, and says why."),
    ("flaky", "The fault did not show in every attempt. It counts like any other."),
];

pub(crate) fn of_word(word: &str, layout: Layout) -> Option<String> {
    let (word, meaning) = WORDS
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(word))?;
    Some(layout.line(&format!("{word}: {meaning}")))
}

#[test]
fn each_word_of_the_result_column_is_explained() {
    use crate::output::overview::Mark::*;
    for mark in [Skip, Pass, Other, Warn, Known, Fail] {
        assert!(
            of_word(mark.word(), Layout(None)).is_some(),
            "{}",
            mark.word()
        );
    }
}
