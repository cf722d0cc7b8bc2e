//! Works out the least that must be enabled along with an extension.

use crate::{DeviceCapabilities, InstanceConfiguration, Support, facts};
use std::cell::OnceCell;
use std::collections::BTreeSet;
use vkproc_registry::{Depends, Extension, ExtensionKind, Term, Version};

/// Instance and device extensions together.
pub(crate) type Set<'a> = BTreeSet<&'a str>;

/// Works out dependencies for one `apiVersion`, and for one physical device or none.
pub(crate) struct Enabler<'a> {
    support: Support<'a>,
    requested: Version,
    device: Option<&'a DeviceCapabilities>,
    /// An instance that exists already, and cannot gain extensions.
    instance: Option<&'a InstanceConfiguration>,
    /// Extensions that must stay off.
    banned: Set<'a>,
    /// What `enable` has worked out for each extension, by its index.
    known: Vec<OnceCell<Option<Set<'a>>>>,
}

impl<'a> Enabler<'a> {
    pub(super) fn new(
        support: Support<'a>,
        requested: Version,
        device: Option<&'a DeviceCapabilities>,
    ) -> Self {
        Self {
            support,
            requested,
            device,
            instance: None,
            banned: Set::new(),
            known: vec![OnceCell::new(); support.registry.extensions().len()],
        }
    }

    pub(crate) fn on_instance(
        support: Support<'a>,
        instance: &'a InstanceConfiguration,
        device: &'a DeviceCapabilities,
    ) -> Self {
        Self {
            instance: Some(instance),
            ..Self::new(support, instance.requested(), Some(device))
        }
    }

    pub(super) fn without(&self, banned: Set<'a>) -> Self {
        Self {
            banned,
            ..Self::new(self.support, self.requested, self.device)
        }
    }

    /// The effective version for extensions of this kind.
    pub(super) fn version(&self, kind: ExtensionKind) -> Version {
        match self.device {
            Some(device) if kind == ExtensionKind::Device => self
                .support
                .capabilities
                .device_effective(self.requested, device),
            _ => self.support.capabilities.instance_effective(self.requested),
        }
    }

    /// Whether the extension can be enabled so that the block applies, with no help from promotion.
    pub(crate) fn can_provide(&self, extension: usize, block: Option<&Depends>) -> bool {
        let kind = self.support.registry.extensions()[extension].kind;
        let mut holds = |term: &Term| self.term(term, kind).is_some();
        self.with_dependencies(extension).is_some()
            && block.is_none_or(|depends| depends.is_met(&mut holds))
    }

    /// The extension and the least that it depends on. `None` if it cannot be enabled.
    pub(super) fn enable(&self, name: &str) -> Option<Set<'a>> {
        self.with_dependencies(self.support.registry.extension_index(name)?)
            .cloned()
    }

    fn with_dependencies(&self, extension: usize) -> Option<&Set<'a>> {
        let work_out = || self.work_out(&self.support.registry.extensions()[extension]);
        self.known[extension].get_or_init(work_out).as_ref()
    }

    fn work_out(&self, extension: &'a Extension) -> Option<Set<'a>> {
        let name = extension.name.as_str();
        if !self.is_offered(extension) || self.banned.contains(name) {
            return None;
        }
        let needs = extension
            .depends
            .as_ref()
            .map_or(Some(Set::new()), |d| self.least(d, extension.kind));
        let further =
            facts::further_dependency(name).filter(|name| !self.is_core(name, extension.kind));
        let needs = needs.filter(|_| further.is_none_or(|name| !self.banned.contains(name)));
        let further = further
            .and_then(|name| self.enable(name))
            .unwrap_or_default();
        Some(needs?.into_iter().chain(further).chain([name]).collect())
    }

    /// The extensions that make a term hold, with no help from promotion. `None` if it cannot hold.
    pub(super) fn term(&self, term: &Term, kind: ExtensionKind) -> Option<Set<'a>> {
        match term {
            Term::Version(needed) => (*needed <= self.version(kind)).then(Set::new),
            Term::Extension(name) => self.enable(name),
            Term::Feature(_) => None,
        }
    }

    pub(super) fn as_many_as_possible(&self, names: impl Iterator<Item = &'a str>) -> Set<'a> {
        // Of two extensions that exclude each other, the KHR one is the more widely used.
        let mut names: Vec<_> = names.collect();
        names.sort_by_key(|name| !name.starts_with("VK_KHR_"));
        let mut all = Set::new();
        for needs in names.into_iter().filter_map(|name| self.enable(name)) {
            let added: Vec<_> = needs.into_iter().filter(|name| all.insert(name)).collect();
            if !self.is_free_of_conflict(&all) {
                all.retain(|name| !added.contains(name));
            }
        }
        all
    }

    pub(super) fn is_free_of_conflict(&self, set: &Set) -> bool {
        !facts::conflict(
            set,
            self.device
                .map_or(self.requested, |device| device.api_version),
        )
    }

    fn is_offered(&self, extension: &Extension) -> bool {
        let name = &extension.name;
        match (extension.kind, self.instance) {
            (ExtensionKind::Instance, Some(instance)) => instance.extensions.contains(name),
            (ExtensionKind::Instance, None) => self
                .support
                .capabilities
                .instance_extensions
                .contains_key(name),
            (ExtensionKind::Device, _) => self
                .device
                .is_some_and(|device| device.extensions.contains_key(name)),
            (ExtensionKind::NotVulkan, _) => false,
        }
    }

    fn least(&self, depends: &Depends, kind: ExtensionKind) -> Option<Set<'a>> {
        match depends {
            Depends::Term(Term::Extension(name)) if self.is_core(name, kind) => Some(Set::new()),
            Depends::Term(term) => self.term(term, kind),
            Depends::And(left, right) => Some(&self.least(left, kind)? | &self.least(right, kind)?),
            Depends::Or(left, right) => [left, right]
                .into_iter()
                .filter_map(|side| self.least(side, kind))
                .min_by_key(Set::len),
        }
    }

    fn is_core(&self, name: &str, dependent: ExtensionKind) -> bool {
        self.support
            .registry
            .extension(name)
            .is_some_and(|extension| {
                let version = self.version(dependent).min(self.version(extension.kind));
                extension
                    .promoted_to_core()
                    .is_some_and(|core| core <= version)
            })
    }
}
