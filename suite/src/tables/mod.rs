//! The two tables of the specification: which rule applies to a look-up.

mod bare_driver;
mod configured_stack;
mod device;
mod instance;
mod requirement;

pub use configured_stack::{ConfiguredStack, Support};
pub(crate) use instance::ITSELF_NEEDS_NO_INSTANCE;
pub(crate) use requirement::Requirement;

use crate::{NameKind, Query, Rule};

impl ConfiguredStack<'_> {
    pub fn rule(&self, query: Query, name: NameKind) -> Rule {
        let rule = match query {
            Query::NullInstance => instance::without_instance(self, name),
            Query::Instance => instance::with_instance(self, name),
            Query::Device => device::with_device(self, name),
        };
        if self.support.direct {
            bare_driver::relax(self, rule, name)
        } else {
            rule
        }
    }
}
