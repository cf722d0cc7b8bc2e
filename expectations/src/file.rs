//! Reads and extends expectations files.

use crate::{Component, Deviation, in_plain_words, suggestion};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use toml::Spanned;
use vkproc_registry::{InputError, Registry, Version};
use vkproc_suite::{Names, Rule};

const FORMAT: i64 = 1;
const PLATFORMS: [&str; 6] = ["linux", "windows", "macos", "freebsd", "android", "wine"];
/// Each architecture's name in Rust, with its other common names.
const ARCHITECTURES: [(&str, &[&str]); 8] = [
    ("x86_64", &["amd64", "x64", "x86-64"]),
    ("x86", &["i386", "i686"]),
    ("aarch64", &["arm64"]),
    ("arm", &["armhf", "armv7"]),
    ("riscv64", &[]),
    ("powerpc64", &["ppc64le", "ppc64el"]),
    ("loongarch64", &[]),
    ("s390x", &[]),
];
const BUILTIN: [(&str, &str); 4] = [
    (
        "khronos-loader.toml",
        include_str!("../khronos-loader.toml"),
    ),
    ("drivers.toml", include_str!("../drivers.toml")),
    ("layers.toml", include_str!("../layers.toml")),
    ("winevulkan.toml", include_str!("../winevulkan.toml")),
];

#[derive(Deserialize)]
struct Header {
    format: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: i64,
    #[serde(default)]
    deviation: Vec<Spanned<Deviation>>,
}

/// The shipped files, by name.
pub fn builtin() -> Vec<(&'static str, Vec<Deviation>)> {
    BUILTIN
        .map(|(name, text)| {
            (
                name,
                read(text).expect("the built-in expectations are valid"),
            )
        })
        .into()
}

/// Reads a user's file. Names may come from `registry` or from the built-in one.
pub fn parse(text: &str, registry: &Registry) -> Result<Vec<Deviation>, InputError> {
    let mut deviations = read(text)?;
    let registries = [registry, Registry::builtin()];
    let names = registries.map(Names::new);
    let names: HashSet<_> = names
        .iter()
        .flat_map(Names::all)
        .map(|name| name.text.as_str())
        .collect();
    for deviation in &mut deviations {
        // Under these rules a name in another case can be meant as it stands.
        let may_be_no_command = [
            "not_a_command",
            "lookup_died",
            "driver_physical_look_up_leaks",
        ]
        .contains(&deviation.rule.as_str());
        for name in deviation
            .commands
            .iter_mut()
            .filter(|name| !may_be_no_command || !names.contains(name.as_str()))
        {
            let commands = registries.iter().flat_map(|registry| registry.commands());
            if let Some(command) = commands
                .filter(|command| command.name.eq_ignore_ascii_case(name))
                .max_by_key(|command| command.name == *name)
            {
                name.clone_from(&command.name);
            }
        }
        if let Some(name) = deviation
            .listed_commands()
            .find(|name| !names.contains(name.as_str()))
        {
            return Err(unknown(
                text,
                deviation,
                "command",
                name,
                registry.commands().iter().map(|c| c.name.as_str()),
            ));
        }
        let mut extensions = deviation
            .when
            .enabled
            .iter()
            .chain(&deviation.when.disabled);
        if let Some(name) =
            extensions.find(|name| registries.iter().all(|r| r.extension(name).is_none()))
        {
            return Err(unknown(
                text,
                deviation,
                "extension",
                name,
                registry.extensions().iter().map(|e| e.name.as_str()),
            ));
        }
    }
    Ok(deviations)
}

/// Appends the `additions` that `text` does not cover yet. Returns the new text, and the entries that were added.
pub fn append<'a>(
    text: Option<&str>,
    additions: &'a [Deviation],
) -> Result<(String, Vec<&'a Deviation>), InputError> {
    #[derive(Serialize)]
    struct Entry<'a> {
        deviation: [&'a Deviation; 1],
    }
    let mut text = text
        .filter(|text| !text.trim().is_empty())
        .map_or(format!("format = {FORMAT}\n"), String::from);
    let present = read(&text)?;
    let covers = |old: &Deviation, new: &Deviation| {
        old.has_same_conditions(new) && new.commands.iter().all(|name| old.commands.contains(name))
    };
    let missing: Vec<_> = additions
        .iter()
        .filter(|new| !present.iter().any(|old| covers(old, new)))
        .collect();
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    for &deviation in &missing {
        let entry = toml::to_string_pretty(&Entry {
            deviation: [deviation],
        })
        .expect("a deviation is plain data");
        let gap = if text.ends_with('\n') { "\n" } else { "\n\n" };
        text += &format!("{gap}{entry}").replace('\n', newline);
    }
    match read(&text) {
        Ok(_) => Ok((text, missing)),
        Err(_) => Err(InputError::at(
            &text,
            0,
            "entries cannot be added to an inline `deviation = [...]`; write them as [[deviation]] tables",
        )),
    }
}

