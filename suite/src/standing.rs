//! Whether extensions owe a command, by today's registry and by that of the stack's own day.

use crate::Situation;
use vkproc_registry::{Command, Day, Depends, Extension, Provision, Term, Version};

/// How well a provider's conditions are met.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    Absent,
    Unmet,
    Doubtful,
    Owed,
}

impl Standing {
    /// A pointer is owed only if both registries owe it, and null only if both forbid it.
    fn agreed(today: Self, then: Self) -> Self {
        match (today.min(then), today.max(then)) {
            (Self::Owed, _) => Self::Owed,
            (_, Self::Owed) => Self::Doubtful,
            (_, milder) => milder,
        }
    }
}

impl Situation<'_> {
    /// The best standing among the command's enabled providers, at an effective version.
    pub(crate) fn enabled_standing(&self, command: &Command, version: Version) -> Standing {
        let day = |extension: usize| {
            self.enabled[extension].then(|| {
                let name = &self.basis.registry.extensions()[extension].name;
                let of_device = self.device().and_then(|device| device.day(name));
                of_device
                    .or_else(|| self.basis.capabilities.instance_day(name))
                    .unwrap_or_default()
            })
        };
        self.standing(command, day, |_, block| {
            block.map_or(Standing::Owed, |depends| {
                self.block_standing(depends, version)
            })
        })
    }

    /// The best standing among the command's providers, for each physical device.
    pub(crate) fn available_standings(&self, command: &Command) -> impl Iterator<Item = Standing> {
        let devices = self.basis.capabilities.devices.iter().zip(&self.enablers);
        devices.map(move |(device, enabler)| {
            let day = |extension: usize| {
                let name = &self.basis.registry.extensions()[extension].name;
                self.listed()[extension].then(|| device.day(name))?
            };
            self.standing(command, day, |extension, block| {
                match enabler.can_provide(extension, block) {
                    true => Standing::Owed,
                    false => Standing::Doubtful,
                }
            })
        })
    }

    /// `day` is `None` for an extension that takes no part.
    fn standing(
        &self,
        command: &Command,
        day: impl Fn(usize) -> Option<Day>,
        of_block: impl Fn(&Extension, Option<&Depends>) -> Standing,
    ) -> Standing {
        let (registry, history) = (self.basis.registry, self.basis.registry.history());
        let changes = history.of(&command.name);
        let (mut today, mut then) = (Standing::Absent, Standing::Absent);
        for provider in &command.providers {
            let Some(day) = day(provider.extension) else {
                continue;
            };
            let extension = self.extension_of(provider);
            let mut standing = of_block(extension, provider.depends.as_ref());
            // A provisional extension may change its commands with any revision.
            if extension.provisional && day.revision != extension.revision {
                standing = standing.min(Standing::Doubtful);
            }
            today = today.max(standing);
            if changes
                .iter()
                .all(|change| change.extension != extension.name)
            {
                then = then.max(standing);
            }
        }
        for index in changes
            .iter()
            .filter_map(|change| registry.extension_index(&change.extension))
        {
            let (extension, Some(mut day)) = (&registry.extensions()[index], day(index)) else {
                continue;
            };
            if !self.allows_for_age {
                day.header = registry.header().patch;
            }
            then = then.max(
                match history.provision_on(day, &extension.name, &command.name) {
                    Some(Provision::Always) => of_block(extension, None),
                    Some(Provision::With(depends)) => of_block(extension, Some(depends)),
                    Some(Provision::Never) | None => Standing::Absent,
                },
            );
        }
        Standing::agreed(today, then)
    }

    fn block_standing(&self, depends: &Depends, version: Version) -> Standing {
        let holds = |term: &Term, generously: bool| match term {
            Term::Version(needed) => *needed <= version,
            Term::Extension(name) => {
                self.configuration.enables(name) || generously && self.has_successor(name, version)
            }
            Term::Feature(_) => generously,
        };
        if depends.is_met(&mut |term| holds(term, false)) {
            Standing::Owed
        } else if depends.is_met(&mut |term| holds(term, true)) {
            Standing::Doubtful
        } else {
            Standing::Unmet
        }
    }

    /// Whether the extension was promoted to something that is in effect.
    fn has_successor(&self, name: &str, version: Version) -> bool {
        let Some(extension) = self.basis.registry.extension(name) else {
            return false;
        };
        match (extension.promoted_to_core(), &extension.promoted_to) {
            (Some(core), _) => core <= version,
            (None, Some(next)) => {
                self.configuration.enables(next) || self.has_successor(next, version)
            }
            (None, None) => false,
        }
    }
}
