//! The tests. Each is a view on the shared observations, and its name depends on the registry alone.

use crate::{
    Calls, Case, Expect, Family, Lifetime, Name, NameKind, Names, Neighbour, Query, Row, Rule,
};
use std::collections::HashSet;
use vkproc_registry::{Level, Registry};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Test<'a> {
    Row(Row),
    GlobalCommands,
    InstanceChildren,
    AnyPhysicalDevice,
    SelfSince12,
    Maintenance5,
    PhysicalDeviceLevel,
    DeviceChildren,
    Executable,
    RightDriver,
    SetUp,
    Advertised,
    Routing,
    Linked,
    DeviceLifetime,
    InstanceLifetime,
    Threads,
    /// By the first of its rules.
    Interface(Rule),
    NoCommand(Family),
    Command(&'a str),
}

const NAMED: [(Test, &str); 26] = [
    (Test::GlobalCommands, "instance_footnote::global_commands"),
    (Test::InstanceChildren, "instance_footnote::child_objects"),
    (
        Test::AnyPhysicalDevice,
        "instance_footnote::any_physical_device",
    ),
    (Test::SelfSince12, "instance_footnote::self_since_1_2"),
    (Test::Maintenance5, "device_footnote::maintenance5"),
    (
        Test::PhysicalDeviceLevel,
        "device_footnote::physical_device_level",
    ),
    (Test::DeviceChildren, "device_footnote::child_objects"),
    (Test::Executable, "pointer::executable"),
    (Test::RightDriver, "pointer::right_driver"),
    (Test::Routing, "pointer::routing"),
    (Test::SetUp, "stack::set_up"),
    (Test::Advertised, "stack::advertised"),
    (Test::Linked, "stack::linked"),
    (Test::DeviceLifetime, "lifetime::devices"),
    (Test::InstanceLifetime, "lifetime::instances"),
    (Test::Threads, "lifetime::threads"),
    (
        Test::Interface(Rule::DriverNegotiation),
        "driver_interface::negotiation",
    ),
    (
        Test::Interface(Rule::DriverPhysicalLookUpLacks),
        "driver_interface::physical_device_look_up",
    ),
    (
        Test::Interface(Rule::DriverInterfaceFunction),
        "driver_interface::own_functions",
    ),
    (
        Test::Interface(Rule::DriverLoaderMagic),
        "driver_interface::loader_magic",
    ),
    (
        Test::Interface(Rule::DriverRefusesVersion),
        "driver_interface::api_version",
    ),
    (
        Test::Interface(Rule::LayerOwnName),
        "layer_interface::own_names",
    ),
    (
        Test::Interface(Rule::LayerDeviceChain),
        "layer_interface::device_chain",
    ),
    (
        Test::Interface(Rule::LayerBindsToLoader),
        "layer_interface::global_scope",
    ),
    (
        Test::Interface(Rule::LayerPhysicalLookUp),
        "layer_interface::physical_device_look_up",
    ),
    (
        Test::Interface(Rule::LayerDisabledCommand),
        "layer_interface::disabled_commands",
    ),
];

impl<'a> Test<'a> {
    /// Every test with its name.
    pub fn all(registry: &'a Registry) -> Vec<(Self, String)> {
        let rows = Row::ALL
            .iter()
            .map(|&row| (Self::Row(row), row.test_name().into()));
        let named = NAMED.map(|(test, name)| (test, name.into()));
        let families = Family::ALL
            .map(|(family, name)| (Self::NoCommand(family), format!("no_command::{name}")));
        let commands = registry
            .commands()
            .iter()
            .map(|c| (Self::Command(&c.name), format!("command::{}", c.name)));
        rows.chain(named).chain(families).chain(commands).collect()
    }

    pub fn of_name(name: NameKind<'a>) -> Self {
        match name {
            NameKind::Command(command) => Self::Command(&command.name),
            NameKind::NearMiss(family) => Self::NoCommand(family),
        }
    }

    /// The only test that a fault under this rule counts for, if it has one.
    pub fn of_rule(rule: Rule) -> Option<Self> {
        Some(match rule {
            Rule::Refused => Self::Advertised,
            Rule::Misrouted => Self::Routing,
            Rule::DriverInterfaceTooOld => Self::Interface(Rule::DriverNegotiation),
            Rule::DriverWithoutPhysicalLookUp | Rule::DriverPhysicalLookUpLeaks => {
                Self::Interface(Rule::DriverPhysicalLookUpLacks)
            }
            _ if rule.is_of_interface() => Self::Interface(rule),
            _ => return None,
        })
    }

