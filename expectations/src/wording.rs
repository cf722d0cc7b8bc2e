//! Turns the messages of the JSON and TOML readers into words for someone who does not know Rust.

const PHRASES: [(&str, &str); 9] = [
    ("expected value", "it is not JSON"),
    ("expected ident", "it is not JSON"),
    (
        "key must be a string",
        "a field's name in quotes belongs here",
    ),
    ("trailing characters", "text follows its end"),
    ("trailing comma", "a comma stands before a closing bracket"),
    ("recursion limit exceeded", "it is nested too deeply"),
    ("EOF while parsing", "it is cut off"),
    ("invalid escape", "a backslash must be doubled"),
    ("control character", "a text is not closed"),
];

pub fn in_plain_words(message: &str) -> String {
    let message = message
        .rsplit_once(" at line ")
        .map_or(message, |(words, _)| words)
        .trim();
    if let Some((_, words)) = PHRASES
        .iter()
        .find(|(phrase, _)| message.starts_with(phrase))
    {
        return (*words).into();
    }
    let (problem, wanted) = message.rsplit_once(", expected ").unwrap_or((message, ""));
    let choices = wanted.trim_start_matches("one of ");
    let after = |prefix| problem.strip_prefix(prefix);
    if let Some(field) = after("missing field ") {
        format!("{field} is missing")
    } else if let Some(field) = after("duplicate field ") {
        format!("{field} is given twice")
    } else if let Some(field) = after("unknown field ") {
        format!("there is no field {field}, only {choices}")
    } else if let Some(value) = after("unknown variant ") {
        format!("{value} is not allowed here, only {choices}")
    } else if let Some(found) = after("invalid type: ").or(after("invalid value: ")) {
        format!("{} stands where {} belongs", kind(found), kind(wanted))
    } else if after("invalid length ").is_some() {
        "a list has the wrong length".into()
    } else if problem.starts_with("wanted ") {
        "one word in quotes belongs here".into()
    } else {
        message.replacen(
            "expected",
            "there should be",
            usize::from(message.starts_with("expected")),
        )
    }
}

fn kind(description: &str) -> &str {
    let has = |words: &[&str]| {
        description
            .split(' ')
            .take(2)
            .any(|word| words.contains(&word))
    };
    if has(&["string", "variant", "enum", "path"]) {
        "a text in quotes"
    } else if has(&["integer", "u32", "u64", "i64", "usize"]) {
        "a whole number"
    } else if has(&["floating"]) {
        "a number with a point"
    } else if has(&["boolean"]) {
        "true or false"
    } else if has(&["sequence", "tuple", "array"]) {
        "a list"
    } else if has(&["map", "struct", "table", "spanned"]) {
        "a group of fields"
    } else if has(&["null", "unit"]) {
        "null"
    } else {
        "another kind of value"
    }
}
