//! What a run was asked to do, and what it saw.

use crate::discovery::Surveyed;
use crate::planning::Observations;
use crate::results::UnderTest;
use crate::settings::Settings;
use vkproc_suite::{Names, Selection, TrialStack};

pub(crate) struct Evidence<'a> {
    pub names: &'a Names<'a>,
    pub settings: &'a Settings,
    /// The selected tests that can concern the components under test.
    pub selection: &'a Selection<'a>,
    pub unrelated: &'a Selection<'a>,
    /// The tests whose trials were run only for the selected commands.
    pub for_commands: &'a Selection<'a>,
    pub under_test: &'a UnderTest,
    pub only_extensions: &'a [String],
    pub users_stack: &'a TrialStack,
    pub surveyed: &'a Surveyed,
    pub seen: &'a Observations,
}

impl Evidence<'_> {
    pub(super) fn makes_calls(&self) -> bool {
        !self.settings.no_calls && self.selection.needs_calls()
    }

    pub(super) fn has_no_devices(&self) -> bool {
        self.surveyed.survey.gap.is_some()
    }
}
