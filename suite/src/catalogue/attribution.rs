//! Which tests an answer, a call or a case counts for.

use super::declarations::Test;
use crate::{Case, Expect, Lifetime, NameKind, Neighbour, Query, Rule};
use vkproc_registry::Level;

impl<'a> Test<'a> {
    /// The tests whose trials destroy an instance or a device, and then go on.
    pub const WITH_DESTROYED_OBJECTS: [Self; 3] =
        [Self::Threads, Self::DeviceLifetime, Self::InstanceLifetime];

    pub fn of_name(name: NameKind<'a>) -> Self {
        match name {
            NameKind::Command(command) => Self::Command(&command.name),
            NameKind::NearMiss(family) => Self::NoCommand(family),
        }
    }

    /// The test that a case exists for. A fault counts for it if no plainer case shows that fault.
    pub fn of_case(case: &Case) -> Option<Self> {
        let device = case.configuration.device.as_ref();
        match &case.configuration.neighbour {
            _ if case.is_linked => Some(Self::Linked),
            _ if device.is_some_and(|device| device.every_queue) => Some(Self::EveryQueue),
            _ if device.is_some_and(|device| device.on_other_thread) => Some(Self::OtherThread),
            Some(Neighbour {
                lifetime: Lifetime::OnAnotherThread,
                ..
            }) => Some(Self::Threads),
            Some(Neighbour {
                lifetime: Lifetime::Destroyed,
                instance: None,
                ..
            }) => Some(Self::DeviceLifetime),
            Some(Neighbour {
                lifetime: Lifetime::Destroyed,
                ..
            }) => Some(Self::InstanceLifetime),
            _ => None,
        }
    }

    /// The tests that a look-up, or a call, under this rule counts for.
    ///
    /// The rows of the instance table count only configurations without a device, so that a run
    /// filtered to them needs no device and still gives the verdict of a full run.
    pub fn covering(name: NameKind<'a>, query: Query, rule: Rule, with_device: bool) -> Vec<Self> {
        let level = match name {
            NameKind::Command(command) => Some(command.level),
            NameKind::NearMiss(_) => None,
        };
        if let Some(only_test) = rule.dedicated_test() {
            return vec![only_test];
        }
        let mut tests = vec![Self::of_name(name)];
        if let Some(row) = rule
            .row()
            .filter(|row| row.is_of_device_table() == with_device)
        {
            tests.push(Self::Row(row));
            tests.extend(match rule {
                _ if level == Some(Level::Global) && query != Query::Device => {
                    Some(Self::GlobalCommands)
                }
                Rule::AvailableDeviceExtension | Rule::ExtensionNotAvailable => {
                    Some(Self::AnyPhysicalDevice)
                }
                Rule::SelfWithoutInstance => Some(Self::SelfSince12),
                Rule::Maintenance5 => Some(Self::Maintenance5),
                Rule::NotDeviceLevel if level == Some(Level::PhysicalDevice) => {
                    Some(Self::PhysicalDeviceLevel)
                }
                _ => None,
            });
        }
        tests.extend(match (rule, query) {
            (Rule::NotExecutable, _) => Some(Self::Executable),
            _ if rule.is_about_set_up() => Some(Self::SetUp),
            (_, Query::Instance) if rule.is_about_calls() => Some(Self::InstanceChildren),
            (_, Query::Device) if rule.is_about_calls() => Some(Self::DeviceChildren),
            _ => None,
        });
        tests
    }

    /// The tests that an answer under this rule gives something to judge.
    pub fn judged_by(name: NameKind<'a>, query: Query, rule: Rule, with_device: bool) -> Vec<Self> {
        match rule.expect() {
            Expect::Either => Vec::new(),
            Expect::Null => Self::covering(name, query, rule, with_device),
            Expect::Pointer => [
                Self::covering(name, query, rule, with_device),
                vec![Self::Executable],
            ]
            .concat(),
        }
    }
}