pub(crate) fn read(text: &str) -> Result<Vec<Deviation>, InputError> {
    let located = |error: toml::de::Error| {
        let message = format!(
            "{}; see the expectations page of the manual for the format",
            in_plain_words(error.message())
        );
        InputError::at(text, error.span().map_or(0, |span| span.start), message)
    };
    match toml::from_str::<Header>(text).map_err(located)?.format {
        Some(format) if *format.get_ref() == FORMAT => {}
        Some(format) if *format.get_ref() > FORMAT => {
            let message = format!(
                "format {format} is newer than this vkproc, which reads format {FORMAT}; upgrade vkproc"
            );
            return Err(InputError::at(text, format.span().start, message));
        }
        _ => {
            return Err(InputError::at(
                text,
                0,
                format!("this is no expectations file; one starts with `format = {FORMAT}`"),
            ));
        }
    }
    let (mut line, mut counted) = (1, 0);
    let entries = toml::from_str::<File>(text)
        .map_err(located)?
        .deviation
        .into_iter()
        .map(|entry| {
            let start = entry.span().start.max(counted);
            line += InputError::at(&text[counted..], start - counted, "").line - 1;
            counted = start;
            checked(
                text,
                Deviation {
                    line,
                    ..entry.into_inner()
                },
            )
        });
    entries.collect()
}

fn checked(text: &str, mut deviation: Deviation) -> Result<Deviation, InputError> {
    let Deviation {
        query,
        from,
        before,
        component,
        ..
    } = deviation;
    if Rule::named(&deviation.rule, query).is_none() {
        return Err(unknown(
            text,
            &deviation,
            &format!("rule of the {query} query"),
            &deviation.rule,
            Rule::of_findings(query).map(Rule::name),
        ));
    }
    if let Some(name) = deviation
        .platforms
        .iter()
        .flatten()
        .find(|name| !PLATFORMS.contains(&name.as_str()))
    {
        return Err(unknown(text, &deviation, "platform", name, PLATFORMS));
    }
    let canonical_name = |name: &String| {
        ARCHITECTURES
            .iter()
            .find(|(usual, others)| usual == name || others.contains(&name.as_str()))
            .map(|(usual, _)| String::from(*usual))
    };
    if let Some(name) = deviation
        .architectures
        .iter()
        .flatten()
        .find(|name| canonical_name(name).is_none())
    {
        return Err(unknown(
            text,
            &deviation,
            "architecture",
            name,
            ARCHITECTURES.map(|(usual, _)| usual),
        ));
    }
    deviation.architectures = deviation
        .architectures
        .map(|all| all.iter().filter_map(canonical_name).collect());
    let message = if deviation.reason.trim().is_empty() {
        "`reason` is empty; say why the finding is expected"
    } else if deviation.observed.is_empty() {
        "`observed` is empty; list at least one outcome"
    } else if deviation.commands.is_empty() {
        "`commands` is empty; list the names, or write [\"*\"] for all"
    } else if from
        .zip(before)
        .is_some_and(|(from, before)| from >= before)
    {
        "no version is in the range; make `before` the first version that is fixed"
    } else if component == Component::Unknown
        && (from.or(before).is_some() || deviation.name.is_some())
    {
        "an unknown component has no name or version; name the component, or remove them"
    } else if component == Component::Loader && deviation.name.is_some() {
        "a loader is known by its version and platform; remove `name`"
    } else {
        let versions = &mut deviation.when.api_versions;
        *versions = versions
            .take()
            .map(|all| all.into_iter().map(Version::without_patch).collect());
        return Ok(deviation);
    };
    Err(InputError {
        line: deviation.line,
        message: message.into(),
    })
}

/// An error on the line where the entry spells `name`.
fn unknown<'a>(
    text: &str,
    deviation: &Deviation,
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> InputError {
    let known: Vec<_> = known.into_iter().collect();
    let fallback = || match known.len() {
        ..100 => format!("use one of {}", known.join(", ")),
        _ => "correct it, or give the --registry that has it".into(),
    };
    let remedy = suggestion(name, known.iter().copied()).unwrap_or_else(fallback);
    let spellings = [format!("\"{name}\""), format!("'{name}'")];
    let offset = text
        .lines()
        .skip(deviation.line - 1)
        .position(|line| spellings.iter().any(|s| line.contains(s)));
    InputError {
        line: deviation.line + offset.unwrap_or(0),
        message: format!("{name:?} is no {what}; {remedy}"),
    }
}
