//! The two tables of the specification: which rule applies to a look-up.

mod bare_driver;
mod device;
mod instance;

pub(crate) use instance::ITSELF_NEEDS_NO_INSTANCE;

use crate::{ConfiguredStack, NameKind, Query, Rule};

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