    /// The test that a case exists for. A fault counts for it if no plainer case shows that fault.
    pub fn of_case(case: &Case) -> Option<Self> {
        match &case.configuration.neighbour {
            _ if case.is_linked => Some(Self::Linked),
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

    pub fn is_of_layers(self) -> bool {
        matches!(self, Self::Interface(rule) if rule >= Rule::LayerOwnName)
    }

    pub fn undefined_row(self) -> Option<Row> {
        match self {
            Self::Row(row) if row.is_undefined() => Some(row),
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
        if let Some(own) = Self::of_rule(rule) {
            return vec![own];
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
            (Rule::SetUpDied, _) => Some(Self::SetUp),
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

    pub fn purpose(self) -> String {
        match self {
            Self::Row(row) => {
                let [handle, name, result] = row.cells();
                let function = if row.is_of_device_table() { "vkGetDeviceProcAddr" } else { "vkGetInstanceProcAddr" };
                return format!("one row of the table of {function}. The handle: {handle}. The name: {name}. The result: {result}");
            }
            Self::GlobalCommands => "global commands resolve without an instance, and not with one",
            Self::InstanceChildren => "an instance's pointers can be called on its children",
            Self::AnyPhysicalDevice => "a device extension is available if any physical device has it",
            Self::SelfSince12 => "vkGetInstanceProcAddr finds itself without an instance",
            Self::Maintenance5 => "with maintenance5, core commands above the requested version are null",
            Self::PhysicalDeviceLevel => "physical-device-level commands never resolve from a device",
            Self::DeviceChildren => "a device's pointers can be called on its children",
            Self::Executable => "every required pointer lies in executable memory",
            Self::RightDriver => "with two drivers, an instance's pointer reaches the handle's own",
            Self::SetUp => "instances and devices can be created and destroyed",
            Self::Advertised => "what is advertised can be enabled",
            Self::Routing => "each pointer leads through the loader to the driver's function of that name",
            Self::Linked => "everything holds too in a program that is linked with the loader",
            Self::DeviceLifetime => "a device's pointers outlive another device",
            Self::InstanceLifetime => "an instance's pointers outlive another instance",
            Self::Threads => "look-ups hold while another thread creates and destroys devices",
            Self::Interface(_) if self.is_of_layers() => "each layer keeps to the loader and layer interface",
            Self::Interface(_) => "each driver keeps to the loader and driver interface",
            Self::NoCommand(_) => "names that are nearly those of commands give null",
            Self::Command(_) => "every look-up and call of one command",
        }
        .into()
    }

    /// Why the test can end up with nothing to judge.
    pub fn skip_reason(self) -> &'static str {
        match self {
            Self::Maintenance5 => "no device has maintenance5 and a core version above 1.1",
            Self::RightDriver => "it needs devices of two drivers at once",
            Self::SelfSince12 | Self::Row(Row::SelfWithoutInstance) => {
                "it applies to loaders, from specification 1.2.142"
            }
            Self::Interface(_) if self.is_of_layers() => "no layer is loaded to which it applies",
            Self::Interface(_) => "no driver could be asked to which it applies",
            Self::Linked => "it needs a loader, and a platform with a global scope",
            _ => "no configuration on this stack requires a particular answer",
        }
    }

    fn needs_case(self, case: &Case) -> bool {
        let configuration = &case.configuration;
        let has_device = configuration.device.is_some();
        match self {
            Self::Row(row) if row.is_undefined() => false,
            Self::Row(row) => row.is_of_device_table() == has_device,
            Self::GlobalCommands | Self::AnyPhysicalDevice | Self::SelfSince12 => !has_device,
            Self::Maintenance5 => configuration.has_maintenance5(),
            Self::PhysicalDeviceLevel => has_device,
            Self::InstanceChildren | Self::DeviceChildren => case.calls != Calls::None,
            Self::RightDriver => configuration
                .physical_devices()
                .is_some_and(|(one, other)| one != other),
            Self::NoCommand(_) => case.near_misses,
            Self::Executable | Self::SetUp | Self::Advertised | Self::Command(_) => true,
            Self::Routing | Self::Interface(_) => false,
            // The plain cases are their controls.
            Self::Linked | Self::DeviceLifetime | Self::InstanceLifetime | Self::Threads => {
                match Self::of_case(case) {
                    Some(test) => test == self,
                    None => has_device && (case.near_misses || case.calls == Calls::All),
                }
            }
        }
    }
}

/// The tests of one run.
#[derive(Debug, Clone)]
pub struct Selection<'a>(pub HashSet<Test<'a>>);

impl<'a> Selection<'a> {
    pub fn needs_case(&self, case: &Case) -> bool {
        self.0.iter().any(|test| test.needs_case(case))
    }

    pub fn needs_calls(&self) -> bool {
        self.0.iter().any(|test| {
            matches!(
                test,
                Test::Command(_)
                    | Test::InstanceChildren
                    | Test::DeviceChildren
                    | Test::RightDriver
                    | Test::SetUp
                    | Test::Routing
                    | Test::Interface(_)
                    | Test::Linked
                    | Test::DeviceLifetime
                    | Test::InstanceLifetime
            )
        })
    }

    /// The names that the tests need, by index. A command brings its aliases, to be compared with.
    pub fn needed_names(&self, names: &Names<'a>) -> Vec<usize> {
        let any = |wanted: fn(&Test) -> bool| self.0.iter().any(wanted);
        let all_commands = any(|test| !matches!(test, Test::Command(_) | Test::NoCommand(_)));
        let all_near_misses =
            any(|test| matches!(test, Test::Row(Row::InstanceOther | Row::DeviceOther)));
        let canonical = |name: &Name<'a>| match name.kind {
            NameKind::Command(command) if self.0.contains(&Test::Command(&command.name)) => {
                Some(command.canonical_name())
            }
            _ => None,
        };
        let selected: HashSet<_> = names.all().iter().filter_map(canonical).collect();
        let is_needed = |&index: &usize| match names.all()[index].kind {
            NameKind::Command(command) => {
                all_commands || selected.contains(command.canonical_name())
            }
            NameKind::NearMiss(family) => {
                all_near_misses || self.0.contains(&Test::NoCommand(family))
            }
        };
        (0..names.all().len()).filter(is_needed).collect()
    }
}
