//! The two tables of the specification: which rule applies to a look-up.

mod bare_driver;
mod device;
mod instance;

use crate::{NameKind, Query, Rule, Situation};

impl Situation<'_> {
    pub fn rule(&self, query: Query, name: NameKind) -> Rule {
        let rule = match query {
            Query::NullInstance => instance::without_instance(self, name),
            Query::Instance => instance::with_instance(self, name),
            Query::Device => device::with_device(self, name),
        };
        if self.basis.direct {
            bare_driver::relax(self, rule, name)
        } else {
            rule
        }
    }
}
