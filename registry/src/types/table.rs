//! The built-in table of types: one line for each type, constant and signature.

use super::model::{Constant, Field, Kind, Scalar, Signature, Type, Types};
use std::str::Split;
use std::sync::LazyLock;

const PREAMBLE: &str = "\
# Derived from the Vulkan registry (vk.xml, The Khronos Group Inc., Apache-2.0 OR MIT).
# Do not edit: run ci/update-registry. A name that ends in + is not in every header since Vulkan 1.3.
# A field is name:type, with * for each pointer, ! for const, ? for optional, [elements and @count.
# A command has the values of its success and error codes in parentheses, and then its queue flags.
";
const SCALARS: [(Scalar, &str); 7] = [
    (Scalar::U8, "u8"),
    (Scalar::U16, "u16"),
    (Scalar::U32, "u32"),
    (Scalar::U64, "u64"),
    (Scalar::F32, "f32"),
    (Scalar::F64, "f64"),
    (Scalar::Word, "usize"),
];

impl Scalar {
    pub fn rust_name(self) -> &'static str {
        SCALARS[self as usize].1
    }
}

impl Types {
    pub fn builtin() -> &'static Self {
        static BUILTIN: LazyLock<Types> = LazyLock::new(|| {
            read(include_str!("../types.txt")).expect("ci/update-registry writes a valid table")
        });
        &BUILTIN
    }

    pub fn to_table(&self) -> String {
        let marked = |name: &str, is_common| format!("{name}{}", if is_common { "" } else { "+" });
        let fields = |fields: &[Field]| fields.iter().map(write_field).collect::<String>();
        let types = self.types.values().map(|of| {
            let name = marked(&of.name, of.is_common);
            match &of.kind {
                Kind::Scalar(scalar) => format!("scalar {name} {}\n", scalar.rust_name()),
                Kind::Handle {
                    is_dispatchable: true,
                } => format!("dispatchable {name}\n"),
                Kind::Handle { .. } => format!("handle {name}\n"),
                Kind::Opaque => format!("opaque {name}\n"),
                Kind::Structure {
                    members,
                    is_union,
                    tag,
                    features_of,
                } => format!(
                    "{} {name} {} ({}){}\n",
                    if *is_union { "union" } else { "struct" },
                    tag.as_deref().unwrap_or("-"),
                    features_of.join(","),
                    fields(members)
                ),
            }
        });
        let constants = self.constants.iter().map(|(name, constant)| {
            format!(
                "constant {} {}\n",
                marked(name, constant.is_common),
                constant.value
            )
        });
        let signatures = self.signatures.values().map(|s| {
            let results = Vec::from_iter(s.successes.iter().chain(&s.errors).map(i32::to_string));
            format!(
                "command {} {} ({}) {}{}\n",
                s.name,
                s.returns,
                results.join(","),
                s.queues,
                fields(&s.parameters)
            )
        });
        let results = self
            .results
            .iter()
            .map(|(value, name)| format!("result {name} {value}\n"));
        [PREAMBLE.into()]
            .into_iter()
            .chain(types)
            .chain(constants)
            .chain(results)
            .chain(signatures)
            .collect()
    }
}

fn write_field(field: &Field) -> String {
    format!(
        " {}:{}{}{}{}{}{}",
        field.name,
        field.type_name,
        "*".repeat(field.pointers),
        "!".repeat(field.is_const.into()),
        "?".repeat(field.is_optional.into()),
        field
            .array
            .map(|count| format!("[{count}"))
            .unwrap_or_default(),
        field
            .length
            .as_ref()
            .map(|name| format!("@{name}"))
            .unwrap_or_default()
    )
}

fn read_field(text: &str) -> Option<Field> {
    fn split(text: &str, mark: char) -> (&str, Option<&str>) {
        text.split_once(mark)
            .map_or((text, None), |(head, tail)| (head, Some(tail)))
    }
    let (name, rest) = text.split_once(':')?;
    let (rest, length) = split(rest, '@');
    let (rest, array) = split(rest, '[');
    Some(Field {
        name: name.into(),
        type_name: rest.trim_end_matches(['*', '!', '?']).into(),
        pointers: rest.matches('*').count(),
        is_const: rest.contains('!'),
        is_optional: rest.contains('?'),
        array: array.map(str::parse).transpose().ok()?,
        length: length.map(Into::into),
    })
}

fn read(text: &str) -> Option<Types> {
    let mut all = Types::default();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        let mut words = line.split(' ');
        let (what, name) = (words.next()?, words.next()?);
        let (is_common, name) = (!name.ends_with('+'), name.trim_end_matches('+').to_owned());
        match what {
            "constant" => {
                let value = words.next()?.parse().ok()?;
                all.constants.insert(name, Constant { value, is_common });
            }
            "result" => _ = all.results.insert(words.next()?.parse().ok()?, name),
            "command" => {
                _ = all
                    .signatures
                    .insert(name.clone(), read_signature(name, words)?)
            }
            _ => {
                let kind = read_kind(what, words)?;
                all.types.insert(
                    name.clone(),
                    Type {
                        name,
                        kind,
                        is_common,
                    },
                );
            }
        }
    }
    Some(all)
}

fn read_list(word: &str) -> impl Iterator<Item = &str> {
    word.trim_matches(['(', ')']).split_terminator(',')
}

fn read_signature(name: String, mut words: Split<char>) -> Option<Signature> {
    let returns = words.next()?.into();
    let results: Option<Vec<i32>> = read_list(words.next()?)
        .map(|value| value.parse().ok())
        .collect();
    let (errors, successes) = results?.into_iter().partition(|&value| value < 0);
    Some(Signature {
        name,
        returns,
        successes,
        errors,
        queues: words.next()?.parse().ok()?,
        parameters: words.map(read_field).collect::<Option<_>>()?,
    })
}

fn read_kind(what: &str, mut words: Split<char>) -> Option<Kind> {
    Some(match what {
        "scalar" => {
            let word = words.next()?;
            Kind::Scalar(SCALARS.iter().find(|(_, name)| *name == word)?.0)
        }
        "handle" | "dispatchable" => Kind::Handle {
            is_dispatchable: what == "dispatchable",
        },
        "opaque" => Kind::Opaque,
        _ => Kind::Structure {
            is_union: what == "union",
            tag: words.next().filter(|tag| *tag != "-").map(Into::into),
            features_of: read_list(words.next()?).map(Into::into).collect(),
            members: words.map(read_field).collect::<Option<_>>()?,
        },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_the_table_loses_nothing() {
        assert_eq!(Types::builtin().to_table(), include_str!("../types.txt"));
    }
}
