//! Where a registry comes from: the built-in table, or a vk.xml.

use crate::{InputError, Registry, table, xml};
use std::sync::LazyLock;

impl Registry {
    pub fn builtin() -> &'static Self {
        static BUILTIN: LazyLock<Registry> = LazyLock::new(|| {
            let registry = table::read(include_str!("builtin.txt"))
                .expect("ci/update-registry writes a valid table");
            let history = include_str!("history.txt")
                .parse()
                .expect("ci/update-registry writes a valid history");
            registry.with_history(history)
        });
        &BUILTIN
    }

    /// Reads a vk.xml. The registry gets the built-in history, and if it is newer, what has changed since.
    pub fn from_xml(text: &str) -> Result<Self, InputError> {
        let (registry, builtin) = (xml::read(text)?, Self::builtin());
        let mut history = builtin.history().clone();
        if registry.header().patch > builtin.header().patch {
            history.extend(builtin, &registry);
        }
        Ok(registry.with_history(history))
    }

    /// The text of the built-in table for this registry.
    pub fn to_table(&self) -> String {
        table::write(self)
    }
}
