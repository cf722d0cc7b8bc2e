//! Which tests the filters of a command line select.

use vkproc_registry::Registry;

/// Each filter is a part of a test's name, or an extension's name.
pub(crate) struct Filters<'a> {
    pub words: Vec<String>,
    pub skipped: &'a [String],
    /// A filter must be a test's whole name.
    pub is_exact: bool,
    pub registry: &'a Registry,
}

impl Filters<'_> {
    pub(crate) fn matches(&self, filter: &str, test_name: &str) -> bool {
        let is_in_name = match self.is_exact {
            true => test_name == filter,
            false => test_name.contains(filter),
        };
        let command = test_name
            .strip_prefix("command::")
            .and_then(|name| self.registry.command(name));
        let mut providers = command.into_iter().flat_map(|command| &command.providers);
        is_in_name
            || providers
                .any(|provider| self.registry.extensions()[provider.extension].name == filter)
    }

    pub(crate) fn skips(&self, test_name: &str) -> bool {
        let mut skipped = self.skipped.iter();
        skipped.any(|filter| self.matches(filter, test_name))
    }

    pub(crate) fn selects(&self, test_name: &str) -> bool {
        let mut words = self.words.iter();
        (self.words.is_empty() || words.any(|filter| self.matches(filter, test_name)))
            && !self.skips(test_name)
    }

    /// The filters, if all of them are names of extensions.
    pub(crate) fn only_extensions(&self) -> &[String] {
        let mut words = self.words.iter();
        match words.all(|filter| self.registry.extension(filter).is_some()) {
            true => &self.words,
            false => &[],
        }
    }
}
