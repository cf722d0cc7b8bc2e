//! Finds what changed between two registries.

use crate::{Change, Command, Depends, ExtensionKind, History, Provision, Registry};
use std::collections::{BTreeMap, BTreeSet};

impl History {
    /// Adds what differs between two registries. Each change counts from the newer registry's header.
    pub(crate) fn extend(&mut self, old: &Registry, new: &Registry) {
        let names: BTreeSet<_> = old
            .commands()
            .iter()
            .chain(new.commands())
            .map(|command| &command.name)
            .collect();
        for name in names {
            let [before, after] =
                [old, new].map(|registry| provisions(registry, registry.command(name)));
            for extension in BTreeSet::from_iter(before.keys().chain(after.keys())) {
                // A new extension has no past, and one that is gone is never enabled.
                let (Some(then), Some(now)) = (old.extension(extension), new.extension(extension))
                else {
                    continue;
                };
                let [before, after] = [&before, &after]
                    .map(|all| all.get(extension).cloned().unwrap_or(Provision::Never));
                if before != after {
                    self.add(Change {
                        header: new.header().patch,
                        revision: (before == Provision::Never && now.revision > then.revision)
                            .then_some(now.revision),
                        extension: now.name.clone(),
                        command: name.clone(),
                        before,
                        after,
                    });
                }
            }
        }
    }
}

/// How the command is provided, by extension. Several blocks of one extension are alternatives.
fn provisions<'a>(
    registry: &'a Registry,
    command: Option<&Command>,
) -> BTreeMap<&'a str, Provision> {
    let mut all = BTreeMap::new();
    for provider in command.iter().flat_map(|command| &command.providers) {
        let extension = &registry.extensions()[provider.extension];
        if extension.kind == ExtensionKind::NotVulkan {
            continue;
        }
        let merged = match (
            all.remove(extension.name.as_str()),
            provider.depends.clone(),
        ) {
            (Some(Provision::Always), _) | (_, None) => Provision::Always,
            (Some(Provision::With(one)), Some(other)) => {
                Provision::With(Depends::Or(one.into(), other.into()))
            }
            (_, Some(depends)) => Provision::With(depends),
        };
        all.insert(extension.name.as_str(), merged);
    }
    all
}
