//! How the commands of extensions changed from one header to the next.

use crate::Depends;
use std::collections::BTreeMap;
use std::{fmt, str::FromStr};

const PREAMBLE: &str = "\
# Changes of the Vulkan registry (vk.xml, The Khronos Group Inc., Apache-2.0 OR MIT) since header 131.
# ci/update-registry adds to it. Columns: the header, the extension's revision if the change came with
# one, the extension, the command, and the condition under which the one provides the other before and after.
";

/// When an extension provides a command.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Provision {
    Never,
    Always,
    With(Depends),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Change {
    pub header: u32,
    /// The extension's revision that brought the change. A revision tells a stack's age more exactly than its header
    /// does.
    pub revision: Option<u32>,
    pub extension: String,
    pub command: String,
    pub before: Provision,
    pub after: Provision,
}

/// What a loader, driver or layer was built against, as far as one extension goes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Revision {
    pub header: u32,
    pub revision: u32,
}

/// The changes by command, each list oldest first.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct History(BTreeMap<String, Vec<Change>>);

impl History {
    pub(crate) fn of(&self, command: &str) -> &[Change] {
        self.0.get(command).map_or(&[], Vec::as_slice)
    }

    pub fn changes(&self) -> impl Iterator<Item = &Change> {
        self.0.values().flatten()
    }

    /// How the extension provided the command in a build of this age. `None` if that has never changed.
    pub fn provision_at(
        &self,
        built: Revision,
        extension: &str,
        command: &str,
    ) -> Option<&Provision> {
        let mut changes = self
            .of(command)
            .iter()
            .filter(|change| change.extension == extension);
        let latest = changes.clone().next_back()?;
        Some(
            changes
                .find(|change| !change.is_known_at(built))
                .map_or(&latest.after, |change| &change.before),
        )
    }

    pub(crate) fn add(&mut self, change: Change) {
        self.0
            .entry(change.command.clone())
            .or_default()
            .push(change);
    }
}

impl Change {
    pub fn is_known_at(&self, built: Revision) -> bool {
        self.revision
            .map_or(self.header <= built.header, |revision| {
                revision <= built.revision
            })
    }

    pub fn in_words(&self) -> String {
        let Self {
            header, extension, ..
        } = self;
        let since = match self.revision {
            Some(revision) => format!("revision {revision} (header {header})"),
            None => format!("header {header}"),
        };
        let with = |depends: &Depends| format!("with {}", depends.spell(" and ", " or "));
        let now = match &self.after {
            Provision::Never => "no longer provides it".into(),
            Provision::Always => "provides it".into(),
            Provision::With(depends) => format!("provides it {}", with(depends)),
        };
        let before = match &self.before {
            Provision::Never => String::new(),
            Provision::Always => "; before, it always did".into(),
            Provision::With(depends) => format!("; before, it did {}", with(depends)),
        };
        format!("from {since}, {extension} {now}{before}")
    }
}

impl fmt::Display for Provision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Never => f.write_str("never"),
            Self::Always => f.write_str("always"),
            Self::With(depends) => depends.fmt(f),
        }
    }
}

impl FromStr for Provision {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text {
            "never" => Self::Never,
            "always" => Self::Always,
            _ => Self::With(text.parse()?),
        })
    }
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut changes: Vec<_> = self.changes().collect();
        changes.sort_by_key(|change| (change.header, &change.extension));
        f.write_str(PREAMBLE)?;
        changes.into_iter().try_for_each(
            |Change {
                 header,
                 revision,
                 extension,
                 command,
                 before,
                 after,
             }| {
                let revision = revision.map_or("-".into(), |revision| revision.to_string());
                writeln!(
                    f,
                    "{header} {revision} {extension} {command} {before} {after}"
                )
            },
        )
    }
}

impl FromStr for History {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut history = Self::default();
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            let malformed = || format!("{line:?} is no change");
            let [header, revision, extension, command, before, after] =
                line.split(' ').collect::<Vec<_>>()[..]
            else {
                return Err(malformed());
            };
            history.add(Change {
                header: header.parse().map_err(|_| malformed())?,
                revision: revision.parse().ok(),
                extension: extension.into(),
                command: command.into(),
                before: before.parse()?,
                after: after.parse()?,
            });
        }
        Ok(history)
    }
}
