//! Whose fault it is, and why.

use crate::stack::Driver;
use vkproc_expectations::Component;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Blame {
    pub component: Component,
    pub name: Option<String>,
    pub path: Option<String>,
    /// The further layers that it takes beside the named one.
    pub other_layers: Vec<String>,
    pub evidence: String,
}

impl Blame {
    pub(crate) fn has_same_culprit(&self, other: &Self) -> bool {
        (self.component, &self.name, &self.path) == (other.component, &other.name, &other.path)
            && self.other_layers == other.other_layers
    }

    /// Each culprit's name. `None` stands for one that has none.
    pub(crate) fn names(&self) -> impl Iterator<Item = Option<&str>> {
        let others = self.other_layers.iter().map(|name| Some(name.as_str()));
        [self.name.as_deref()].into_iter().chain(others)
    }

    fn of(component: Component, evidence: impl Into<String>) -> Self {
        Self {
            component,
            name: None,
            path: None,
            other_layers: Vec::new(),
            evidence: evidence.into(),
        }
    }

    pub(super) fn driver(driver: Option<&Driver>, evidence: impl Into<String>) -> Self {
        Self {
            name: driver.and_then(|driver| driver.name.clone()),
            path: driver.map(|driver| driver.library.clone()),
            ..Self::of(Component::Driver, evidence)
        }
    }

    pub(super) fn layer(name: &str, evidence: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            ..Self::of(Component::Layer, evidence)
        }
    }
}

pub(super) fn loader(evidence: impl Into<String>) -> Blame {
    Blame::of(Component::Loader, evidence)
}

pub(super) fn unknown(evidence: impl Into<String>) -> Blame {
    Blame::of(Component::Unknown, evidence)
}
