//! The loader and driver interface.

use super::breach::Breach;
use crate::{Expect, Names, Observed, Query, Rule, Situation};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use vkproc_registry::{Level, Version};

/// What a driver did when it was treated as a loader would.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct DriverReport {
    /// The interface versions that were offered, each with its answer. The first is in effect.
    pub negotiations: Vec<(u32, u32)>,
    /// Functions of the interface that the driver has, but does not resolve without an instance.
    pub unresolved: Vec<String>,
    /// The names that each look-up resolves with an instance, by index. `None` is no such look-up.
    pub of_instance: BTreeSet<usize>,
    pub of_physical_device: Option<BTreeSet<usize>>,
    /// The commands that made a dispatchable object, each with whether that began with the magic value.
    pub objects: Vec<(String, bool)>,
    /// The versions for which an instance is refused as incompatible.
    pub refused_versions: Vec<Version>,
}

impl DriverReport {
    fn interface(&self) -> u32 {
        self.negotiations.first().map_or(1, |&(_, answer)| answer)
    }

    /// The rules that had something to judge.
    pub fn judged(&self) -> Vec<Rule> {
        let rules = [
            (Rule::DriverNegotiation, true),
            (
                Rule::DriverPhysicalLookUpLacks,
                self.interface() >= 4 && !self.of_instance.is_empty(),
            ),
            (Rule::DriverInterfaceFunction, self.interface() >= 7),
            (Rule::DriverLoaderMagic, !self.objects.is_empty()),
            (Rule::DriverRefusesVersion, self.interface() >= 5),
        ];
        rules
            .into_iter()
            .filter(|(_, applies)| *applies)
            .map(|(rule, _)| rule)
            .collect()
    }

    /// `situation` is the driver's own, with the instance that was asked.
    pub fn breaches(&self, situation: &Situation, names: &Names) -> Vec<Breach> {
        let mut breaches = Vec::new();
        let mut add = |rule, command, observed, detail: String| {
            breaches.extend(Breach::of_command(
                names,
                rule,
                command,
                Query::NullInstance,
                observed,
                detail,
            ));
        };
        let (interface, itself) = (self.interface(), "vkGetInstanceProcAddr");
        if let Some((offered, answer)) = self
            .negotiations
            .iter()
            .find(|(offered, answer)| answer > offered)
        {
            add(
                Rule::DriverNegotiation,
                itself,
                Observed::WrongOutput,
                format!("it was offered {offered}, and answered {answer}"),
            );
        }
        if interface < 5 && situation.basis.capabilities.newest_header() >= Version::V1_1 {
            add(
                Rule::DriverInterfaceTooOld,
                itself,
                Observed::WrongOutput,
                format!("it supports interface {interface}"),
            );
        }
        if interface >= 4 && self.of_physical_device.is_none() {
            add(
                Rule::DriverWithoutPhysicalLookUp,
                itself,
                Observed::Null,
                "there is no vk_icdGetPhysicalDeviceProcAddr".into(),
            );
        }
        if interface >= 7 && !self.unresolved.is_empty() {
            add(
                Rule::DriverInterfaceFunction,
                itself,
                Observed::Null,
                self.unresolved.join(" and "),
            );
        }
        if interface >= 5 && !self.refused_versions.is_empty() {
            let versions: Vec<_> = self
                .refused_versions
                .iter()
                .map(Version::to_string)
                .collect();
            add(
                Rule::DriverRefusesVersion,
                "vkCreateInstance",
                Observed::Error,
                format!(
                    "VK_ERROR_INCOMPATIBLE_DRIVER at apiVersion {}",
                    versions.join(", ")
                ),
            );
        }
        for (command, _) in self.objects.iter().filter(|(_, is_marked)| !is_marked) {
            add(
                Rule::DriverLoaderMagic,
                command,
                Observed::WrongOutput,
                "the object that it gives begins with something else".into(),
            );
        }
        breaches.extend(self.of_physical_look_up(situation, names));
        breaches
    }

    fn of_physical_look_up(&self, situation: &Situation, names: &Names) -> Vec<Breach> {
        let Some(resolved) = &self.of_physical_device else {
            return Vec::new();
        };
        let judge = |(index, name): (usize, &crate::Name)| {
            let is_physical = name
                .command()
                .is_some_and(|command| command.level == Level::PhysicalDevice);
            // A command that the driver lacks altogether is a fault of the tables.
            let is_supported = || {
                self.of_instance.contains(&index)
                    && situation.rule(Query::Instance, name.kind).expect() == Expect::Pointer
            };
            let (rule, observed) = match (is_physical, resolved.contains(&index)) {
                (true, false) if is_supported() => {
                    (Rule::DriverPhysicalLookUpLacks, Observed::Null)
                }
                (false, true) if !situation.may_be_newer_name(name.kind) => {
                    (Rule::DriverPhysicalLookUpLeaks, Observed::Pointer)
                }
                _ => return None,
            };
            Some(Breach::new(
                rule,
                index,
                Query::Instance,
                observed,
                "from vk_icdGetPhysicalDeviceProcAddr",
            ))
        };
        names.all().iter().enumerate().filter_map(judge).collect()
    }
}
