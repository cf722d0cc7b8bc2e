//! What follows from a test's declaration: the component that it tries alone, and why it may be skipped.

use super::declarations::{DECLARATIONS, Test, Trials};
use super::needs::{Need, Offered};
use crate::Row;

/// A component that is also tested by itself.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Subject {
    Loader,
    Driver,
    Layer,
}

impl Test<'_> {
    /// The tests that try this component alone.
    pub fn of_subject<'a>(subject: Subject) -> impl Iterator<Item = Test<'a>> {
        DECLARATIONS
            .iter()
            .map(|declaration| declaration.test)
            .filter(move |test| test.subject() == Some(subject))
    }

    /// The tests that try any component alone.
    pub fn of_components<'a>() -> impl Iterator<Item = Test<'a>> {
        let all = DECLARATIONS.iter().map(|declaration| declaration.test);
        all.filter(|test| test.subject().is_some())
    }

    /// The component that the test tries alone. `None` for a test of the whole stack.
    pub fn subject(self) -> Option<Subject> {
        match self.trials()? {
            Trials::Cases(_) => None,
            Trials::OfLoader(_) => Some(Subject::Loader),
            Trials::OfDriver(_) => Some(Subject::Driver),
            Trials::OfLayer(_) | Trials::InHost(_) => Some(Subject::Layer),
        }
    }

    pub fn needs_host(self) -> bool {
        matches!(self.trials(), Some(Trials::InHost(_)))
    }

    /// The only component that can fail this test behind a loader, if only one can.
    pub fn only_concerns(self) -> Option<Subject> {
        match self {
            // No driver or layer takes part in a look-up without an instance.
            Self::Row(Row::Global | Row::SelfWithoutInstance) | Self::SelfSince12 => {
                Some(Subject::Loader)
            }
            _ => self.subject(),
        }
    }

    /// The trials that the test declares. The tests of the rows, the commands and the other names declare none.
    pub fn trials(self) -> Option<Trials> {
        Some(self.declaration()?.trials)
    }

    pub fn unmet_need(self, offered: Offered) -> Option<Need> {
        let needs = match self {
            Self::Row(Row::SelfWithoutInstance) => &[Need::SelfLookUp],
            _ => self.declaration()?.needs,
        };
        needs.iter().copied().find(|need| !need.is_met(offered))
    }

    /// Why the test had nothing to judge.
    pub fn reason_to_skip(self, offered: Offered) -> &'static str {
        match (self.unmet_need(offered), self.subject()) {
            (Some(need), _) => need.reason_to_skip(),
            (None, Some(Subject::Driver)) => "no driver could be asked to which it applies",
            (None, Some(Subject::Layer)) => "no layer is loaded to which it applies",
            (None, Some(Subject::Loader) | None) => {
                "no configuration on this stack requires a particular answer"
            }
        }
    }
}
