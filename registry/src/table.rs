//! The built-in table: one line for each extension and each command.

use crate::{Command, Extension, ExtensionKind, Level, Provider, Registry};
use std::collections::HashMap;

const PREAMBLE: &str = "\
# Derived from the Vulkan registry (vk.xml, The Khronos Group Inc., Apache-2.0 OR MIT).
# Do not edit: run ci/update-registry.
";

pub(crate) fn write(registry: &Registry) -> String {
    let mut lines = vec![format!("header {}", registry.header())];
    lines.extend(registry.extensions().iter().map(extension_line));
    lines.extend(
        registry
            .commands()
            .iter()
            .map(|c| command_line(registry, c)),
    );
    format!("{PREAMBLE}{}\n", lines.join("\n"))
}

fn extension_line(extension: &Extension) -> String {
    let Extension {
        name,
        kind,
        revision,
        ..
    } = extension;
    let mut words = vec![format!("extension {name} {} {revision}", kind.name())];
    words.extend(extension.provisional.then(|| "provisional".into()));
    words.extend(
        extension
            .promoted_to
            .iter()
            .map(|to| format!("promoted={to}")),
    );
    words.extend(
        extension
            .depends
            .iter()
            .map(|depends| format!("depends={depends}")),
    );
    words.join(" ")
}

fn command_line(registry: &Registry, command: &Command) -> String {
    let mut words = vec![format!("command {} {}", command.name, command.level.name())];
    words.extend(
        command
            .alias_of
            .iter()
            .map(|target| format!("alias={target}")),
    );
    words.extend(command.core.iter().map(|version| format!("core={version}")));
    words.extend(command.providers.iter().map(|provider| {
        let condition = provider
            .depends
            .as_ref()
            .map(|depends| format!("?{depends}"));
        let extension = &registry.extensions()[provider.extension].name;
        format!("from={extension}{}", condition.unwrap_or_default())
    }));
    words.join(" ")
}

pub(crate) fn read(text: &str) -> Option<Registry> {
    let (mut header, mut commands, mut extensions) = (None, Vec::new(), Vec::new());
    let mut extension_index = HashMap::new();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["header", version] => header = version.parse().ok(),
            ["extension", name, kind, revision, ref fields @ ..] => {
                extension_index.insert(name, extensions.len());
                extensions.push(read_extension(name, kind, revision, fields)?);
            }
            ["command", name, level, ref fields @ ..] => {
                commands.push(read_command(name, level, fields, &extension_index)?);
            }
            _ => return None,
        }
    }
    Some(Registry::new(header?, commands, extensions))
}

fn split_field(field: &str) -> (&str, &str) {
    field.split_once('=').unwrap_or((field, ""))
}

fn read_extension(name: &str, kind: &str, revision: &str, fields: &[&str]) -> Option<Extension> {
    let mut extension = Extension {
        name: name.into(),
        kind: ExtensionKind::ALL.into_iter().find(|k| k.name() == kind)?,
        revision: revision.parse().ok()?,
        provisional: false,
        depends: None,
        promoted_to: None,
    };
    for field in fields {
        match split_field(field) {
            ("provisional", _) => extension.provisional = true,
            ("promoted", to) => extension.promoted_to = Some(to.into()),
            ("depends", depends) => extension.depends = Some(depends.parse().ok()?),
            _ => return None,
        }
    }
    Some(extension)
}

fn read_command(
    name: &str,
    level: &str,
    fields: &[&str],
    extensions: &HashMap<&str, usize>,
) -> Option<Command> {
    let mut command = Command {
        name: name.into(),
        level: Level::ALL.into_iter().find(|l| l.name() == level)?,
        alias_of: None,
        core: None,
        providers: Vec::new(),
        changes: Vec::new(),
    };
    for field in fields {
        match split_field(field) {
            ("alias", target) => command.alias_of = Some(target.into()),
            ("core", version) => command.core = Some(version.parse().ok()?),
            ("from", provider) => {
                let mut parts = provider.split('?');
                command.providers.push(Provider {
                    extension: *extensions.get(parts.next()?)?,
                    depends: parts.next().map(str::parse).transpose().ok()?,
                });
            }
            _ => return None,
        }
    }
    Some(command)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_the_table_loses_nothing() {
        assert_eq!(write(Registry::builtin()), include_str!("builtin.txt"));
    }
}
