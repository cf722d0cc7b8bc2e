//! Whether extensions require a command, by today's registry and by the one at the stack's header version.

use crate::ConfiguredStack;
use vkproc_registry::{Command, Depends, Provision, Revision, Term, Version};

/// How well a provider's conditions are met.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Requirement {
    NotProvided,
    ConditionUnmet,
    Unclear,
    Required,
}

impl Requirement {
    /// The requirement on which both registries agree. A pointer is required only if both require it, and null only if
    /// both forbid it.
    fn agreed(today: Self, then: Self) -> Self {
        match (today.min(then), today.max(then)) {
            (Self::Required, _) => Self::Required,
            (_, Self::Required) => Self::Unclear,
            (_, milder) => milder,
        }
    }
}

impl ConfiguredStack<'_> {
    /// The strongest requirement among the command's enabled providers, at an effective version.
    pub(crate) fn enabled_requirement(&self, command: &Command, version: Version) -> Requirement {
        let built = |extension: usize| {
            self.enabled[extension].then(|| {
                let name = &self.support.registry.extensions()[extension].name;
                let of_device = self.device().and_then(|device| device.revision_of(name));
                of_device
                    .or_else(|| self.support.capabilities.instance_revision_of(name))
                    .unwrap_or_default()
            })
        };
        self.requirement(command, built, |_, block| {
            block.map_or(Requirement::Required, |depends| {
                self.block_requirement(depends, version)
            })
        })
    }

    /// The strongest requirement among the command's providers, for each physical device.
    pub(crate) fn available_requirements(
        &self,
        command: &Command,
    ) -> impl Iterator<Item = Requirement> {
        let devices = self.support.capabilities.devices.iter().zip(&self.enablers);
        devices.map(move |(device, enabler)| {
            let built = |extension: usize| {
                let name = &self.support.registry.extensions()[extension].name;
                self.listed()[extension].then(|| device.revision_of(name))?
            };
            self.requirement(command, built, |extension, block| {
                match enabler.can_provide(extension, block) {
                    true => Requirement::Required,
                    false => Requirement::Unclear,
                }
            })
        })
    }

    /// How strongly the providers require the command. `built` gives what the stack was built against, or `None` for an
    /// extension that does not count.
    fn requirement(
        &self,
        command: &Command,
        built: impl Fn(usize) -> Option<Revision>,
        of_block: impl Fn(usize, Option<&Depends>) -> Requirement,
    ) -> Requirement {
        let (registry, history) = (self.support.registry, self.support.registry.history());
        let changes = &command.changes;
        let (mut today, mut then) = (Requirement::NotProvided, Requirement::NotProvided);
        for provider in &command.providers {
            let Some(built) = built(provider.extension) else {
                continue;
            };
            let extension = self.extension_of(provider);
            let mut requirement = of_block(provider.extension, provider.depends.as_ref());
            // A provisional extension may change its commands with any revision.
            if extension.provisional && built.revision != extension.revision {
                requirement = requirement.min(Requirement::Unclear);
            }
            today = today.max(requirement);
            if changes
                .iter()
                .all(|change| change.extension != extension.name)
            {
                then = then.max(requirement);
            }
        }
        for index in changes
            .iter()
            .filter_map(|change| registry.extension_index(&change.extension))
        {
            let (extension, Some(mut built)) = (&registry.extensions()[index], built(index)) else {
                continue;
            };
            if !self.allows_for_age {
                built.header = registry.header().patch;
            }
            then = then.max(
                match history.provision_at(built, &extension.name, &command.name) {
                    Some(Provision::Always) => of_block(index, None),
                    Some(Provision::With(depends)) => of_block(index, Some(depends)),
                    Some(Provision::Never) | None => Requirement::NotProvided,
                },
            );
        }
        Requirement::agreed(today, then)
    }

    fn block_requirement(&self, depends: &Depends, version: Version) -> Requirement {
        let holds = |term: &Term, generously: bool| match term {
            Term::Version(needed) => *needed <= version,
            Term::Extension(name) => {
                self.configuration.enables(name) || generously && self.has_successor(name, version)
            }
            Term::Feature(_) => generously,
        };
        if depends.is_met(&mut |term| holds(term, false)) {
            Requirement::Required
        } else if depends.is_met(&mut |term| holds(term, true)) {
            Requirement::Unclear
        } else {
            Requirement::ConditionUnmet
        }
    }

    /// Whether the extension was promoted to something that is in effect.
    fn has_successor(&self, name: &str, version: Version) -> bool {
        let Some(extension) = self.support.registry.extension(name) else {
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
