//! Takes the functions that a program never calls out of its C source.

use std::ops::Range;

/// The name of the function whose definition starts in this line.
fn defined_in(line: &str) -> Option<&str> {
    let (head, _) = line.split_once('(')?;
    let is_name = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    let is_head = line.starts_with(is_name)
        && head
            .chars()
            .all(|letter| is_name(letter) || " *".contains(letter));
    let (_, name) = head
        .rsplit_once([' ', '*'])
        .filter(|_| is_head && line.ends_with(['{', '}']))?;
    Some(name).filter(|name| !name.is_empty() && *name != "main")
}

/// The lines of the first unused function, with its comment and the empty line before it.
fn first_unused(lines: &[&str]) -> Option<Range<usize>> {
    let words = Vec::from_iter(lines.iter().flat_map(|line| {
        line.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_')
    }));
    // A macro may put a name together, and a library exports its functions.
    let pasted = Vec::from_iter(
        lines
            .iter()
            .flat_map(|line| {
                line.split("##")
                    .map(|part| {
                        part.rsplit(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_')
                            .next()
                    })
                    .take(line.matches("##").count())
            })
            .flatten(),
    );
    let is_unused = |name: &str| {
        words.iter().filter(|word| **word == name).count() == 1
            && !pasted
                .iter()
                .any(|start| !start.is_empty() && name.starts_with(start))
    };
    let start = lines
        .iter()
        .position(|line| !line.starts_with("EXPORT") && defined_in(line).is_some_and(is_unused))?;
    let end = match lines[start].ends_with('{') {
        true => start + lines[start..].iter().position(|line| *line == "}")?,
        false => start,
    };
    let comments = lines[..start]
        .iter()
        .rev()
        .take_while(|line| line.starts_with("/*") && line.ends_with("*/"))
        .count();
    let is_alone = lines[..start - comments].last() == Some(&"") && lines.get(end + 1) == Some(&"");
    Some(start - comments..end + 1 + usize::from(is_alone))
}

pub(super) fn without_unused_functions(source: &str) -> String {
    let mut lines = Vec::from_iter(source.lines());
    while let Some(unused) = first_unused(&lines) {
        lines.drain(unused);
    }
    lines.join("\n")
}

#[test]
fn a_function_goes_with_those_that_only_it_calls() {
    let kept = "#define CALL(n) pasted_##n()\nvoid pasted_1(void) {}\nvoid used(void) {}\n\nint main(void) {\n    used();\n}";
    let unused = "int inner(void) { return 1; }\n/* Why. */\nint *outer(void) {\n    inner();\n}\n";
    assert_eq!(without_unused_functions(&format!("{unused}{kept}")), kept);
}
